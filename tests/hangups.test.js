// The interrupts that take more than Scotty with them: a closed terminal, and a CI runner's cancel.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

const ORDINARY = { ordinary: true };

const file = (address, attributes = '') => `
  # @servers web=${address}
  # @task on:web
  first() { echo first >> %TRACE; }
  # @task on:web retry:2 rescue:mend lock:shop ${attributes}
  slow() { [ -e %DIR/pid ] || sh -c 'echo $$ > %DIR/pid; exec sleep 60'; echo slow >> %TRACE; }
  # @task on:web
  mend() { echo mend >> %TRACE; }
  # @error
  failed() { echo "error $SCOTTY_TASK" | tee -a %TRACE; }
  # @finished
  end() { sleep 0.3; echo "finished $SCOTTY_EXIT_CODE" >> %TRACE; }`;

/** Scotty is started through this, so that the test knows its id wherever it runs. */
const NOTING_PID = `sh -c 'echo $$ > scotty-pid; exec scotty "$@"' sh`;

async function closeTerminal(p, terminal) {
  const scotty = await p.appears('scotty-pid');
  terminal.tmux('new-window', '-d', 'sleep 120');
  terminal.tmux('kill-window', '-t', ':0');
  await until(() => !isAlive(scotty));
}

/** The processes below one that the test has started, children first. */
function descendantsOf(pid) {
  const listing = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' });
  const rows = [...listing.matchAll(/(\d+) +(\d+)/g)].map((row) => row.slice(1).map(Number));
  const below = (parent) => rows.filter((row) => row[1] === parent).flatMap(([child]) => [...below(child), child]);
  return below(pid);
}

async function cancelLikeGitLab(run) {
  for (const pid of descendantsOf(run.child.pid)) {
    try {
      process.kill(pid, 'SIGTERM');
    } catch {
      // It has ended with its child.
    }
  }
  // Long enough for Scotty to see its children go before it learns why.
  await sleep(300);
  run.child.kill('SIGTERM');
}

async function checkResumes(p, code) {
  assert.not.ok(isAlive(p.read('pid')), 'the task is still running');
  p.traced('first', 'error slow', `finished ${code}`);
  await p.terminal('scotty run first slow --resume').exits(0);
  p.traced('slow', 'finished 0');
}

for (const [name, address, attributes] of [
  ['a remote task', 'web'],
  ['a local task', 'local'],
  ['a tty task', 'web', 'tty'],
]) {
  scenario(
    `closing the terminal stops ${name}, the hooks run, and the run can be resumed`,
    async (p) => {
      p.file(file(address, attributes));
      const terminal = p.terminal(`${NOTING_PID} run first slow`);
      await p.appears('pid');
      await closeTerminal(p, terminal);
      await checkResumes(p, 129);
    },
    ORDINARY,
  );
}

scenario('closing the terminal stops a command of exec that has the keyboard as its stdin', async (p) => {
  p.file('# @servers web=web');
  p.write('command', `trap 'sleep 0.5; echo cleaned >> %TRACE' TERM; echo $$ > %DIR/pid; sleep 60 & wait`);
  const terminal = p.terminal(`${NOTING_PID} exec -- bash ${p.path('command')} 2>errors`);
  const pid = await p.appears('pid');
  await closeTerminal(p, terminal);
  assert.not.ok(isAlive(pid));
  assert.match(p.read('errors'), 'interrupted');
  p.traced('cleaned');
});

scenario("closing the terminal still runs an Envoy file's hooks", async (p) => {
  p.blade(`
    @servers(['web' => 'web'])
    @task('t')
      sh -c 'echo $$ > %DIR/pid; exec sleep 60'
    @endtask
    @finished
      file_put_contents('%TRACE', "finished $exitCode\\n");
    @endfinished`);
  const terminal = p.terminal(`${NOTING_PID} run t`);
  const pid = await p.appears('pid');
  await closeTerminal(p, terminal);
  assert.not.ok(isAlive(pid));
  p.traced('finished 129');
});

scenario('a closed terminal or a TERM at a question ends Scotty, and nothing runs', async (p) => {
  p.file('# @servers web=web\n# @task on:web confirm="Really?"\nt() { echo ran >> %TRACE; }');
  const signalled = p.terminal(`${NOTING_PID} run t`);
  await signalled.shows('Really?');
  process.kill(Number(p.read('scotty-pid')), 'SIGTERM');
  await signalled.exits(143);
  const closed = p.terminal(`${NOTING_PID} run t`);
  await closed.shows('Really?');
  await closeTerminal(p, closed);
  p.traced();
});

scenario('a second SIGHUP does not cut a clean-up short', async (p) => {
  p.file(`
    # @servers web=web
    # @task on:web
    t() { trap 'echo x > %DIR/cleaning; sleep 1; echo cleaned >> %TRACE' TERM; echo x > %DIR/started; sleep 60 & wait; }`);
  const run = p.start('run t');
  await p.appears('started');
  run.signal('SIGHUP');
  await p.appears('cleaning');
  await sleep(150);
  run.signal('SIGHUP');
  await run.exits(129);
  p.traced('cleaned');
});

for (const address of ['web', 'behind', 'local']) {
  scenario(
    `TERM to every process, children first, is an interrupt for a task on ${address}`,
    async (p) => {
      p.file(file(address));
      const run = p.start('run first slow');
      await p.appears('pid');
      await cancelLikeGitLab(run);
      (await run.exits(143)).says('interrupted').never('may still', 'was lost');
      await checkResumes(p, 143);
    },
    ORDINARY,
  );
}

scenario(
  'a new login that reaches another machine stops nothing there',
  async (p) => {
    p.file('# @servers web=web\n# @task on:web\nt() { echo $$ > %DIR/pid; while [ -d %DIR ]; do sleep 0.1; done; }');
    const run = p.start('run t');
    const pid = await p.appears('pid');
    p.configure('SetEnv HOSTNAME=another');
    await cancelLikeGitLab(run);
    (await run.exits(143)).says('was lost');
    assert.is(p.server.logins(), 2);
    assert.ok(isAlive(pid));
  },
  { settings: ['AcceptEnv HOSTNAME'] },
);

test.run();
