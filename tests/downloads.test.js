import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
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

const leftovers = (p) => readdirSync(p.dir).filter((name) => name.startsWith('.scotty'));

onEveryServer('a folder arrives as it is, with any name, and again over itself', async (p) => {
  writeOddNames(p, 'from');
  p.write('from/blob', randomBytes(700_000), 0o751);
  await p.shell(`cd from; mkdir -m 700 private; ln blob twin; ln -s /nowhere dangling; ln -P dangling too
    truncate -s 1M holes; touch -d '2020-01-02 03:04:05' blob`);
  p.giveToDeploy('from');
  // Only the slow way needs it.
  p.program('base64.new', 'exit 1', '../tools');
  await p.shell('mv %ROOT/tools/base64.new %ROOT/tools/base64');
  for (const exclude of ['', 'exclude:nothing']) {
    p.moving(`@download %DIR/from copy/of ${exclude}`);
    await p.run('run t');
    assert.equal(snapshot(p, 'copy/of'), snapshot(p, 'from'));
  }
  assert.is(statSync(p.path('copy/of/blob')).mtimeMs, statSync(p.path('from/blob')).mtimeMs);
  assert.equal(leftovers(p), []);
});

onEveryServer('a single file goes to TO, into a folder, or to what a symlink points to', async (p) => {
  await p.shell('mkdir to; cd to; mkdir into; echo old > real; ln -s real link; ln -s ../real into/dump');
  p.moving(
    [
      "@download '-a\\nb' to/new/one",
      '@download ~/dump to/into',
      '@download dump to/made/',
      '@download dump to/link',
      '@download nothing to/real',
    ],
    { body: "echo rows > '-a\\nb'; chmod 4750 './-a\\nb'; ln -s './-a\\nb' dump" },
  );
  (await p.run('run t', 1)).says('t ran on web, but a download', 'There is no nothing', 'Scotty.sh:6');
  const rows = '750 rows\n';
  const folders = { into: '755', made: '755', new: '755' };
  const files = { 'into/dump': rows, 'made/dump': rows, 'new/one': rows, real: rows };
  assert.equal(snapshot(p, 'to'), { ...folders, ...files, link: '-> real' });
});

onEveryServer('exclude means what it does in an upload, and an excluded folder need not be readable', async (p) => {
  for (const name of [...EXCLUDED, ...NOT_EXCLUDED]) p.write(`from/${name}`, 'x');
  await p.shell('ln -f from/deep/x from/a/z; ln -f from/vé.1 from/v1.x');
  runAsRoot('chmod', '0', p.path('from/js/logs'));
  p.moving(`@download %DIR/from to ${EXCLUDE}`);
  await p.run('run t');
  assert.equal(filesIn(p, 'to'), NOT_EXCLUDED.toSorted());

  p.moving('@download %DIR/from other');
  (await p.start('run t').exits()).says('download from there failed', 'js/logs');
  runAsRoot('chmod', '755', p.path('from/js/logs'));
  assert.not.ok(p.has('other'));
});

onEveryServer('what a background job prints stays out, and a secret stays in', async (p) => {
  const content = Buffer.concat([Buffer.from('hunter-22'), randomBytes(1_500_000), Buffer.alloc(100_000)]);
  p.write('dump', content);
  p.file(`
    # @servers web=web
    # @secret TOKEN
    TOKEN=hunter-22
    # @download %DIR/dump quiet
    # @task
    quiet() { :; }
    # @download %DIR/dump noisy
    # @task
    noisy() { while [ -e %DIR/dump ]; do echo tick; sleep 0.001; done & }`);
  (await p.run('run quiet noisy')).never('hunter-22');
  for (const name of ['quiet', 'noisy']) assert.ok(readFileSync(p.path(name)).equals(content), name);
});

transferScenario('other bytes in the stream are noticed, even where the archive still reads well', async (p) => {
  p.write('dump', Buffer.concat([Buffer.alloc(2000, 'x'), Buffer.alloc(40_000)]));
  p.moving('@download %DIR/dump copy');
  for (const size of [5, 512, 10_240]) {
    const stray = `{ dd bs=1024 count=1 iflag=fullblock status=none; yes | head -c ${size}; cat; }`;
    standInForTar(p, `if mkdir %DIR/${size} 2>/dev/null; then real "$@" | ${stray}; else real "$@"; fi`);
    await p.run('run t');
    assert.is(p.read('copy'), p.read('dump'));
  }
});

