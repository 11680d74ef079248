import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario as anyScenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

const scenario = (name, body) => anyScenario(name, body, { ordinary: true });

const FILE = `
  # @servers web=far1,far2
  # @macro deploy lock:shop quick hold quick
  # @macro idle lock:shop quick wait quick
  # @task on:web once
  quick() { echo quick >> %TRACE; }
  # @task on:web once
  hold() { echo $$ > %DIR/pid; until [ -e %DIR/go ]; do sleep 0.05; done; }
  # @task on:local
  wait() { echo $$ > %DIR/pid; until [ -e %DIR/go ]; do sleep 0.05; done; sleep 0.5; }
  # @task on:web lock:shop
  probe() { :; }
  # @task on:web lock:other
  other() { :; }
  # @task on:web once lock:shop
  daemon() { (while [ -d %DIR ]; do sleep 0.1; done) & }`;
const folder = (p, name = 'shop') => p.path(`../server/home/.scotty/locks/${hostname()}/${name}`);
const becomesFree = (p) => until(async () => (await p.start('run probe').exits()).code === 0);

for (const flags of ['', '--no-reuse']) {
  scenario(`a second run is refused and told who holds the lock ${flags}`, async (p) => {
    p.file(FILE);
    const run = p.start(`run deploy ${flags}`);
    await p.appears('pid');
    p.traced('quick');
    await p.refuses(
      'run deploy',
      'lock shop',
      `${(await p.shell('id -un')).stdout.trim()}@${hostname()}`,
      /running deploy\) since 20/,
    );
    await p.run('run other');
    await p.run('run hold --pretend');
    p.write('go', '');
    await run.exits(0);
    assert.equal(readdirSync(folder(p)), []);
    await p.run('run daemon');
    await p.run('run probe');
  });
}

scenario('Ctrl+C frees the lock at once', async (p) => {
  p.file(FILE);
  const run = p.start('run deploy');
  await p.appears('pid');
  run.signal('SIGINT');
  await run.exits(130);
  await p.run('run probe');
});

for (const [what, strike] of [
  ['SIGKILL', (_, run) => run.signal('SIGKILL')],
  ['a lost connection', (p) => p.relay.cut()],
]) {
  scenario(`after ${what} the lock lasts exactly as long as the task`, async (p) => {
    p.file(FILE);
    const run = p.start('run deploy');
    const pid = await p.appears('pid');
    strike(p, run);
    await run.exits();
    (await p.run('run probe', 1)).says('is held');
    assert.ok(isAlive(pid));
    p.write('go', '');
    await becomesFree(p);
    p.traced('quick');
  });
}

scenario('losing the lock between tasks stops the run, --continue or not', async (p) => {
  p.file(FILE);
  const run = p.start('run idle --continue');
  await p.appears('pid');
  p.relay.cut();
  p.write('go', '');
  (await run.exits(255)).says('held the lock');
  p.traced('quick');
  await p.run('run idle --resume');
  p.traced('quick');
});

scenario('of runs that start together, exactly one gets the lock', async (p) => {
  p.file(FILE);
  const runs = Array.from({ length: 5 }, () => p.start('run deploy'));
  await until(() => runs.filter(({ code }) => code === 1).length === 4);
  p.write('go', '');
  await Promise.all(runs.map((run) => run.exits()));
  p.traced('quick', 'quick');
});

scenario(
  'an entry in format version 1 holds while its process lives, and not for a new process with its id',
  async (p) => {
    p.file(FILE);
    const stamp = (
      await p.shell(`echo "$(cut -c1-8 /proc/sys/kernel/random/boot_id)-$(cut -d' ' -f22 /proc/${process.pid}/stat)"`)
    ).stdout.trim();
    const holder = {
      version: 1,
      user: 'deploy',
      host: 'ci',
      pid: 7,
      targets: ['ship'],
      since: '2026-01-02T03:04:05.000Z',
    };
    const entry = (name) => `../server/home/.scotty/locks/${hostname()}/shop/0123456789abcdef.${process.pid}.${name}`;
    p.write(entry(`${stamp}1`), `${JSON.stringify(holder)}\n`);
    p.giveToDeploy('../server/home');
    await p.run('run probe');
    p.write(entry(stamp), `${JSON.stringify(holder)}\n`);
    await p.refuses('run probe', 'deploy@ci', 'since 2026-01-02 03:04:05 UTC');
  },
);

scenario("a lock's name is only a name, and a lock that cannot be made runs nothing", async (p) => {
  p.file('# @servers web=web\n# @task lock:$NAME\nt() { echo ran >> %TRACE; }');
  await p.run(['run', 't', '--name=../$(x) é']);
  await p.run(['run', 't', `--name=${'long/'.repeat(80)}`]);
  p.traced('ran', 'ran');
  assert.ok(readdirSync(folder(p, '')).includes('%2E%2E%2F%24%28x%29%20%C3%A9'));
  p.write('../server/home/.bashrc', 'HOME=/dev/null\n');
  await p.refuses('run t --name=x', 'Cannot take the lock');
});

scenario('a lock goes when the network falls silent in the middle of an upload', async (p) => {
  // Stands before ssh: it shortens the two minutes, and passes nothing on after the first megabyte.
  p.write(
    'silence.cjs',
    `let sent = 0;
    process.stdin.setEncoding('latin1').on('data', (text) => {
      sent += text.length;
      if (sent < 1e6) process.stdout.write(text.replace('expire-after 120', 'expire-after  10'), 'latin1');
      else require('node:fs').writeFileSync('%DIR/silent', 'x');
    });`,
  );
  p.program('ssh', `'${process.execPath}' %DIR/silence.cjs | %ROOT/bin/ssh "$@"`, 'faulty');
  p.write('big', randomBytes(5e6));
  p.file(`${FILE.replace('far1,far2', 'far')}\n  # @upload big %DIR/there\n  # @task on:web lock:shop\n  up() { :; }`);
  p.start('run up', { env: { PATH: `${p.path('faulty')}:${p.env.PATH}` } });
  await p.appears('silent');
  await becomesFree(p);
  assert.not.ok(p.has('there'));
});

test.run();
