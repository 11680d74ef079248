import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AWKWARD, holds, textsOf } from '../support/random.js';
import { importSource } from '../support/source.js';

const { parseAddress, withoutPassword, sshCommand, Refusal } = await importSource(
  'connection/address.ts',
  'connection/ssh.ts',
  'base/problem.ts',
);

function refusalOf(text) {
  try {
    parseAddress(text, 'web');
  } catch (error) {
    if (error instanceof Refusal) return error.problems[0];
    throw error;
  }
  return undefined;
}

test('an address becomes a destination, and a port becomes a flag', () => {
  for (const [text, destination, ...flags] of [
    ['web', 'web'],
    ['deploy@example.com', 'deploy@example.com'],
    ['deploy@example.com:2222', 'deploy@example.com', '-p', '2222'],
    ['ann@corp.example@gate', 'ann@corp.example@gate'],
    ['[::1]:22', '::1', '-p', '22'],
    ['root@[fe80::1%eth0]', 'root@fe80::1%eth0'],
    ['2001:db8::1', '2001:db8::1'],
    ['ssh://deploy@example.com:2222', 'ssh://deploy@example.com:2222'],
  ]) {
    assert.equal(parseAddress(text, 'web'), { text, ssh: { flags, destination } });
  }
});

test("this machine's names need no ssh, unless they have a user or a port", () => {
  for (const text of ['local', 'localhost', '127.0.0.1']) assert.equal(parseAddress(text, 'web'), { text });
  for (const text of ['me@localhost', '127.0.0.1:22']) assert.ok(parseAddress(text, 'web').ssh, text);
});

test('what is no address is refused with its fault', () => {
  for (const [text, fault] of [
    ['', 'is empty'],
    ['-oProxyCommand=x', 'starts with "-"'],
    ['me@-host', 'is not valid'],
    ['ssh://-host', 'is not valid'],
    ['web -p 22', 'is not valid'],
    ['web:0', 'port outside'],
    ['web:65536', 'port outside'],
  ]) {
    assert.match(refusalOf(text).message, fault, text);
  }
});

test('no address gives ssh an option, or a shell anything to act on', () => {
  const pieces = fc.oneof(textsOf(['web', 'me', '@', ':', '22', '[', ']', '-', 'ssh://'], 5), textsOf(AWKWARD, 1));
  holds(
    [pieces, pieces],
    (start, end) => {
      if (refusalOf(start + end)) return;
      const { flags, destination } = parseAddress(start + end, 'web').ssh;
      assert.match(flags.join(' '), /^(?:-p \d+)?$/);
      assert.not.match(destination, /^-|[\s'"`$&;|<>(){}]/);
    },
    2000,
  );
});

test('a password is hidden wherever it stands, and a port is not taken for one', () => {
  assert.is(withoutPassword('web=me:s3cr@t@host db=ssh://me:pw@db'), 'web=me:***@host db=ssh://me:***@db');
  for (const text of ['a:22,me@b', 'me@[::1]:22', 'ssh://me@host:22']) assert.is(withoutPassword(text), text);
  const problem = refusalOf('me:s3cret@host');
  assert.match(problem.message, 'has a password in it: me:***@host');
  assert.not.match(JSON.stringify(problem), 's3cret');
});

test("an address's own flags come before ours, since ssh keeps an option's first value", () => {
  const command = sshCommand(parseAddress('me@web:2222', 'web').ssh, ['BatchMode=yes']);
  assert.is(command.join(' '), 'ssh -p 2222 -T -o RemoteCommand=none -o BatchMode=yes me@web bash -s');
});

test.run();