transferScenario('a download fills the folder that is there, and follows no link in it', async (p) => {
  for (const name of ['from/sub/a', 'from/linked/a', 'from/file']) p.write(name, 'new');
  for (const name of ['to/sub/a', 'to/sub/other', 'outside/a']) p.write(name, 'old');
  await p.shell('chmod 2770 to/sub; ln -s ../outside to/linked; ln -s ../outside/a to/file');
  p.moving('@download %DIR/from to');
  await p.run('run t');
  const filled = { ...snapshot(p, 'from'), sub: '2770', 'sub/other': '644 old' };
  assert.equal(snapshot(p, 'to'), filled);

  await p.shell('echo newer > from/file; echo x > from/sub/z; mkdir to/sub/z');
  (await p.run('run t', 1)).says('cannot replace the folder');
  assert.equal(snapshot(p, 'to'), { ...filled, 'sub/z': statSync(p.path('to/sub/z')).mode.toString(8).slice(1) });

  await p.shell('rm from/sub/z; ln -s ../outside/a from/planted');
  p.moving(['@download %DIR/from to', '@download %DIR/from/file to/planted']);
  (await p.run('run t', 1)).says('symlink inside another download');
  assert.equal(snapshot(p, 'outside'), { a: '644 old' });
});

transferScenario('whatever the server sends, nothing is written outside TO', async (p) => {
  for (const name of ['outside/a', 'to/kept']) p.write(name, 'old');
  await p.shell(
    'mkdir from made; cd made; echo evil | tee f > other; ln f hard; ln -s %DIR/outside dir; ln -s %DIR/outside/a link',
  );
  const rename = (from, to, flags = '') => `--transform='s,^${from}$,${to},${flags}'`;
  const archives = [
    `${rename('f', '../outside/a')} f`,
    `${rename('f', 'x/../../../../outside/a')} f`,
    `${rename('f', '%DIR/outside/a')} f`,
    `--format=posix ${rename('f', `${'./'.repeat(200)}../../../outside/a`)} f`,
    `${rename('f', 'dir/a')} dir f`,
    `${rename('f', 'link')} link f`,
    `${rename('dir', '.')} ${rename('f', 'a')} dir f`,
    `${rename('f', '%DIR/outside/a', 'RS')} f hard`,
    `${rename('f', 'dir/a', 'RS')} dir f hard`,
    `${rename('f', 'link', 'RS')} ${rename('other', 'hard')} link f hard other`,
    `${rename('f', `${'a/'.repeat(20_000)}f`)} f`,
  ];
  for (const download of ['%DIR/from to', '%DIR/made/f to/kept']) {
    p.moving(`@download ${download}`);
    for (const words of archives) {
      standInForTar(p, `cd %DIR/made; real -cPf - ${words}`);
      (await p.run('run t', 1)).says('download from there failed').never('tar:');
      assert.equal([snapshot(p, 'outside'), snapshot(p, 'to')], [{ a: '644 old' }, { kept: '644 old' }], words);
    }
  }
});

transferScenario('a stream that is cut, or a tar that fails, changes nothing and runs nothing again', async (p) => {
  for (const name of ['from/a', 'from/b']) p.write(name, 'new');
  p.write('to/a', 'old');
  p.moving('@download %DIR/from to', { attributes: 'retry:2' });
  for (const script of ['real "$@" | head -c 1536', 'real "$@" | head -c 1200', 'real "$@"; exit 1', ':']) {
    standInForTar(p, script);
    await p.run('run t', 1);
    p.traced('body');
    assert.equal(snapshot(p, 'to'), { a: '644 old' });
  }
});

transferScenario('a log that grows meanwhile arrives as it was at the start', async (p) => {
  p.write('log', Buffer.alloc(1_000_000, 'x'));
  standInForTar(p, `{ real "$@"; echo $? > %DIR/code; } | ${stallAfter(1024)}; exit "$(cat %DIR/code)"`);
  p.moving('@download %DIR/log copy');
  const run = p.start('run t');
  await p.appears('stalled');
  await p.shell('echo more >> log; touch go');
  await run.exits(0);
  assert.equal([p.read('code'), p.read('copy').length], ['1\n', 1_000_000]);
});

for (const [what, code, disturb] of [
  ['an interrupt', 130, (_, run) => run.signal('SIGINT')],
  ['a cut connection', 255, (p) => p.relay.cut()],
  ['a timeout', 124, () => {}],
]) {
  transferScenario(`after ${what}, TO is whole and the body has run once`, async (p) => {
    standInForTar(p, `real "$@" | ${stallAfter(100_000)}`);
    for (const name of ['from/a', 'from/b']) p.write(name, Buffer.alloc(300_000, 'x'));
    p.write('to/a', 'old');
    for (const download of ['%DIR/from/a to/a', '%DIR/from to']) {
      rmSync(p.path('stalled'), { force: true });
      p.moving(`@download ${download}`, { hosts: 'far', attributes: `retry:1 ${code === 124 ? 'timeout:3s' : ''}` });
      const run = p.start('run t');
      await p.appears('stalled');
      disturb(p, run);
      await run.exits(code);
      p.traced('body');
      assert.equal(snapshot(p, 'to'), { a: '644 old' });
    }
  });
}

