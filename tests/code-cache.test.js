import { chmodSync, cpSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { ROOT } from './support/tools.js';

// These tests look at the cache in their own home.
delete process.env.SHARED_CODE_CACHE;

const FOLDER = '../home/.cache/scotty';
const FILE = '# @task\nhello() { :; }';

const list = async (p, options) => (await p.run('tasks', 0, options)).says('hello');
const cacheFile = (p) => p.path(`${FOLDER}/${readdirSync(p.path(FOLDER))[0]}`);

/** Whether a listing took the cache as it was. One that cannot use it writes a new file. */
async function usesCache(p, options) {
  const before = statSync(cacheFile(p)).ino;
  await list(p, options);
  return statSync(cacheFile(p)).ino === before;
}

scenario('runs that start together leave one private cache, which the next one uses', async (p) => {
  p.file(FILE);
  await Promise.all(Array.from({ length: 6 }, () => list(p)));
  assert.is(readdirSync(p.path(FOLDER)).length, 1);
  assert.equal([statSync(p.path(FOLDER)).mode & 0o777, statSync(cacheFile(p)).mode & 0o777], [0o700, 0o600]);
  assert.ok(await usesCache(p));
});

scenario('a cache that is damaged, open to others or old is replaced', async (p) => {
  p.file(FILE);
  await list(p);
  const change = (edit) => (path) => writeFileSync(path, edit(readFileSync(path)));
  for (const spoil of [
    change(() => ''),
    change((bytes) => bytes.subarray(0, -1000)),
    change((bytes) => bytes.fill(7, bytes.length - 5000, bytes.length - 4000)),
    (path) => chmodSync(path, 0o666),
    (path) => utimesSync(path, 0, 0),
  ]) {
    spoil(cacheFile(p));
    assert.not.ok(await usesCache(p));
    assert.ok(await usesCache(p));
  }
});

scenario('a changed program of the same length never runs from the old cache', async (p) => {
  for (const name of ['dist', 'lib']) cpSync(`${ROOT}/${name}`, p.path(`copy/${name}`), { recursive: true });
  p.program('scotty', `exec '${process.execPath}' %DIR/copy/dist/scotty.cjs "$@"`);
  p.file(FILE);
  (await list(p)).says('Run one with');
  writeFileSync(
    p.path('copy/dist/program.cjs'),
    p.read('copy/dist/program.cjs').replace('Run one with', 'Try one with'),
  );
  (await list(p)).says('Try one with');
});

scenario('with no place for a cache, or none wanted, nothing is written and nothing is said', async (p) => {
  p.file(FILE);
  const places = [{ HOME: p.path('missing') }, { HOME: '' }, { HOME: p.path('Scotty.sh') }];
  for (const env of [...places, { NODE_DISABLE_COMPILE_CACHE: '1' }]) assert.is((await list(p, { env })).stderr, '');
  assert.equal([readdirSync(p.dir), readdirSync(p.path('../home'))], [['Scotty.sh'], []]);

  await list(p, { env: { XDG_CACHE_HOME: p.path('elsewhere') } });
  assert.is(readdirSync(p.path('elsewhere/scotty')).length, 1);
});

test.run();
