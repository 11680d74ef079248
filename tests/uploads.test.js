import { randomBytes } from 'node:crypto';
import { readdirSync, readlinkSync, rmSync, statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DEPLOY_ID, runAsRoot } from './support/accounts.js';
import { until } from './support/tools.js';
import {
  EXCLUDE,
  EXCLUDED,
  filesIn,
  NOT_EXCLUDED,
  onEveryServer,
  snapshot,
  stallAfter,
  standInForTar,
  transferScenario,
  writeOddNames,
} from './support/transfers.js';

onEveryServer('a folder arrives as it is, with any name, and again over itself', async (p) => {
  writeOddNames(p, 'from');
  p.write('from/blob', randomBytes(700_000), 0o751);
  await p.shell(`cd from; mkdir -m 700 private; mkdir -m 775 empty; ln blob twin; ln -s /nowhere dangling; mkfifo pipe
    touch -d '2020-01-02 03:04:05' blob`);
  p.moving('@upload from %DIR/to');
  for (const _ of ['new', 'again']) {
    (await p.run('run t')).never('tar:');
    assert.equal(snapshot(p, 'to'), snapshot(p, 'from'));
  }
  const { ino, mtimeMs, uid } = statSync(p.path('to/blob'));
  assert.equal(
    [ino, mtimeMs, uid],
    [statSync(p.path('to/twin')).ino, statSync(p.path('from/blob')).mtimeMs, DEPLOY_ID],
  );
});

onEveryServer('folders that are there keep their mode and owner, and a symlink gives way', async (p) => {
  for (const name of ['shared/a', 'own/b', 'linked/c', 'closed/d']) p.write(`from/${name}`, 'new');
  await p.shell('mkdir -p to/shared to/own outside; echo old > to/shared/a; ln -s ../outside to/linked');
  await p.shell('chmod 555 from/closed');
  p.giveToDeploy('to');
  runAsRoot('chown', '-R', `0:${DEPLOY_ID}`, p.path('to/shared'));
  runAsRoot('chmod', '2775', p.path('to/shared'), p.path('to/own'));
  p.moving('@upload from %DIR/to');
  await p.run('run t');
  const found = snapshot(p, 'to');
  await p.shell('chmod 755 from/closed to/closed');
  assert.equal([found.shared, found.own, found.linked, found.closed], ['2775', '2775', '755', '555']);
  assert.equal([found['shared/a'], found['linked/c'], found['closed/d']], ['644 new', '644 new', '644 new']);
  assert.is(statSync(p.path('to/shared')).uid, 0);
  assert.equal(readdirSync(p.path('outside')), []);
});

onEveryServer('a single file sent to a symlink replaces what that points to', async (p) => {
  p.write('env', 'new', 0o600);
  await p.shell(`mkdir -p to/shared to/site; cd to; echo old > shared/env; ln shared/env shared/before
    ln -s ../shared/env site/hop; ln -s hop site/env; ln -s $PWD/shared/made site/dangling; ln -s loop loop; mkfifo pipe`);
  p.giveToDeploy('to');
  p.moving(['@upload env %DIR/to/site/env', '@upload env %DIR/to/site/dangling']);
  await p.run('run t');
  p.traced('body');
  assert.equal(snapshot(p, 'to/shared'), { before: '644 old\n', env: '600 new', made: '600 new' });
  assert.is(readlinkSync(p.path('to/site/env')), 'hop');
  p.moving('@upload env %DIR/to/loop');
  await p.refuses('run t', 'loop of symlinks');
  p.moving('@upload env %DIR/to/pipe');
  await p.refuses('run t', 'not a plain file');
});

transferScenario('exclude goes by name at any depth, or by path', async (p) => {
  for (const name of [...EXCLUDED, ...NOT_EXCLUDED]) p.write(`from/${name}`, 'x');
  p.moving(`@upload from %DIR/to ${EXCLUDE}`);
  await p.run('run t');
  p.traced('body');
  assert.equal(filesIn(p, 'to'), NOT_EXCLUDED.toSorted());
  p.moving('@upload from %DIR/to exclude:[z-a]');
  await p.refuses('run t', '[z-a] is not a glob', 'Scotty.sh:2');
});

