import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const rolling = (hosts, attributes, more = '') => `
  # @servers web=${hosts} balancer=web9
  # @macro roll ${attributes} drain migrate update undrain
  step() { [ ! -e "%DIR/$SCOTTY_TASK-$SCOTTY_HOST" ] || exit 6; echo "$SCOTTY_TASK $*" >> %TRACE; }
  # @task on:balancer
  drain() { step "$SCOTTY_BATCH"; }
  # @task on:web once
  migrate() { step "$SCOTTY_HOST"; }
  # @task on:web
  update() { step "of $SCOTTY_BATCH"; }
  # @task on:local
  undrain() { step "$SCOTTY_BATCH"; }
  # @task on:web
  revert() { step "$SCOTTY_HOST"; }
  ${more}`;
const wave = (...hosts) => [
  `drain ${hosts.join(' ')}`,
  ...hosts.map(() => `update of ${hosts.join(' ')}`),
  `undrain ${hosts.join(' ')}`,
];
const firstWave = (...hosts) => wave(...hosts).toSpliced(1, 0, `migrate ${hosts[0]}`);

scenario('each wave goes through every step, and a balancer stays whatever is chosen', async (p) => {
  p.file(rolling('web1,web2,web3', 'batch:2 over:web'));
  (await p.run('run roll')).says('Wave 1 of 2  web1, web2', 'roll: 3 ok', /update +ok +\S+ +2 waves/);
  p.traced(...firstWave('web1', 'web2'), ...wave('web3'));
  await p.run('run roll --only=web3');
  p.traced(...firstWave('web3'));
  await p.run('run roll --except=web1 --except=balancer');
  p.traced(...firstWave('web2', 'web3'));
  await p.refuses('run roll --only=balancer', 'No host is left');
  p.file(rolling('web1,web2,web3,web4', 'batch : 50% over = web'));
  await p.run('run roll');
  p.traced(...firstWave('web1', 'web2'), ...wave('web3', 'web4'));
});

scenario("a wave's hosts run at once, and a step on some hosts runs only in their waves", async (p) => {
  p.file(`
    # @servers web=web1,web2,web3,web4 cron=web3,web4
    # @macro roll batch:2 over:web meet schedule elect
    # @task on:web
    meet() { touch %DIR/$SCOTTY_HOST; for host in $SCOTTY_BATCH; do until [ -e %DIR/$host ]; do sleep 0.05; done; done; }
    # @task on:cron
    schedule() { echo "schedule $SCOTTY_BATCH" >> %TRACE; }
    # @task on:cron once
    elect() { echo "elect $SCOTTY_HOST" >> %TRACE; }`);
  await p.run('run roll');
  p.traced('schedule web3 web4', 'schedule web3 web4', 'elect web3');
});

scenario('a failure ends the roll even with --continue, and --resume goes on with that wave', async (p) => {
  p.file(rolling('web1,web2,web3,web4,web5', 'batch:2 over:web', '# @task on:local\n  after() { step it; }'));
  p.write('update-web4', '');
  const run = await p.run('run roll after --continue', 6);
  run.says('2 ok, 1 failed, 2 unfinished', 'in wave 2 of 3', 'scotty run roll after --resume --continue');
  p.traced(...firstWave('web1', 'web2'), 'drain web3 web4', 'update of web3 web4', 'after it');
  await p.shell('rm update-web4');
  (await p.run('run roll after --resume')).says('Wave 2 of 3').never('Wave 1');
  p.traced('update of web3 web4', 'undrain web3 web4', ...wave('web5'));
});

scenario("the macro's rescue is for the failed wave alone, and an outer one for every host", async (p) => {
  p.file(rolling('web1,web2,web3', 'batch:1 over:web rescue:revert', '# @macro all rescue:revert roll'));
  p.write('update-web2', '');
  await p.run('run roll', 6);
  p.traced(...firstWave('web1'), 'drain web2', 'revert web2');
  await p.run('run all', 6);
  p.traced(...firstWave('web1'), 'drain web2', 'revert web2', 'revert web1', 'revert web2', 'revert web3');
  await p.shell('rm update-web2');
  await p.run('run roll --resume');
  p.traced(...wave('web2'), ...wave('web3'));
  await p.run('run all --resume');
  p.traced(...firstWave('web1'), ...wave('web2'), ...wave('web3'));
});

