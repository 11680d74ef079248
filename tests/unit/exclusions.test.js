import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds, sample } from '../support/random.js';
import { importSource } from '../support/source.js';

const { Exclusions, listItemsOf } = await importSource(
  'run/transfers/exclusions.ts',
  'run/transfers/upload/hidden-lists.ts',
);

const NAMES = ['a', 'b', 'a.log', '.env'];
const joined = (names, most) =>
  fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: most }).map((parts) => parts.join('/'));
const anyPath = joined(NAMES, 4);
const anyGlob = fc
  .tuple(fc.constantFrom('', '/'), joined([...NAMES, '*', '*.log', '?', '**'], 3))
  .map((parts) => parts.join(''));
const covers = (globs, path) => new Exclusions([globs].flat()).covers(path);

test('a name matches at any depth, and a path only from the top', () => {
  const paths = ['logs', 'logs/1', 'app/logs', 'app/logs/1', 'x/app/logs', 'my-logs'];
  const covered = (glob) => paths.filter((path) => covers(glob, path));
  for (const glob of ['logs', 'logs/', '**/logs']) assert.equal(covered(glob), paths.slice(0, 5), glob);
  for (const glob of ['/logs', './logs', '//logs/.']) assert.equal(covered(glob), ['logs', 'logs/1'], glob);
  for (const glob of ['app/logs', 'app//./logs/']) assert.equal(covered(glob), ['app/logs', 'app/logs/1'], glob);
  for (const glob of ['logs/*', 'logs/**']) assert.equal(covered(glob), ['logs/1'], glob);
});

test('all that is in an excluded folder is excluded', () => {
  holds(
    [anyGlob, anyPath, anyPath],
    (glob, folder, rest) => !covers(glob, folder) || covers(glob, `${folder}/${rest}`),
    2000,
  );
});

test('a list excludes just what one of its globs does', () => {
  holds(
    [fc.array(anyGlob), anyPath],
    (globs, path) => covers(globs, path) === globs.some((glob) => covers(glob, path)),
  );
});

test('a glob leads through the folders that it names', () => {
  const exclusions = new Exclusions(['storage/*/cache', 'docs/**/*.png', 'name']);
  const paths = ['storage', 'storage/app', 'docs', 'storage/app/cache', 'docs/img', 'name', 'x/storage'];
  assert.equal(
    paths.filter((path) => exclusions.leadsThrough(path)),
    paths.slice(0, 3),
  );
});

test("find's test picks nothing that is not excluded", () => {
  const cwd = mkdtempSync(join(tmpdir(), 'scotty-'));
  try {
    for (const path of sample(anyPath, 100)) mkdirSync(join(cwd, path), { recursive: true });
    let count = 0;
    for (const globs of sample(fc.array(anyGlob, { minLength: 1, maxLength: 2 }), 100)) {
      const words = new Exclusions(globs).findTest();
      const found = words.length > 0 ? execFileSync('find', ['.', ...words], { cwd, encoding: 'utf8' }) : '';
      for (const path of found.split('\n').slice(0, -1)) {
        assert.ok(covers(globs, path.slice(2)), `${globs} picked ${path}`);
        count++;
      }
    }
    assert.ok(count > 100, 'find picked too little to tell');
  } finally {
    rmSync(cwd, { recursive: true });
  }
});

test('a glob that could never match is an error', () => {
  for (const glob of ['*.{log', '[a', '!a', 'a/!(b)', '../a', 'a/../b']) {
    assert.throws(() => new Exclusions([glob]), /is not a glob/, glob);
  }
  assert.ok(covers('\\!a', '!a') && covers('[[]a', '[a') && covers('{{name}}', '{{name}}'));
});

test('a glob is also read as a list with something other than commas', () => {
  for (const glob of ['a b*', 'a;b*', "'a' 'b*'", '--exclude=a --exclude=b*'])
    assert.equal(listItemsOf(glob), ['a', 'b*'], glob);
  for (const glob of ['a', 'my[ ]files', 'my\\ files']) assert.equal(listItemsOf(glob), [], glob);
});

test.run();
