import { randomBytes } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DEPLOY_ID, runAsRoot } from './support/accounts.js';
import { isAlive, tool } from './support/tools.js';
import {
  ODD_NAMES,
  onEveryServer,
  pathsIn,
  removeTools,
  runUpload,
  snapshot,
  standInForTar,
  timesIn,
  transferScenario,
  writeOddNames,
} from './support/transfers.js';

const FAR = { hosts: 'far' };
const TEXT = Array.from({ length: 50_000 }, (_, n) => `export const value${n} = compute(input, options);\n`).join('');

function assertArrived(p, to = 'to') {
  assert.equal(snapshot(p, to), snapshot(p, 'from'));
  assert.equal(timesIn(p, to), timesIn(p, 'from'));
}

function writeBlobs(p, names) {
  for (const name of names) p.write(`from/${name}`, randomBytes(100_000));
}

onEveryServer('content decides what is sent, never size or time, and modes and times still follow', async (p) => {
  writeOddNames(p, 'from');
  writeBlobs(p, ['same', 'sub/edited', 'sub/touched', 'sub/script']);
  p.moving('@upload from %DIR/to', FAR);
  const first = await runUpload(p);
  assert.equal([first.files, first.changed], [ODD_NAMES.length + 4, ODD_NAMES.length + 4]);

  writeBlobs(p, ['sub/edited']);
  await p.shell(`touch -r to/sub/edited from/sub/edited; touch -d '2001-02-03 04:05:06' from/sub/touched
    chmod 750 from/sub/script; ln -s $PWD/from/same from/absolute`);
  const second = await runUpload(p);
  assertArrived(p);
  assert.equal([second.changed, second.bytes], [1, first.bytes]);
  assert.ok(100_000 < second.wireBytes && second.wireBytes < second.relayed, JSON.stringify(second));
  assert.ok(second.relayed < 180_000, `${second.relayed} bytes`);

  (await p.run('run t')).says(new RegExp(`upload from → \\S+: 0 of ${first.files} files changed, [\\d.]+ kB`));
  assertArrived(p);
});

onEveryServer(
  'a new release is copied from the live one, whose files and shared folders stay as they are',
  async (p) => {
    writeOddNames(p, 'from');
    writeBlobs(p, ['a', 'twin', 'sub/b', 'sub/c', 'storage/seed', '.env']);
    await p.shell(`cp from/a from/twin; mkdir -p site/shared; cp -a from site/1; cd site; ln -s 1 current; ln -f 1/a 1/twin
    for name in storage .env; do mv 1/$name shared; ln -s ../shared/$name 1; done; echo old > 1/gone`);
    writeBlobs(p, ['sub/c']);
    await p.shell('chmod 600 from/sub/b from/storage/seed; find from -type f -exec touch -d 2031-01-01 {} +');
    p.giveToDeploy('site');
    const live = () => ['site/1', 'site/shared'].map((folder) => [snapshot(p, folder), timesIn(p, folder)]);
    const before = live();

    p.moving('@upload from %DIR/site/2 basis:%DIR/site/current', FAR);
    const { changed, relayed } = await runUpload(p);
    assertArrived(p, 'site/2');
    assert.equal(live(), before);
    // The live .env is a symlink, and no file to copy.
    assert.is(changed, 2);
    assert.ok(relayed < 280_000, `${relayed} bytes`);
    for (const name of ['a', 'twin', 'sub/b', 'storage/seed']) assert.is(statSync(p.path(`site/2/${name}`)).nlink, 1);
  },
);

transferScenario('TO and the basis both count, and a basis that is of no use is no error', async (p) => {
  writeBlobs(p, ['sub/in-to', 'sub/in-basis', 'nowhere']);
  await p.shell(`mkdir -p to/sub basis/sub; cp from/sub/in-to to/sub; cp from/sub/in-basis basis/sub
    cp from/nowhere to/sub/in-basis; ln -s gone dangling; cp -r from closed; chmod 0 closed`);
  p.giveToDeploy('to');
  p.moving('@upload from %DIR/to basis:%DIR/basis');
  assert.is((await runUpload(p)).changed, 1);
  assertArrived(p);
  for (const basis of ['missing', 'dangling', 'closed', 'from/nowhere', 'new']) {
    await p.shell('rm -rf new');
    p.moving(`@upload from %DIR/new basis:%DIR/${basis}`);
    assert.is((await runUpload(p)).changed, 3, basis);
    assertArrived(p, 'new');
  }
  await p.shell('chmod 755 closed');
});