scenario('hosts that are down go before the waves are cut, and --resume does their share', async (p) => {
  p.file(rolling('off1,web1,off2,web2,web3', 'batch:2 over:web lock:shop'));
  (await p.run('run roll', 255)).says('started on no host', '--skip-unreachable');
  p.traced();
  (await p.run('run roll --skip-unreachable', 255)).says('3 ok, 2 unreachable', 'web:off1, web:off2');
  p.traced(...firstWave('web1', 'web2'), ...wave('web3'));
  p.configure(`Host off2\n  Port ${p.server.port}`);
  await p.run('run roll --resume --skip-unreachable', 255);
  p.traced(...wave('off2'));
  p.configure(`Host off1\n  Port ${p.server.port}`);
  await p.run('run roll --resume');
  p.traced(...wave('off1'));
});

scenario('a host that was drained and then died is not put back until it has had its steps', async (p) => {
  p.file(rolling('off1,web1,web2', 'batch:2 over:web'));
  await p.run('run roll', 255);
  p.traced('drain off1 web1');
  await p.run('run roll --resume --skip-unreachable', 255);
  p.traced('migrate web1', 'update of web1', 'undrain web1', ...wave('web2'));
  p.configure(`Host off1\n  Port ${p.server.port}`);
  await p.run('run roll --resume');
  p.traced('update of off1', 'undrain off1');
});

scenario('a wave that fails in its first step is resumed as it was, and only as a roll', async (p) => {
  const file = rolling('web1,web2,web3,web4', 'batch:2 over:web').replace('drain migrate update', 'update drain');
  p.file(file);
  p.write('update-web1', '');
  await p.run('run roll', 6);
  await p.run('run roll --resume', 6);
  p.traced('update of web1 web2');
  p.file(file.replace('batch:2 over:web', ''));
  await p.refuses('run roll --resume', 'hosts have changed');
});

scenario("a wave's rescue gets no other wave's exports, and a withheld one names the wave", async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @option stage=trial
    # @macro roll batch:1 rescue:back first look
    # @task rescue:back
    first() { [ $SCOTTY_HOST = web1 ] || [ ! -e %DIR/sick ]; }
    # @task export:SEEN
    look() { SEEN=$SCOTTY_HOST; [ $SCOTTY_HOST = web1 ] || hold; }
    # @task rescue:back
    alone() { hold; }
    # @task
    back() { echo "$SCOTTY_HOST [$SEEN]" >> %TRACE; }
    hold() { echo x > %DIR/$SCOTTY_TASK; sleep 60; }`);
  p.write('sick', '');
  await p.run('run roll', 1);
  p.traced('web2 []', 'web2 []');
  await p.shell('rm sick');
  for (const [line, task, advice] of [
    ['run roll', 'look', 'do what back does on web2.'],
    ['run alone --stage=live --only=web2', 'alone', 'scotty run back --stage=live --only=web2'],
  ]) {
    const run = p.start(line);
    await p.appears(task);
    run.signal('SIGINT');
    (await run.exits(130)).says(advice);
  }
});

scenario('a roll does not begin without its balancer', async (p) => {
  p.file(rolling('web1,web2', 'batch:1 over:web rescue:revert').replace('web9', 'off9'));
  (await p.run('run roll --skip-unreachable --continue', 255)).says('drain has no host left');
  p.traced();
});

scenario("exports and hooks see their own wave's values, under a lock that lasts the whole roll", async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @macro roll batch:1 lock:shop ticket look tell
    # @task on:local export:TICKET
    ticket() { TICKET=for-$SCOTTY_BATCH; }
    # @task on:web export:SEEN
    look() { SEEN="$TICKET on $SCOTTY_HOST"; }
    # @task on:local
    tell() { ! scotty run rival 2>/dev/null; echo "$SEEN" >> %TRACE; }
    # @task on:web lock:shop
    rival() { echo rival >> %TRACE; }
    # @after
    note() { [ "$SCOTTY_TASK" != look ] || echo "after $SCOTTY_BATCH" >> %TRACE; }`);
  await p.run('run roll');
  p.traced('after web1', 'for-web1 on web1', 'after web2', 'for-web2 on web2');
});

scenario('--pretend, --json and tasks show the waves', async (p) => {
  p.file(rolling('web1,web2,web3', 'batch:2 over:web'));
  (await p.run('run roll --pretend')).says('Wave 2 of 2', "SCOTTY_BATCH='web3'");
  p.traced();
  const run = await p.run('run roll --json');
  assert.equal(run.events('wave-start').at(-1), {
    event: 'wave-start',
    macro: 'roll',
    wave: 2,
    waves: 2,
    hosts: ['web3'],
  });
  const ends = run.events('task-end').map(({ step, wave }) => `${wave}.${step}`);
  assert.equal(ends, ['1.1', '1.2', '1.3', '1.4', '2.1', '2.3', '2.4']);
  assert.equal(run.events('roll-end')[0].counts, { ok: 3, failed: 0, unreachable: 0, unfinished: 0 });
  (await p.run('tasks')).says('batch:2 over:web');
});

