import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds, mutationsOf } from '../support/random.js';
import { importWithParser } from '../support/taskfiles.js';
import { ROOT } from '../support/tools.js';

const modules = ['tokens', 'compile', 'taskfile', 'flag-variables', 'definitions', 'host-string', 'ssh-alias'];
const { sourceOf, refuses, ...lib } = await importWithParser(...modules.map((name) => `taskfile/blade/${name}.ts`));

const blade = (text) => sourceOf('Envoy.blade.php', text);
const scan = (text) => lib.readBladeFile(blade(text), process.cwd());
const tokensOf = (text) => lib.tokenize(blade(text)).map(({ kind, name, content }) => `${name || kind}:${content}`);

test('a directive ends at its own bracket, whatever its strings and comments hold', () => {
  assert.equal(tokensOf("@task('a)', [/* ) */ f()]) x {{ $y }}{{-- @if --}}@endtask"), [
    "task:('a)', [/* ) */ f()])",
    'text: x ',
    'echo: $y ',
    'comment: @if ',
    'endtask:',
  ]);
});

test('an address, an unknown directive and an escaped echo are text', () => {
  const text = 'ssh me@task(1) git@error.example.com @php.ini @unknown(1) {{}}';
  assert.equal(tokensOf(text), [`text:${text}`]);
  assert.equal(tokensOf('@{{ .Name }}'), ['text:{{ .Name }}']);
});

test('a block that is never closed is refused at its line', () => {
  for (const [text, missing] of [
    ["@servers(['a' => 'b'", 'a closing bracket'],
    ['@setup\n$a = 1;', '@endsetup'],
    ['@after\necho 1;', '@endafter'],
  ]) {
    refuses(() => tokensOf(`first\n${text}`), 'never closed', 'Envoy.blade.php:2', missing);
  }
});

test('a mutated file is refused, or its tokens cover it and its PHP keeps every line number', () => {
  const file = `${readFileSync(`${ROOT}/tests/fixtures/state-v1/Envoy.blade.php`, 'utf8')}@after\n@if ($task) exit; @endif\n@endafter\n`;
  const outcomes = new Set();
  const isCompiledOrRefused = (text) => {
    const source = new lib.Source('Envoy.blade.php', text);
    const tokens = lib.collecting([], () => lib.tokenize(source));
    outcomes.add(Boolean(tokens));
    if (!tokens) return;
    assert.is(tokens.map(({ from, to }) => text.slice(from, to)).join(''), text);
    assert.is(lib.compile(source, tokens, { fileId: 0 }).split('\n').length, text.split('\n').length);
  };
  holds([mutationsOf(file)], isCompiledOrRefused, 1000);
  assert.is(outcomes.size, 2);
});

test('names and options are known without running PHP, also from an import', () => {
  sourceOf('ops.blade.php', "@task('secret', ['hidden' => true]) x @endtask");
  const file = scan(`
    @servers(['web' => 'a', "db" => $db])
    @option('branch=main') {{-- What to ship --}}
    @import('ops')
    @story('all') secret @endstory`);
  assert.equal([file.targetNames, file.hiddenNames, file.serverNames], [['secret', 'all'], ['secret'], ['web', 'db']]);
  const [option] = file.options;
  assert.equal([option.name, option.default, option.description], ['branch', 'main', 'What to ship']);
});

test("a flag arrives in each spelling, but never in a variable of PHP's", () => {
  assert.equal(lib.variablesForFlag('release-name'), ['release_name', 'releaseName']);
  assert.equal(['this', 'GLOBALS', '_SERVER', '__container'].flatMap(lib.variablesForFlag), []);
});

test('a flag is an input only if the file waits for its value', () => {
  const file = scan("@setup $branch = $branch ?? 'main'; $date = date('Y'); @endsetup {{ $siteDir }}");
  assert.equal(['branch', 'site-dir', 'date', 'other'].map(file.flagUse), ['input', 'input', 'variable', undefined]);
  assert.equal(file.flagNames(), ['branch', 'siteDir']);
  assert.is(scan('{{ count(get_defined_vars()) }}').flagUse('other'), 'any');
});

