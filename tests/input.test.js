import { createHash } from 'node:crypto';
import { mkdirSync, symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { sample } from './support/random.js';
import { bashIn, isAlive, SERVER_BIN, tool } from './support/tools.js';

/** Every byte value, and text that would be an order if the dispatcher ever lost count. */
function awkwardBytes(size) {
  const block = Buffer.from(sample(fc.nat(255), 65_521, size));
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

scenario('every host gets a file on stdin, from where it stands, and it is not used up', async (p) => {
  p.write('sent', awkwardBytes(3_000_001));
  const sum = createHash('sha256').update(awkwardBytes(3_000_001)).digest('hex');
  for (const flags of ['--on=web1,web2,local', '--on=web1,web2,local --batch=1 --json']) {
    await p.shell(`scotty exec ${flags} -- 'sha256sum >> %TRACE' < sent`);
    p.traced(`${sum}  -`, `${sum}  -`, `${sum}  -`);
  }
  p.write('lines', 'a\nb\n');
  const loop = `while read -r word; do scotty exec --on=web1,web2 -- "echo $word\\$(cat) >> %TRACE"; done < lines`;
  (await p.shell(loop)).never('warning');
  p.traced('ab', 'ab', 'b', 'b');
});

scenario('a pipe goes to every host with --stdin, and otherwise stays unread with a warning', async (p) => {
  const send = (flags) => `echo 'echo ran >> %TRACE' | { scotty exec ${flags} -- bash -s; cat; }`;
  (await p.shell(send('--on=web1,web2 --stdin'))).never('warning', 'echo ran');
  p.traced('ran', 'ran');
  await p.shell(send('--on=web1 --stdin --json'));
  p.traced('ran');
  for (const flags of ['--on=web1,web2', '--on=web1 --json']) {
    (await p.shell(send(flags))).says('warning', '--stdin', 'echo ran');
    p.traced();
  }
  (await p.shell('true | scotty exec --on=web1,web2 -- cat')).never('warning');
  (await p.run('exec --on=web1,web2 -- cat', 0, { input: null })).never('warning');
});

scenario('no host starts on a pipe that cannot be kept, or that is interrupted', async (p) => {
  const words = ['exec', '--on=web1,web2', '--stdin', '--', `echo ran >> ${p.tracePath}`];
  (await p.run(words, 1, { input: 'text', env: { TMPDIR: p.path('missing') } })).says('stdin cannot be kept');
  const run = p.start(words, { input: null });
  // More than a pipe holds, so the write ends only once Scotty is reading.
  await new Promise((written) => run.child.stdin.write(awkwardBytes(2_000_000), written));
  run.signal('SIGINT');
  (await run.exits(130)).says('nothing was run');
  p.traced();
});

test.run();