scenario('a roll that is not clear is refused, and a defined name wins over a new attribute', async (p) => {
  for (const [attributes, more, words] of [
    ['batch:1', '', 'does not say which hosts it rolls over'],
    ['over:web', '', 'has over: but no batch:'],
    ['batch:0 over:web', '', 'needs a count'],
    ['batch:1 over:wbe', '', 'Did you mean web?'],
    ['batch:1 over:web inner', '# @macro inner batch:1 update', 'inside roll, which rolls too'],
    ['rescue:inner', '# @macro inner batch:1 update', 'cannot be the rescue'],
  ]) {
    p.file(rolling('web1,web2', attributes, more));
    await p.refuses('run roll', words);
  }
  p.file(
    '# @macro all batch:2 hidden\n# @task\nbatch:2() { echo b >> %TRACE; }\n# @task\nhidden() { echo h >> %TRACE; }',
  );
  await p.run('run all');
  p.traced('b', 'h');
});

scenario("an outer macro's on: moves the roll, and a Blade story rolls only with over", async (p) => {
  p.file(rolling('web1,web2', 'batch:1 over:web', '# @servers trial=web5\n  # @macro rehearse on:trial roll'));
  await p.run('run rehearse');
  p.traced(...firstWave('web5'));
  const story = (options) => `
    @servers(['web' => ['web1', 'web2']])
    @story('roll', [${options}])
      a
      b
    @endstory
    @task('a') echo a $SCOTTY_BATCH >> %TRACE @endtask
    @task('b') echo b $SCOTTY_BATCH >> %TRACE @endtask`;
  p.blade(story("'batch' => 1"));
  await p.run('run roll --conf=Envoy');
  p.traced('a', 'a', 'b', 'b');
  p.blade(story("'batch' => 1, 'over' => 'web'"));
  await p.run('run roll --conf=Envoy');
  p.traced('a web1', 'b web1', 'a web2', 'b web2');
});

scenario('the live view names the wave, and thirty waves end in a table of two rows', async (p) => {
  const hosts = Array.from({ length: 30 }, (_, index) => `web${index + 1}`);
  p.file(`
    # @servers web=${hosts}
    # @macro roll batch:1 over:web first second
    # @task on:local
    first() { [ $SCOTTY_BATCH != web7 ] || until [ -e go ]; do sleep 0.05; done; }
    # @task on:local
    second() { :; }`);
  const terminal = p.terminal('scotty run roll', { columns: 60 });
  await terminal.shows(/wave 7\/30 +first/);
  p.write('go', '');
  await terminal.exits(0);
  assert.match(terminal.screen(), /30 ok\n\n {2}✓ first .*30 waves\n {2}✓ second .*30 waves\n\nDone/);
});

scenario("a finished wave's logins are let go, and a far wave's are not yet made", async (p) => {
  p.file(`
    # @servers web=web1,web2,web3,web4,web5,web6,web7,web8
    # @macro roll batch:1 t
    # @task
    t() { [ $SCOTTY_HOST != web3 ] || { echo x > %DIR/third; until [ -e %DIR/go ]; do sleep 0.05; done; }; }`);
  const run = p.start('run roll');
  await p.appears('third');
  const open = async () => (await p.shell(`pgrep -a -x ssh -P ${run.child.pid}`)).stdout.match(/web\d/g).sort().join();
  await until(async () => (await open()) === 'web3,web4,web5');
  p.write('go', '');
  await run.exits(0);
  assert.is(p.server.logins(), 8);
});

scenario('the limit on steps counts them before waves are cut', async (p) => {
  const hosts = Array.from({ length: 2000 }, (_, index) => `web${index}`);
  p.file(`
    # @servers web=${hosts} balancer=far
    # @macro roll batch:1 over:web drain t t t t t t
    # @task on:web
    t() { :; }
    # @task on:balancer,local once
    drain() { :; }`);
  const run = await p.run('run roll --pretend --json');
  assert.is(run.events('script').length, 12_001);
});

scenario('a server that is only partly rolled is refused, as its other hosts would run in every wave', async (p) => {
  p.file(`
    # @servers web=$HOSTS canary=web1,web2
    # @macro partly batch:1 over:canary update
    # @macro whole batch:1 over:web update
    HOSTS=web1,web2,web3
    # @task on:web
    update() { echo $SCOTTY_HOST >> %TRACE; }`);
  await p.refuses('run partly', 'web3 would run it again in every wave', '--only');
  await p.run('run whole --only=web1,web2');
  p.traced('web1', 'web2');
});

test.run();
