import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const NOTE = 'note() { echo "$SCOTTY_TASK $SCOTTY_SERVER $SCOTTY_HOST" >> %TRACE; }';

scenario('a name never selects another server that has exactly the same addresses', async (p) => {
  p.file(`
    # @servers staging=web production=web web=web1,web2 web-1=web1
    ${NOTE}
    # @task on:staging
    preview() { note; }
    # @task on:production
    live() { note; }
    # @task on:production,staging
    either() { note; }
    # @task on:web
    all() { note; }`);
  for (const flag of ['--only=staging', '--only=stag*', '--except=production']) {
    await p.run(`run preview live either ${flag}`);
    p.traced('preview staging web', 'either staging web');
  }
  await p.refuses('run live --only=staging', 'matches no host');
  await p.run('run all --only=web-1');
  p.traced('all web web1');
  await p.run('run all --except=web-1');
  p.traced('all web web2');
});

scenario('--only and --except take wildcards, repeat, and spare local tasks unless they are named', async (p) => {
  p.file(
    `# @servers web=web1,web2,web3,far1\n${NOTE}\n# @task on:web\nt() { note; }\n# @task on:local\nbuild() { note; }`,
  );
  await p.run('run build t --only=web:web* --except=web1 --except=web2');
  p.traced('build local local', 't web web3');
  await p.run('run build t --except=local,*1,web2');
  p.traced('t web web3');
  await p.refuses('run t --except=web7', '--except=web7 matches no host');
  await p.refuses('run t --except=we.*', 'matches no host');
  await p.refuses('run build t --except=*', 'No host is left');
  await p.run(['exec', '--on=web4,web5', '--except=*4', '--', `echo $SCOTTY_HOST >> ${p.tracePath}`]);
  p.traced('web5');
});

scenario('a list of hosts may come from a file, however it was saved', async (p) => {
  p.file('# @servers web=$HOSTS\nHOSTS=$(cat hosts)\n# @task\nt() { echo $SCOTTY_HOST >> %TRACE; }');
  for (const text of [
    '# The shop\nweb1\n\nweb2  # new\n#web7\nweb3\n',
    '\ufeffweb1\r\nweb2\r\n\r\nweb3\r\n',
    'web1 web2,\tweb3',
  ]) {
    p.write('hosts', text);
    await p.run('run t');
    p.traced('web1', 'web2', 'web3');
  }
  p.file('# @servers web=$HOSTS\nHOSTS=("web1 # canary" "" web2)\n# @task\nt() { echo $SCOTTY_HOST >> %TRACE; }');
  await p.run('run t');
  p.traced('web1', 'web2');
  p.file('# @servers web=$HOSTS\nHOSTS=$(cat hosts)\n# @task\nt() { :; }');
  p.write('hosts', '# none yet\n');
  await p.refuses('run t', 'is empty');
  p.write('hosts', 'web1 -oProxyCommand=x');
  await p.refuses('run t', 'starts with "-"');
});

scenario('a secret list of hosts is masked host by host, and is not saved', async (p) => {
  p.file(
    '# @secret HOSTS\n# @servers shop=$HOSTS\n# @task\nt() { echo $SCOTTY_HOST | tee -a %TRACE; [ -e %DIR/mended ]; }',
  );
  const env = { HOSTS: 'web-hidden1 web-hidden2' };
  (await p.run('run t', 1, { env })).says('***').never('hidden');
  (await p.shell('cat ../state/scotty/*')).never('hidden');
  p.write('mended', '');
  (await p.run('run t --resume', 1, { env: { HOSTS: 'web-hidden2 web-hidden1' } })).says('hosts have changed');
  await p.run('run t --resume', 0, { env });
  p.traced('web-hidden1', 'web-hidden1', 'web-hidden2');
});

const SOME_DOWN = `
  # @servers web=off1,web1,off2,web2 db=off3
  # @macro all first second
  ${NOTE}
  # @task on:web once
  first() { note; }
  # @task on:web
  second() { note; [ ! -e %DIR/sick ] || exit 7; }
  # @task on:db
  backup() { note; }
  # @before
  check() { [ "$SCOTTY_EXIT_CODE" = 0 ]; }
  # @error
  failed() { echo "error $SCOTTY_EXIT_CODE" >> %TRACE; }`;

scenario('--skip-unreachable names the hosts that it left out, and --resume does their share', async (p) => {
  p.file(SOME_DOWN);
  (await p.run('run second', 255)).says('second started on no host', '--skip-unreachable', '2 unreachable, 2 not run');
  p.traced('error 255');
  const run = await p.run('run all --skip-unreachable', 255);
  run.says('2 ok, 2 unreachable', 'Cannot connect to web:off1, web:off2', 'scotty run all --resume --skip-unreachable');
  p.traced('first web web1', 'second web web1', 'second web web2', 'error 255');
  p.configure(`Host off*\n  Port ${p.server.port}`);
  await p.run('run all --resume');
  p.traced('second web off1', 'second web off2');
});