onEveryServer('a file in TO that has another name or owner is copied, and its other name is untouched', async (p) => {
  writeBlobs(p, ['sub/linked', 'sub/foreign', 'one']);
  await p.shell('ln from/one from/two; cp -r from to; ln to/sub/linked earlier; chmod 755 from/sub/*');
  p.giveToDeploy('to');
  runAsRoot('chown', '0', p.path('to/sub/foreign'));
  p.moving('@upload from %DIR/to');
  assert.is((await runUpload(p)).changed, 0);
  assertArrived(p);
  const at = (name) => statSync(p.path(name));
  assert.equal([at('earlier').mode & 0o777, at('to/sub/foreign').uid], [0o644, DEPLOY_ID]);
  assert.is(at('to/one').ino, at('to/two').ino);
});

transferScenario('a basis that changes while it is copied does not get into the upload', async (p) => {
  for (const name of ['from/a', 'from/b', 'basis/a', 'basis/b']) p.write(name, 'good');
  p.giveToDeploy('basis');
  standInForTar(p, 'case $* in *-chf*) printf evil > a ;; esac; real "$@"');
  p.moving('@upload from %DIR/to basis:%DIR/basis');
  assert.is((await runUpload(p)).changed, 1);
  assertArrived(p);
});

onEveryServer('thousands of files are compared, in TO and in a basis', async (p) => {
  const nameOf = (n) => `${n % 30}/${'long-name-'.repeat(6)}${n}`;
  for (let n = 0; n < 2500; n++) p.write(`from/${nameOf(n)}`, `old ${n}`);
  await p.shell('cp -r from to; cp -r from basis; find from -type f -exec touch -d 2031-01-01 {} +');
  p.giveToDeploy('to');
  for (let n = 0; n < 2500; n += 100) p.write(`from/${nameOf(n)}`, `new ${n}`);
  for (const [to, words] of [
    ['to', ''],
    ['new', 'basis:%DIR/basis'],
  ]) {
    p.moving(`@upload from %DIR/${to} ${words}`);
    assert.is((await runUpload(p)).changed, 25);
    assertArrived(p, to);
  }
});

onEveryServer('text is gzipped, alone or between random bytes, and those are not', async (p) => {
  p.write('from/a.js', TEXT);
  p.write('from/b.bin', randomBytes(2_000_000));
  p.write('from/c.js', TEXT);
  p.moving('@upload from %DIR/to', FAR);
  const folder = await runUpload(p);
  assertArrived(p);
  assert.ok(folder.relayed < 2_000_000 + TEXT.length / 2, `${folder.relayed} bytes`);
  p.moving('@upload from/a.js %DIR/single', FAR);
  const single = await runUpload(p);
  assert.is(p.read('single'), TEXT);
  assert.ok(single.relayed < TEXT.length / 4, `${single.relayed} bytes`);

  await p.shell('rm -f ../tools/gzip');
  p.program('gzip', `${tool('gzip')} "$@" | tee -a %DIR/unpacked`, '../tools');
  p.moving('@upload from/b.bin %DIR/random', FAR);
  await runUpload(p);
  assert.ok(statSync(p.path('unpacked')).size < 300_000);
});

for (const [missing, { compares, gzips }] of [
  [['openssl', 'sha256sum', 'shasum'], { gzips: true }],
  [['openssl', 'shasum', 'base64'], { compares: true, gzips: true }],
  [['stat'], { gzips: true }],
  [['touch'], { gzips: true }],
  [['sed', 'cut', 'tr'], { gzips: true }],
  [['gzip'], { compares: true }],
  [['dd'], { compares: true }],
]) {
  transferScenario(`a server without ${missing.join(', ')} still gets the upload`, async (p) => {
    await removeTools(p, missing);
    p.write('from/sub/old.js', 'old');
    await p.shell('cp -r from basis; cp -r from to; touch -d 2031-01-01 from/sub/old.js');
    p.giveToDeploy('to');
    p.write('from/new.js', TEXT.slice(0, 400_000));
    for (const to of ['to', 'new']) {
      p.moving(`@upload from %DIR/${to} basis:%DIR/basis`);
      const { changed, wireBytes } = await runUpload(p);
      assertArrived(p, to);
      assert.equal([changed, wireBytes < 400_000], [compares ? 1 : 2, Boolean(gzips)]);
    }
  });
}