const SSH_CONFIG = 'Host shop\n  HostName 10.0.0.5\n  User deploy\nHost *.internal\n  HostName 10.0.0.6';

function sshWordsFor(text, typed = []) {
  const { ssh } = lib.parseHostString(text, { name: 'web' }, { typed, sshHosts: lib.parseSshHosts(SSH_CONFIG) });
  return ssh && [...ssh.flags, ssh.destination];
}

test('a host string is split as a shell would, with flags on either side', () => {
  assert.equal(sshWordsFor('-At me@a -p 22 -o "A b"'), ['-At', '-p', '22', '-o', 'A b', 'me@a']);
  assert.equal(sshWordsFor('${UNIT_UNSET:-me}@a:2222'), ['-p', '2222', 'me@a']);
  assert.is(sshWordsFor(' 127.0.0.1 '), undefined);
});

test('a host string runs nothing, and takes no ssh option from a value', () => {
  process.env.UNIT_FLAG = '-oProxyCommand=x';
  for (const text of ['a $(id)', 'a `id`', 'a; id', 'a >out', 'a &', 'a b', '-p', '', '$UNIT_FLAG a']) {
    refuses(() => sshWordsFor(text), 'address of server web');
  }
  refuses(() => sshWordsFor('-oProxyCommand=x a', ['-oProxyCommand=x a']), 'from a value');
});

test("a plain host goes through the ssh config's block that has it as HostName, if the user fits", () => {
  const hosts = ['deploy@10.0.0.5', '10.0.0.5', 'root@10.0.0.5', '10.0.0.6', '-A 10.0.0.5'];
  assert.equal(
    hosts.map((text) => sshWordsFor(text).at(-1)),
    ['deploy@shop', 'shop', 'root@10.0.0.5', '10.0.0.6', '10.0.0.5'],
  );
});

/** Each block is `[kind, name, its lines, options]`, as PHP would have rendered it. */
function definitionsOf(...blocks) {
  const rendered = blocks.map(([kind, name, text, options = {}], index) => {
    const place = [0, index + 1];
    return { kind, name, options, place, lines: text.split('\n').map((line) => ({ text: line, place })) };
  });
  const source = blade('');
  return lib.toDefinitions({ servers: [], blocks: rendered }, () => source, { typed: [], sshHosts: [] });
}

test('@parent and @run put lines in their place, and a circle fails only its own tasks', () => {
  const { tasks, doctorWarnings } = definitionsOf(
    ['task', 'a', 'one\ntwo'],
    ['task', 'a', '@parent\nthree'],
    ['task', 'b', "cd x && @run('a') || true"],
    ['task', 'loop', "@run('loop')"],
  );
  assert.equal([tasks.get('b').body.text, tasks.get('b').problem], ['cd x && one\ntwo\nthree || true', undefined]);
  assert.match(tasks.get('loop').problem.message, 'runs itself');
  assert.equal(doctorWarnings, []);
});

test('of two tasks with one name the later wins, and doctor is told', () => {
  const { tasks, doctorWarnings } = definitionsOf(['task', 'a', 'first'], ['task', 'a', 'second']);
  assert.is(tasks.get('a').body.text, 'second');
  assert.equal(
    doctorWarnings.map(({ message, location }) => [message, location.line]),
    [['The task a is defined twice', 2]],
  );
});

test("a story's batch is its tasks', unless over makes it roll", () => {
  const story = (options) => definitionsOf(['story', 's', 'a', options]).macros.get('s');
  assert.equal([story({ batch: 2 }).overrides, story({ batch: 2 }).roll], [{ batch: '2' }, undefined]);
  const { overrides, roll } = story({ batch: 2, over: 'web' });
  assert.equal([overrides, roll], [{}, { batch: '2', over: ['web'] }]);
});

test.run();
