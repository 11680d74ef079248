import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const { parseArguments, fileChoice, listOf, USAGE } = await importSource('cli/flags.ts', 'cli/usage.ts');

/** A file with these options: `name=` takes a value. */
const declaring = (...names) => ({
  format: 'bash',
  options: names.map((name) => ({ name: name.replace('=', ''), kind: name.endsWith('=') ? 'optional' : 'flag' })),
});
/** A file with no options, which uses its variables in these ways. */
const using = (uses, format = 'bash') => ({
  format,
  options: [],
  flagUse: (name) => uses[name] ?? uses['*'],
  flagNames: () => Object.keys(uses),
});

function parse(line, file = declaring('branch=', 'force')) {
  const { words, rest, own, given } = parseArguments(
    Array.isArray(line) ? line : line.split(' '),
    USAGE.run.flags,
    file,
  );
  return { words, rest, own: [...own], given: [...given] };
}

function refuses(line, pattern, file) {
  const matches = ({ problems: [{ message, hint }] }) => pattern.test(`${message}\n${hint}`);
  assert.throws(() => parse(line, file), matches, `${line} is not refused with ${pattern}`);
}

test("words, our flags, the file's flags and what follows -- are kept apart", () => {
  assert.equal(parse('deploy --branch next -q warm --force -- --pretend x'), {
    words: ['deploy', 'warm'],
    rest: ['--pretend', 'x'],
    own: [['quiet', true]],
    given: [
      ['branch', 'next'],
      ['force', true],
    ],
  });
});

test('values and words stay text', () => {
  for (const text of ['1.10', '0x10', '007', '1e3', 'true', 'false', '', '-', 'a=b', 'two\nlines']) {
    assert.equal(parse(['--branch', text]).given, [['branch', text]]);
    assert.equal(parse([text]).words, [text]);
  }
  assert.equal(parse('--branch -5 deploy'), { words: ['deploy'], rest: [], own: [], given: [['branch', '-5']] });
});

test('any attached value, and any word after --, arrives as typed', () => {
  const holds = (value, rest) => {
    const parsed = parse([`--branch=${value}`, '--', ...rest]);
    assert.equal([parsed.given, parsed.rest], [[['branch', value]], rest]);
  };
  fc.assert(fc.property(fc.string({ unit: 'binary' }), fc.array(fc.string()), holds), { seed: 1 });
});

test('neither a switch nor an undeclared flag takes the next word', () => {
  for (const word of ['deploy', 'true', 'false']) {
    assert.equal(parse(`--pretend ${word}`), { words: [word], rest: [], own: [['pretend', true]], given: [] });
    assert.equal(parse(`--tag ${word}`, using({ tag: 'input' })), {
      words: [word],
      rest: [],
      own: [],
      given: [['tag', true]],
    });
  }
});

test('names that minimist would read meaning into are plain names', () => {
  for (const name of ['no-cache', 'constructor', '__proto__', 'toString', '_']) {
    assert.equal(parse(`--${name} t`, declaring(name)).given, [[name, true]]);
    assert.equal(parse(`--${name} t`, declaring(`${name}=`)).given, [[name, 't']]);
    refuses(`--${name}`, /Unknown flag/);
  }
});

test('the last value wins, but lists of hosts add up', () => {
  const { own, given } = parse('--branch=a --only=web1 --branch b --only web2,web3');
  assert.equal([own, given], [[['only', 'web1,web2,web3']], [['branch', 'b']]]);
  assert.equal(listOf(new Map(own), 'only'), ['web1', 'web2', 'web3']);
  assert.throws(() => listOf(new Map([['only', 'a,']]), 'only'), /empty name/);
});

test('a flag in the wrong form is refused', () => {
  for (const line of ['--branch', '--branch --force', '--branch -- x']) refuses(line, /--branch needs a value/);
  refuses('--pretend=false', /--pretend takes no value/);
  refuses('-pretend', /two dashes: --pretend/);
  refuses('-qn', /Unknown flag -qn/);
  refuses('--brnch=x', /Did you mean --branch\?/);
  refuses('--dry-run', /Did you mean --pretend\?/);
  assert.equal(parse('-vvv').own, [['verbose', true]]);
});

test('a later flag of ours gives way to the file, and a first one does not', () => {
  assert.equal(parse('--json --pretend', declaring('json', 'pretend')).given, [['json', true]]);
  assert.equal(parse('--json', using({ json: 'input' })).given, [['json', true]]);
  assert.equal(parse('--json', using({ json: 'variable' })).own, [['json', true]]);
});

test('a file that takes any flag does not get a slip for one of ours', () => {
  const file = using({ '*': 'any' });
  refuses('--pretnd', /Did you mean --pretend\?/, file);
  assert.equal(parse('--branch=x', file).given, [['branch', 'x']]);
});

test('only an Envoy file is told to remove an unused flag, and never a dry run', () => {
  refuses('--old', /Envoy ignored it.*removed/, using({}, 'blade'));
  refuses('--old', /^(?!.*Envoy)/s, using({}));
  refuses('--dry-run', /^(?!.*Envoy)/s, using({}, 'blade'));
});

test("--path is an Envoy file's own unless it names a file", () => {
  const { own, given } = parse([`--path=${process.execPath}`, '--path=/no/such/file'], using({}, 'blade'));
  assert.equal([own, given], [[['path', process.execPath]], [['path', '/no/such/file']]]);
});

test('the task file is chosen before the other flags are known', () => {
  assert.equal(fileChoice(['t', '--unknown', '--path', 'a.sh', '--conf=b', '--', '--path=c']), {
    path: 'a.sh',
    conf: 'b',
  });
});

test.run();
