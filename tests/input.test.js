import { createHash } from 'node:crypto';
import { mkdirSync, symlinkSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { bashIn, isAlive, SERVER_BIN, seeded, tool } from './support/tools.js';

/** Every byte value, and text that would be an order if the dispatcher ever lost count. */
function awkwardBytes(size) {
  const random = seeded(size);
  const block = Buffer.from(Array.from({ length: 65_521 }, () => random.below(256)));
  block.write('\nend-input\nsignal KILL 1\n', 1000);
  return Buffer.alloc(size, block);
}

const SERVERS = {
  'GNU dd': () => {},
  'the dd of BusyBox': (p) => p.program('dd', `exec ${tool('busybox')} dd "$@"`, 'tools'),
  'a dd that has no iflag': (p) =>
    p.program('dd', `case "$*" in *iflag*) exit 1 ;; esac; exec ${tool('dd')} "$@"`, 'tools'),
  'no dd': (p) => {
    mkdirSync(p.path('tools'));
    symlinkSync(bashIn(SERVER_BIN).path, p.path('tools/bash'));
    symlinkSync(tool('sha256sum'), p.path('tools/sha256sum'));
    return 'alone';
  },
};

for (const [name, equip] of Object.entries(SERVERS)) {
  scenario(`stdin arrives whole on a server with ${name}`, async (p) => {
    const isAlone = equip(p) === 'alone';
    p.write('../server/home/.bashrc', `PATH=%DIR/tools${isAlone ? '' : ':$PATH'}\n`);
    for (const size of [0, 1, 262_144, isAlone ? 700_001 : 21_000_001]) {
      const input = awkwardBytes(size);
      const run = await p.run('exec --on=far -- sha256sum', 0, { input });
      assert.is(run.stdout, `${createHash('sha256').update(input).digest('hex')}  -\n`);
    }
  });
}

for (const host of ['web', 'local']) {
  scenario(`a command on ${host} that never reads its stdin can still be stopped`, async (p) => {
    const command = `echo $$ > ${p.path('pid')}; head -c 5000000 >/dev/null; echo x > ${p.path('fed')}; exec sleep 60`;
    const run = p.start(['exec', `--on=${host}`, '--', command], { input: awkwardBytes(40_000_000) });
    await p.appears('fed');
    run.signal('SIGINT');
    (await run.exits(130)).never('may still be running');
    assert.not.ok(isAlive(p.read('pid')));
  });

  scenario(`a command on ${host} may leave its stdin unread, and gets a line as soon as it is written`, async (p) => {
    const early = await p.run(`exec --on=${host} -- head -c 0`, 0, { input: awkwardBytes(20_000_000) });
    assert.is(early.text, '');
    const run = p.start(['exec', `--on=${host}`, '--', `while read -r name; do echo x > ${p.dir}/$name; done`], {
      input: null,
    });
    for (const name of ['one', 'two', 'three']) {
      run.child.stdin.write(`${name}\n`);
      await p.appears(name);
    }
    run.child.stdin.end();
    await run.exits(0);
  });
}

scenario('stdin and stdout can both be large at once', async (p) => {
  p.write('sent', awkwardBytes(30_000_000));
  await p.shell('scotty exec --on=web -- cat < sent | { sleep 1; cmp - sent; }');
});

test.run();
