import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario as anyScenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

const scenario = (name, body) => anyScenario(name, body, { ordinary: true });

const file = (on, child) => `
  # @servers web=web
  # @task on:${on} retry:2 rescue:next
  t() { sh -c '${child}; echo $$ > %DIR/child; while :; do sleep 0.1; done' & sh -c 'echo $$ > %DIR/pid; exec sleep 60'; echo past >> %TRACE; }
  # @task on:${on}
  next() { echo next >> %TRACE; }
  # @error
  failed() { echo "error $SCOTTY_TASK" >> %TRACE; }
  # @finished
  end() { echo "finished $SCOTTY_EXIT_CODE" >> %TRACE; }`;
const started = async (p) => {
  const pids = [await p.appears('pid'), await p.appears('child')];
  for (const name of ['pid', 'child']) rmSync(p.path(name));
  return pids;
};

for (const on of ['web', 'local']) {
  scenario(`INT and TERM stop the whole task on ${on}, and the last hooks run`, async (p) => {
    p.file(file(on, ':'));
    for (const [signal, code] of [
      ['SIGINT', 130],
      ['SIGTERM', 143],
    ]) {
      const run = p.start('run t next --continue');
      const pids = await started(p);
      run.signal(signal);
      (await run.exits(code)).says('interrupted', 'rescue of t was not run');
      assert.not.ok(pids.some(isAlive));
      p.traced('error t', `finished ${code}`);
    }
  });

  scenario(`Ctrl+C on a terminal stops a task on ${on}, and a second one kills what ignores TERM`, async (p) => {
    p.file(file(on, 'trap "echo got-term" TERM; trap "" INT'));
    const terminal = p.terminal('scotty run t next');
    const pids = await started(p);
    terminal.keys('C-c');
    await terminal.shows('got-term');
    await sleep(200);
    assert.ok(isAlive(pids[1]));
    terminal.keys('C-c');
    await terminal.exits(130);
    assert.not.ok(pids.some(isAlive));
    p.traced('error t', 'finished 130');
  });
}

scenario('what ignores TERM is killed without a second Ctrl+C', async (p) => {
  p.file(file('web', 'trap "" TERM INT'));
  const run = p.start('run t');
  const pids = await started(p);
  run.signal('SIGINT');
  await run.exits(130);
  assert.not.ok(pids.some(isAlive));
});

scenario("an interrupt spares an earlier task's background job", async (p) => {
  for (const on of ['web', 'local']) {
    p.file(
      `${file(on, ':')}\n# @task on:${on}\ndaemon() { (while [ -d %DIR ]; do sleep 0.1; done) >/dev/null 2>&1 & echo $! > %DIR/daemon; }`,
    );
    const terminal = p.terminal('echo $$ > shell; scotty run daemon t');
    await started(p);
    await p.shell('kill -TERM $(pgrep -P "$(cat shell)")');
    await terminal.exits(143);
    assert.ok(isAlive(p.read('daemon')), on);
  }
});

scenario('a task that traps TERM and exits 0 has still been interrupted', async (p) => {
  p.file(
    "# @servers web=web\n# @task\nt() { trap 'echo cleaned >> %TRACE; exit 0' TERM; echo x > %DIR/started; sleep 60 & wait; }",
  );
  const run = p.start('run t');
  await p.appears('started');
  run.signal('SIGINT');
  await run.exits(130);
  p.traced('cleaned');
});

scenario('the top level, a login and a last hook can each be interrupted', async (p) => {
  const waits = 'echo $$ > %DIR/pid; exec sleep 60';
  p.configure(`Host web9\n  ProxyCommand sh -c '${waits}'`);
  for (const [text, code] of [
    [`sh -c '${waits}'\n# @task\nt() { echo ran >> %TRACE; }`, 130],
    ['# @servers web=web9\n# @task\nt() { echo ran >> %TRACE; }', 130],
    [`# @task\nt() { :; }\n# @finished\nf() { sh -c '${waits}'; }`, 130],
  ]) {
    p.file(text);
    rmSync(p.path('pid'), { force: true });
    const run = p.start('run t');
    const pid = await p.appears('pid');
    run.signal('SIGINT');
    await run.exits(code);
    // ssh leaves its proxy command behind when it is ended before the handshake.
    if (isAlive(pid) && text.includes('web9')) process.kill(Number(pid));
    else assert.not.ok(isAlive(pid));
  }
  p.traced();
});

scenario("Ctrl+C on a terminal runs a local task's trap once and to its end, and spares an earlier job", async (p) => {
  for (const signals of ['INT TERM', 'EXIT']) {
    p.file(`
      # @task
      daemon() { (trap '' INT; sleep 60; :) >/dev/null 2>&1 & echo $! > daemon; }
      # @task
      t() { trap 'echo begin >> %TRACE; sleep 0.5; echo end >> %TRACE; exit 1' ${signals}; echo waiting; sleep 60; }`);
    const terminal = p.terminal('scotty run daemon t');
    await terminal.shows('│ waiting');
    terminal.keys('C-c');
    await terminal.exits(130);
    p.traced('begin', 'end');
    await p.shell('kill $(pgrep -P "$(cat daemon)")');
  }
});

scenario('a reader that has stalled does not keep an interrupted run from ending', async (p) => {
  p.file(
    '# @servers web=web\n# @task\nt() { yes & sleep 1; echo x > %DIR/started; wait; }\n# @finished\nf() { echo end >> %TRACE; }',
  );
  const run = p.start('run t');
  run.child.stdout.pause();
  await p.appears('started');
  run.signal('SIGTERM');
  await until(() => run.child.exitCode !== null);
  run.child.stdout.resume();
  (await run.exits(143)).says('interrupted', 'reader has stalled');
  p.traced('end');
});

test.run();