scenario('with --skip-unreachable, any other failure and a task with no host left still stop the run', async (p) => {
  p.file(SOME_DOWN);
  (await p.run('run backup second --skip-unreachable', 255)).says('backup has no host left');
  p.traced('error 255');
  p.write('sick', '');
  (await p.run('run second first --skip-unreachable', 7)).says('0 ok, 1 failed, 2 unreachable, 1 not run', 'web:off1');
  p.traced('second web web1', 'error 7');
});

scenario('a percentage counts the hosts that are up, and one that dies before its turn is left out', async (p) => {
  p.file(`
    # @servers web=web1,far1,web2,off1,off2,off3
    # @task batch:50%
    t() { echo $SCOTTY_HOST >> %TRACE; echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; }`);
  const run = p.start('run t --skip-unreachable');
  await p.appears('started');
  p.relay.stop();
  await until(async () => !(await p.shell(`pgrep -a -x ssh -P ${run.child.pid}`)).stdout.includes('far1'));
  await sleep(300);
  p.write('go', '');
  (await run.exits(255)).says('2 ok, 4 unreachable');
  p.traced('web1', 'web2');
});

scenario('a resumed run that cannot connect, and a rescue with no host, undo nothing', async (p) => {
  p.file(`
    # @servers web=web1,off1 db=web2
    # @macro deploy rescue:back migrate update
    # @macro other rescue:restore migrate fail
    ${NOTE}
    # @task on:web once
    migrate() { note; }
    # @task on:web
    update() { note; }
    # @task on:web
    back() { note; }
    # @task on:web
    fail() { [ -e %DIR/mended ]; }
    # @task on:db
    restore() { note; }`);
  await p.run('run deploy --skip-unreachable', 255);
  await p.run('run deploy --resume', 255);
  p.traced('migrate web web1', 'update web web1');
  (await p.run('run other --only=web1', 1)).says('restore  skipped');
  p.write('mended', '');
  await p.run('run other --resume');
  p.traced('migrate web web1');
});

scenario('the host that stands in for a once task holds its lock', async (p) => {
  p.file(`
    # @servers web=off1,web1 other=web2
    # @task on:web once lock:shop
    hold() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; }
    # @task on:other lock:shop
    rival() { :; }`);
  const run = p.start('run hold --skip-unreachable');
  await p.appears('started');
  await p.refuses('run rival', 'is held');
  p.write('go', '');
  (await run.exits(255)).never('--resume');
});

scenario('exec --group on one host still passes stdin on', async (p) => {
  (await p.run('exec --on=web --group -- cat', 0, { input: 'rows\n' })).says(/web.*\nrows\n/s);
});

scenario('exec --group prints each result once, the commonest first', async (p) => {
  const command = 'case $SCOTTY_HOST in web1) echo same; exit 3 ;; web2) echo other >&2 ;; *) echo same ;; esac';
  const run = await p.run(['exec', '--on=web1,web2,web3,web4,off', '--group', '--skip-unreachable', '--', command], 3);
  const blocks = [
    '── 2 hosts\n   web3, web4\nsame\n',
    '── 1 host, exit code 3\n   web1\nsame\n',
    '── 1 host\n   web2\nother\n',
  ];
  assert.is(run.stdout, blocks.join('\n'));
  assert.match(run.stderr, '3 ok, 1 failed, 1 unreachable');
});

scenario(
  'exec --group tells apart long results that differ only at the end, and says what it leaves out',
  async (p) => {
    const command = 'yes "$(printf %0999d 0)" | head -n 7000; [ $SCOTTY_HOST != web3 ] || echo end';
    const run = await p.run(['exec', '--on=web1,web2,web3', '--group', '--', command]);
    assert.equal(run.stdout.match(/^── .*/gm), ['── 2 hosts', '── 1 host']);
    run.says(/\[1\.4 MB more of stdout, compared but not shown\]/);
  },
);

scenario('exec takes --timeout, --batch and --tty', async (p) => {
  (await p.run('exec --on=web1,web2 --timeout=0.5s -- sleep 60', 124)).says('timed out on', '0 ok, 2 failed');
  const failFirst = `echo $SCOTTY_HOST >> ${p.tracePath}; [ $SCOTTY_HOST != web1 ]`;
  (await p.run(['exec', '--on=web1,web2,web3', '--batch=2', '--', failFirst], 1)).says('1 ok, 1 failed, 1 not run');
  p.tracedInAnyOrder('web1', 'web2');
  await p.refuses('exec --on=web --timeout=soon -- true', 'as in --timeout=30s');
  await p.refuses('exec --on=web --tty -- true', '--tty needs a terminal');
  const terminal = p.terminal(
    `scotty exec --on=web --tty -- 'read -rp "Word$((1 + 1)): " word; echo "$word" >> ${p.tracePath}'`,
  );
  await terminal.shows('Word2:');
  terminal.keys('typed', 'Enter');
  await terminal.exits(0);
  p.traced('typed');
});

scenario("a file's own option wins over a new flag", async (p) => {
  p.file('# @option except=\n# @option skip-unreachable\n# @task\nt() { echo "$EXCEPT $SKIP_UNREACHABLE" >> %TRACE; }');
  await p.run('run t --except=x --skip-unreachable');
  p.traced('x 1');
});

test.run();