transferScenario('a disk that takes no more leaves TO whole', async (p) => {
  p.write('from/a', 'new');
  p.write('from/big', Buffer.alloc(3_000_000, 'x'));
  p.write('to/a', 'old');
  for (const download of ['%DIR/from/big to/a', '%DIR/from to', '%DIR/from to/new/folder']) {
    p.moving(`@download ${download}`);
    (await p.shell('ulimit -f 1000; scotty run t', 1)).says('EFBIG');
    assert.equal(snapshot(p, 'to'), { a: '644 old' });
  }
});

transferScenario('a rename that fails takes back those before it', async (p) => {
  for (const name of ['from/a', 'from/b/c', 'from/new', 'from/z/d']) p.write(name, 'new');
  for (const name of ['to/a', 'to/b']) p.write(name, 'old');
  p.moving('@download %DIR/from to', { hosts: 'local' });
  // Nothing can be renamed on to another disk.
  const script = 'cd "$0"; mkdir to/z; mount -t tmpfs none to/z; env "$@" scotty run t 2>&1; chown -R --reference=. ..';
  const settings = Object.entries(p.env).map((pair) => pair.join('='));
  assert.match(runAsRoot('unshare', '-m', 'sh', '-c', script, p.dir, ...settings), 'EXDEV');
  assert.equal(snapshot(p, 'to'), { a: '644 old', b: '644 old', z: '755' });
});

transferScenario('two hosts never get the same TO', async (p) => {
  await p.shell('mkdir logs; ln -s logs web1; ln -s logs web2');
  const file = (to) => `
    # @servers web=web1,web2
    # @task on:local export:STAMP
    stamp() { STAMP=today; }
    # @download %DIR/$NAME.log ${to}
    # @task on:web export:NAME,SAME
    t() { NAME=$SCOTTY_HOST SAME=x; echo $NAME > %DIR/$NAME.log; echo $NAME >> %TRACE; }`;
  for (const to of ['same', 'logs/$SCOTTY_SERVER', '$SCOTTY_HOST/../same', '$SCOTTY_HOST/a', 'logs/$STAMP']) {
    p.file(file(to));
    await p.refuses('run stamp t', 'would both download to', 'Scotty.sh:4');
  }
  await p.run('run stamp t --only=web2,local');
  p.file(file('logs/$STAMP-$NAME'));
  await p.run('run stamp t');
  p.file(file('logs/$SAME'));
  (await p.run('run stamp t', 1)).says('would both download to logs/x');
  const first = '644 web1\n';
  const second = '644 web2\n';
  assert.equal(snapshot(p, 'logs'), { today: second, 'today-web1': first, 'today-web2': second, x: first });
});

transferScenario('nothing is downloaded after a failed body, and a later task can upload a download', async (p) => {
  p.file(`
    # @servers web=web
    # @download dump here
    # @task on:web
    fetch() { echo rows > dump; exit "$CODE"; }
    # @upload here there
    # @task on:web
    send() { cat there >> %TRACE; }`);
  await p.run('run fetch send --code=3', 3);
  assert.not.ok(p.has('here'));
  await p.run('run fetch send --code=0');
  p.traced('rows');
});

transferScenario('in a roll, a path may use what differs from wave to wave', async (p) => {
  p.write('log', 'rows');
  p.file(`
    # @servers web=web1,web2
    # @task on:local export:WAVE
    name() { WAVE=wave-$SCOTTY_BATCH; }
    # @download %DIR/log to/$WAVE
    # @download %DIR/log to/$SCOTTY_BATCH
    # @task on:web
    fetch() { :; }
    # @macro roll batch:1 over:web name fetch`);
  await p.run('run roll');
  assert.equal(filesIn(p, 'to'), ['wave-web1', 'wave-web2', 'web1', 'web2']);
});

transferScenario('each transfer that has arrived is reported once, with its bytes', async (p) => {
  p.write('from/a', 'x'.repeat(1000));
  p.write('from/sub/b', 'x'.repeat(234));
  p.moving(['@upload from there', '@upload from/sub there delete', '@download there/b $SCOTTY_HOST']);
  const events = (await p.run('run t --json')).events('transfer');
  assert.equal(
    events.map(({ direction, to, bytes, deleted }) => [direction, to, bytes, deleted]),
    [
      ['upload', 'there', 1234, undefined],
      ['upload', 'there', 234, 3],
      ['download', 'web', 234, undefined],
    ],
  );
});

transferScenario(
  'two plain words that may be a comment stop the task before its body, unless the source is there',
  async (p) => {
    p.file('# @servers web=web\n# @download latest backup\n# @task\nt() { echo body >> %TRACE; }');
    await p.refuses('run t', 'If that line is a comment');
    p.write('../server/home/latest', 'rows');
    await p.run('run t');
    p.traced('body');
    assert.is(p.read('backup'), 'rows');
  },
);

test.run();
