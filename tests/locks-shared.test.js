// A lock whose name is a full path, between accounts and between releases.
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { scenario } from './support/project.js';
import { ROOT, until } from './support/tools.js';

const FILE = `
  # @servers web=$WHO
  # @task on:web lock:$NAME
  hold() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; }
  # @task on:web lock:$NAME timeout:2s
  stubborn() { sudo sh -c 'trap "" TERM HUP; echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done'; }
  # @task on:web lock:$NAME
  probe() { id -un >> %TRACE; }`;

/** Each account gets its own home, and a umask that hides what it writes. */
function setUp(p) {
  p.file(FILE);
  p.write('../server/home/.bashrc', 'umask 077; eval "HOME=~$(id -un)"\n');
  return (who, name = p.path('site')) => ({ env: { WHO: who, NAME: name } });
}

function sharedEntries(name) {
  const key = createHash('sha256').update(name).digest('hex').slice(0, 32);
  const inFolder = (folder) => readdirSync(folder).map((entry) => `${folder}/${entry}`);
  return ['/tmp', '/dev/shm'].flatMap(inFolder).filter((path) => path.includes(key));
}

const becomesFree = (p, as) => until(async () => (await p.start('run probe', as).exits()).code === 0);

for (const hidepid of [false, true]) {
  const server = { ordinary: { hidepid } };
  const where = hidepid ? ', with hidepid' : '';

  scenario(
    `a full path is one lock for all accounts, and nothing is made at that path${where}`,
    async (p) => {
      const as = setUp(p);
      const run = p.start('run hold', as('deploy@web'));
      await p.appears('started');
      for (const rival of [as('www@web'), as('root@web'), as('www@web', `${p.dir}//site/`)]) {
        (await p.run('run probe', 1, rival)).says('is held by', 'running hold');
      }
      await p.run('run probe', 0, as('www@web', p.path('other')));
      p.traced('www');
      p.write('go', '');
      await run.exits(0);
      await p.run('run probe', 0, as('www@web'));
      p.traced('www');
      assert.not.ok(p.has('site'));
      assert.equal(sharedEntries(p.path('site')), []);
    },
    server,
  );

  scenario(
    `another account waits for a task that has lost its connection, and no longer${where}`,
    async (p) => {
      const as = setUp(p);
      const run = p.start('run hold', as('deploy@far'));
      await p.appears('started');
      p.relay.cut();
      await run.exits(255);
      (await p.run('run probe', 1, as('www@web'))).says('is held');
      p.write('go', '');
      await becomesFree(p, as('www@web'));
      await p.run('run probe', 0, as('deploy@web'));
      assert.equal(sharedEntries(p.path('site')), []);
    },
    server,
  );
}

const ORDINARY = { ordinary: true };

scenario(
  'another account waits for a root command that could not be stopped',
  async (p) => {
    const as = setUp(p);
    (await p.run('run stubborn', 124, as('deploy@web'))).says('may still be running');
    (await p.run('run probe', 1, as('www@web'))).says('is held');
    p.write('go', '');
    await becomesFree(p, as('deploy@web'));
  },
  ORDINARY,
);

scenario(
  "any other name is still the account's own",
  async (p) => {
    const as = setUp(p);
    const run = p.start('run hold', as('deploy@web', 'shop'));
    await p.appears('started');
    await p.run('run probe', 0, as('www@web', 'shop'));
    p.write('go', '');
    await run.exits(0);
  },
  ORDINARY,
);

scenario(
  'of accounts that start together, exactly one gets the lock',
  async (p) => {
    const as = setUp(p);
    const runs = ['deploy', 'www', 'root'].map((user) => p.start('run hold', as(`${user}@web`)));
    await until(() => runs.filter(({ code }) => code === 1).length === 2);
    p.write('go', '');
    await Promise.all(runs.map((run) => run.exits()));
    assert.equal(runs.map(({ code }) => code).sort(), [0, 1, 1]);
  },
  ORDINARY,
);

/** The stored entries of one format version, as this process would have them. */
function sample(p, version) {
  const { name, paths, holder } = JSON.parse(readFileSync(`${ROOT}/tests/fixtures/lock-v${version}/entries.json`));
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
  const values = {
    HOME: p.server.home,
    HOSTNAME: hostname(),
    HOST: hostname().replaceAll('.', '_'),
    PID: process.pid,
    STAMP: `${boot}-${readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ')[19]}`,
  };
  return { name, holder, paths: paths.map((path) => path.replace(/\{(\w+)\}/g, (_, key) => values[key])) };
}

for (const version of [1, 2]) {
  scenario(
    `each stored entry of version ${version} holds the lock, and a run writes the same`,
    async (p) => {
      const as = setUp(p);
      const { name, holder, paths } = sample(p, version);
      p.keep({ stop: () => paths.map((path) => rmSync(path, { force: true })) });
      for (const path of paths) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, holder);
        chmodSync(path, 0o644);
        p.giveToDeploy('../server/home');
        const rival = path.startsWith(p.server.home) ? 'deploy@web' : 'www@web';
        (await p.run('run probe', 1, as(rival, name))).says('dev@ci-3', 'since 2026-01-02 06:41:07 UTC');
        rmSync(path);
      }

      const run = p.start('run hold', as('deploy@web', name));
      await p.appears('started');
      const written = [
        ...runAsRoot('find', `${p.server.home}/.scotty`, '-type', 'f').trim().split('\n'),
        ...sharedEntries(name),
      ];
      const shapeOf = (path) => path.replace(/[\da-f]{16}\.\d+\.[\da-f]{8}-\d+$/, 'RUN.PID.STAMP');
      for (const path of paths) {
        const alike = written.find((entry) => shapeOf(entry) === shapeOf(path));
        assert.ok(alike, `nothing like ${path} among ${written}`);
        assert.equal(Object.keys(JSON.parse(readFileSync(alike))), Object.keys(JSON.parse(holder)));
      }
      p.write('go', '');
      await run.exits(0);
    },
    ORDINARY,
  );
}

// The project's own folder gets a mount of its own first, and so stays writable.
const READ_ONLY_TMP = ['mount --bind "$0/.." "$0/.."', 'mount --rbind /tmp /tmp', 'mount -o remount,bind,ro /tmp'];

scenario(
  'where no shared folder can be written, the lock holds in the account, with a warning',
  async (p) => {
    const as = setUp(p);
    const run = p.start('run hold', as('deploy@web'));
    await p.appears('started');
    (await p.run('run probe', 1, as('deploy@web'))).says('is held');
    p.write('go', '');
    (await run.exits(0)).says('warning: The lock', 'only against runs that log in as the same user');
  },
  { ordinary: { mounts: ['mount -t tmpfs -o ro none /dev/shm', ...READ_ONLY_TMP] } },
);

test.run();