transferScenario('paths may differ by server and by host, and are checked for each', async (p) => {
  p.write('env/eu', 'eu\n');
  p.file(`
    # @servers eu=web1 us=web2
    # @upload "env/$SCOTTY_SERVER" "%DIR/$SCOTTY_HOST.env"
    # @task on:eu,us
    t() { cat "%DIR/$SCOTTY_HOST.env" >> %TRACE; }`);
  await p.refuses('run t', 'no env/us to upload');
  p.write('env/us', 'us\n');
  await p.run('run t');
  p.traced('eu', 'us');
});

transferScenario('a stream that ends between two entries does not pass for a whole one', async (p) => {
  for (const name of ['from/a', 'from/b', 'to/stale', 'to/one']) p.write(name, 'old');
  p.giveToDeploy('to');
  standInForTar(p, '{ head -c 1024; head -c 9216 /dev/zero; } | real "$@"');
  for (const upload of ['from %DIR/to', 'from %DIR/to delete', 'from/a %DIR/to/one']) {
    p.moving(`@upload ${upload}`);
    await p.refuses('run t', 'cut short');
  }
  assert.equal(filesIn(p, 'to'), ['one', 'stale']);
});

transferScenario('a file that goes or shrinks meanwhile fails the upload, and nothing is deleted', async (p) => {
  standInForTar(p, `${stallAfter(1024)} | real "$@"`);
  p.write('to/stale', 'old');
  p.giveToDeploy('to');
  p.moving('@upload from %DIR/to delete');
  for (const [change, complaint] of [
    ['rm from/z', 'no such file'],
    [': > from/big', 'changed while'],
  ]) {
    // Bytes that gzip can shrink would all be read and sent while the server stalls.
    p.write('from/big', randomBytes(20_000_000));
    await p.shell('rm -f go stalled; echo z > from/z');
    const run = p.start('run t');
    await p.appears('stalled');
    await p.shell(`${change}; touch go`);
    (await run.exits(1)).says(complaint);
    p.traced();
    assert.ok(p.has('to/stale'));
  }
});

for (const [what, code, disturb] of [
  ['an interrupt', 130, (_, run) => run.signal('SIGINT')],
  ['a cut connection', 255, (p) => p.relay.cut()],
  ['a timeout', 124, () => {}],
]) {
  transferScenario(`${what} leaves a single file as it was, and deletes nothing`, async (p) => {
    standInForTar(p, `${stallAfter(100_000)} | real "$@"`);
    p.write('from/sub/big', Buffer.alloc(20_000_000, 'x'));
    for (const name of ['to/stale', 'single/big']) p.write(name, 'old');
    for (const name of ['to', 'single']) p.giveToDeploy(name);
    for (const upload of ['from/sub/big %DIR/single/big', 'from %DIR/to delete']) {
      for (const name of ['go', 'stalled']) rmSync(p.path(name), { force: true });
      p.moving(`@upload ${upload}`, { hosts: 'far', attributes: code === 124 ? 'timeout:3s' : '' });
      const run = p.start('run t');
      await p.appears('stalled');
      disturb(p, run);
      await run.exits(code);
      p.write('go', '');
      await until(() => readdirSync(p.path('single')).length === 1);
    }
    p.traced();
    await until(() => readdirSync(p.path('to')).length === 1);
    assert.equal([p.read('single/big'), snapshot(p, 'to')], ['old', { stale: '644 old' }]);
  });
}

onEveryServer('a full disk leaves a single file as it was, and deletes nothing', async (p) => {
  p.write('from/big', Buffer.alloc(600_000, 'x'));
  p.file(`
    # @servers web=web
    # @task
    mount() { mkdir %DIR/to; sudo /bin/mount -t tmpfs -o size=256k none %DIR/to; echo old > %DIR/to/old; }
    # @upload from/big %DIR/to/old
    # @task
    single() { echo single >> %TRACE; }
    # @upload from %DIR/to delete
    # @task
    folder() { echo folder >> %TRACE; }
    # @task
    look() { cd %DIR/to; cat old >> %TRACE; ls -A >> %TRACE; }`);
  (await p.start('run mount single folder look --continue').exits()).says('upload failed');
  p.traced('old', 'old');
});

test.run();
