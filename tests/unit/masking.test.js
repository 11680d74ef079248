import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AWKWARD, cutsOf, holds, sample, textsOf } from '../support/random.js';
import { importSource } from '../support/source.js';
import { bashIn, LOCAL_BIN } from '../support/tools.js';

const modules = ['base/mask.ts', 'base/spellings.ts', 'run/line-buffer.ts', 'run/secrets.ts', 'run/shown-event.ts'];
const { Masker, maskAll, spell, spellingsOf, LineBuffer, Secrets, shownEvent } = await importSource(...modules);

test('secrets that overlap become one mask, so that no end of either shows', () => {
  assert.is(maskAll('<abcdef> <abcd> <cde>', ['abcd', 'cdef']), '<***> <***> <cde>');
  assert.is(maskAll('aaaaa', ['aa']), '***');
  assert.is(maskAll('text', ['', ' \n']), 'text');
});

test('each line of a secret is masked by itself too, unless it is too short to mean anything', () => {
  assert.is(maskAll('{\r\n  "key": 1\r\n}\r\n', ['{\n  "key": 1\n}\n']), '{\r\n  ***\r\n}\r\n');
});

test('only the possible start of a secret is held back, and the end of the stream lets it go', () => {
  const masker = new Masker(() => ['secret']);
  assert.equal([masker.push('a sec'), masker.push('ond sec'), masker.push('', true)], ['a ', 'second ', 'sec']);
});

test('output cut anywhere gives the same lines, and no secret', () => {
  const secrets = ['abcab', 'bca', 'line-one\nline-two'];
  const read = (pieces) => {
    const [masker, buffer] = [new Masker(() => secrets), new LineBuffer()];
    const lines = pieces.map((piece) => buffer.push(masker.push(piece)));
    return [...lines, buffer.push(masker.push('', true)), buffer.end()].join('');
  };
  const streams = textsOf([...'abc\n', ...secrets, 'line-one', '\xe2\x82\xac'], 20).chain(cutsOf);
  holds([streams], (pieces) => {
    const text = pieces.join('');
    const whole = new Masker(() => secrets).push(text, true).replace(/([^\n])$/, '$1\n');
    for (const secret of secrets) assert.not.match(whole, secret);
    for (const cut of [pieces, [text], [...text]]) assert.is(read(cut), whole);
  });
});

test('whatever set -x, printf %q and declare -p make of a secret is masked', () => {
  const secrets = sample(textsOf(AWKWARD, 6), 100).map((middle) => `zq${middle}qz`);
  const script = `exec 2>&1; for s; do printf '%q\\n' "$s"; declare -p s; q=$(printf %q "$s"); set -x; : "$s" "$q"; set +x; done`;
  for (const LC_ALL of ['C', 'C.UTF-8']) {
    const printed = execFileSync(bashIn(LOCAL_BIN).path, ['--norc', '-c', script, 'bash', ...secrets], {
      env: { LC_ALL },
    });
    assert.ok(`${printed}`.split('zq').length > secrets.length * 4);
    assert.equal(maskAll(`${printed}`, secrets).match(/.*(?:zq|qz).*/g), null);
  }
});

test("a spelling's name leads back to its text, as a saved run relies on", () => {
  holds([textsOf([...AWKWARD, 'a longer line'], 8)], (secret) => {
    for (const [text, name] of spellingsOf(secret)) assert.is(spell(secret, name), text);
  });
});

const host = (id, text, alias) => ({ id, server: 'app', label: `app:${alias ?? text}`, address: { text }, alias });

function shown(event, ...values) {
  const secrets = new Secrets(['TOKEN']);
  secrets.add(values);
  return shownEvent(event, secrets);
}

test("a secret that is one of Scotty's own words, or a task's name, does not change what an event means", () => {
  const failure = { task: 'deploy', cause: 'exit', exitCode: 1, command: 'deploy && exit', detail: 'failed' };
  const [masked] = shown({ type: 'run-end', failures: [failure] }, 'deploy', 'exit', 'failed', 'run').failures;
  assert.equal([masked.task, masked.cause, masked.command, masked.detail], ['deploy', 'exit', '*** && ***', '***']);
  const step = { task: 'deploy', args: ['deploy'] };
  const ended = shown({ type: 'task-end', step, status: 'failed' }, 'deploy', 'failed');
  assert.equal([ended.type, ended.status, ended.step.task, ended.step.args], ['task-end', 'failed', 'deploy', ['***']]);
});

test('advice on a failure is masked, since it may quote a path', () => {
  const failure = { task: 't', cause: 'upload', advice: 'For a name that starts with ~, write ./~hush.' };
  assert.match(shown({ type: 'host-end', host: host(1, 'a'), failure }, 'hush').failure.advice, './~***.');
});

test('a secret is masked at any depth of an event', () => {
  const problems = fc.record({
    message: textsOf(['hush', 'a'], 3),
    location: fc.record({ text: fc.constant('hush') }),
  });
  holds([problems], (problem) => !JSON.stringify(shown({ type: 'warning', problem }, 'hush')).includes('hush'), 20);
});

test('secret hosts keep their ids, and are told apart by their aliases', () => {
  const hosts = [host(1, 'web1', '***#1'), host(2, 'web2', '***#2')];
  assert.equal(
    shown({ type: 'left-out', hosts }, 'web1', 'web2').hosts.map(({ id, address }) => `${id} ${address.text}`),
    ['1 ***#1', '2 ***#2'],
  );
});

test.run();