for (const missing of ['shasum', 'base64']) {
  transferScenario(`a background job that prints does not disturb the answers, without ${missing}`, async (p) => {
    await removeTools(p, [missing]);
    for (let n = 0; n < 1500; n++) p.write(`from/two\nlines/${'long-name-'.repeat(6)}${n}`, `${n}`);
    await p.shell('cp -r from basis; cp -r from to');
    p.giveToDeploy('to');
    p.file(`
      # @servers web=web
      # @task
      chatter() { while [ ! -e %DIR/done ] && [ -d %DIR ]; do printf '\\r'; done & }
      # @upload from %DIR/to delete
      # @upload from %DIR/new basis:%DIR/basis
      # @task
      t() { : > %DIR/done; }`);
    const { stdout } = await p.shell('set -o pipefail; scotty run chatter t --json | grep \'"event":"transfer"\'');
    assert.is(stdout.match(/"changed":0/g).length, 2);
    for (const to of ['to', 'new']) assertArrived(p, to);
  });
}

for (const [what, code, attributes] of [
  ['Ctrl+C', 130],
  ['a timeout', 124, 'timeout:3s'],
]) {
  transferScenario(`${what} stops an upload while the server is comparing, and its copies go`, async (p) => {
    for (const name of ['from/sub/a', 'basis/sub/a']) p.write(name, 'same');
    const hang = 'echo $$ > %DIR/hashing; while [ -d %DIR ]; do sleep 0.05; done';
    p.program('openssl', `case $* in */dev/null) exec ${tool('openssl')} "$@" ;; esac; ${hang}`, '../tools');
    p.moving('@upload from %DIR/to basis:%DIR/basis', { attributes });
    const run = p.start('run t');
    const pid = await p.appears('hashing');
    if (!attributes) run.signal('SIGINT');
    await run.exits(code);
    p.traced();
    assert.equal([isAlive(pid), pathsIn(p, 'to')], [false, []]);
  });
}

transferScenario('a local task compares too', async (p) => {
  writeBlobs(p, ['a', 'sub/b']);
  await p.shell('cp -r from basis; echo new > from/a');
  p.moving('@upload from to basis:basis', { hosts: 'local' });
  assert.is((await runUpload(p)).changed, 1);
  assertArrived(p);
});

transferScenario('hosts that share a disk can upload to one folder at once, with delete', async (p) => {
  for (const name of ['from/sub/a', 'from/b']) p.write(name, 'new');
  p.write('to/.scotty-upload.0123/left', 'by a killed upload');
  p.giveToDeploy('to');
  // The second host lists TO while the first one's files are waiting there.
  const waitFor = (name) => `until [ -e %DIR/${name} ] || [ ! -d %DIR ]; do sleep 0.05; done`;
  standInForTar(p, `real "$@" && touch %DIR/staged && ${waitFor('listed')}`);
  const find = `mkdir %DIR/first 2>/dev/null && exec ${tool('find')} "$@"
    ${waitFor('staged')}; ${tool('find')} "$@" && touch %DIR/listed`;
  p.program('find', find, '../tools');
  p.moving('@upload from %DIR/to delete', { hosts: 'web1,web2', attributes: 'parallel' });
  await p.run('run t');
  assertArrived(p);
});

transferScenario('an upload whose waiting files are removed by somebody else fails', async (p) => {
  p.write('from/sub/a', 'new');
  p.write('from/z', 'new');
  await p.shell('mkdir -p to/sub');
  p.giveToDeploy('to');
  standInForTar(
    p,
    'real "$@"; for stage in .scotty-upload.* sub/.scotty-upload.*; do [ -e "$stage/${stage##*/}" ] || rm -r "$stage"; done',
  );
  p.moving('@upload from %DIR/to');
  await p.refuses('run t', 'Something removed');
  assert.equal(pathsIn(p, 'to'), ['sub']);
});

onEveryServer('a full disk spoils no file, in TO or in the basis', async (p) => {
  for (const name of 'abcdef') p.write(`old/sub/${name}`, randomBytes(100_000));
  await p.shell('cp -r old from');
  for (const name of 'abc') p.write(`from/sub/${name}`, randomBytes(200_000));
  p.file(`
    # @servers web=web
    # @task
    fill() { mkdir %DIR/disk; sudo /bin/mount -t tmpfs -o size=800k none %DIR/disk; cp -r %DIR/old %DIR/disk/live; }
    # @upload from %DIR/disk/live
    # @task
    over() { echo over >> %TRACE; }
    # @upload from %DIR/disk/new basis:%DIR/disk/live
    # @task
    beside() { echo beside >> %TRACE; }
    # @task
    look() { cp -r %DIR/disk %DIR/after; }`);
  (await p.start('run fill over beside look --continue').exits()).says('upload failed', 'space left');
  p.traced();
  assert.equal(snapshot(p, 'after/live'), snapshot(p, 'old'));
  assert.equal(readdirSync(p.path('after/new')), []);
});

test.run();
