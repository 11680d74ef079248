import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds, sample, textsOf } from '../support/random.js';
import { importSource } from '../support/source.js';

const { globExpression, hasWildcard, matchesAny } = await importSource('run/transfers/globs.ts');

const matches = (glob, path) => matchesAny([globExpression(glob)], path);

test('a glob matches a name just when it does in bash', () => {
  const globs = textsOf(
    ['a', 'b', '.', '+', '^', '$', '*', '?', '[ab]', '[!a]', '[a-c]', '[]a]', '[[:digit:]]', '\\*'],
    4,
  );
  const pairs = sample(fc.tuple(globs, textsOf([...'aab1.+^$*]\n'], 3)), 5000);
  const script = 'while IFS= read -rd "" glob && IFS= read -rd "" name; do [[ $name == $glob ]]; printf $?; done';
  const input = pairs.map(([glob, name]) => `${glob}\0${name}\0`).join('');
  const statuses = execFileSync('bash', ['--norc', '-c', script], { input, encoding: 'utf8', env: { LC_ALL: 'C' } });
  assert.ok(statuses.split('0').length > 200, 'too few of the pairs match');
  for (const [index, [glob, name]] of pairs.entries()) {
    assert.is(matches(glob, name), statuses[index] === '0', JSON.stringify([glob, name]));
  }
});

test('only ** reaches into folders, and only as a whole name', () => {
  const paths = ['a/b', 'a/x/b', 'a/x/y/b', 'axb'];
  const matching = (glob) => paths.filter((path) => matches(glob, path));
  for (const glob of ['a*b', 'a?b', 'a[!y]b', 'a**b']) assert.equal(matching(glob), ['axb'], glob);
  assert.equal(matching('a/*/b'), ['a/x/b']);
  assert.equal(matching('a/**/b'), ['a/b', 'a/x/b', 'a/x/y/b']);
});

test('a name with every character escaped has no wildcard, and matches only itself', () => {
  const names = textsOf([...'*?[]{}()|\\.+^$-! \né😀a'], 6);
  holds([names, names], (name, other) => {
    const glob = [...name].map((character) => `\\${character}`).join('');
    assert.equal([hasWildcard(glob), matches(glob, name), matches(glob, other)], [false, true, name === other]);
  });
});

test('an accent matches however it is stored', () => {
  const forms = ['café', 'café'.normalize('NFD')];
  for (const glob of [...forms, 'caf?']) for (const name of forms) assert.ok(matches(glob, name));
});

test('a set that means nothing is an error', () => {
  for (const glob of ['[z-a]', '[[:nothing:]]']) assert.throws(() => globExpression(glob), /is not a glob/);
});

test.run();
