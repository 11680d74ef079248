import { test } from 'uvu';
import { scenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

// A server keeps its streams open in one way on Linux and in another elsewhere.
for (const system of ['linux-gnu', 'darwin']) {
  scenario(
    `a lost connection leaves the task to finish, is never retried, and is reported as unknown (${system})`,
    async (p) => {
      p.write('../server/home/.bashrc', `export OSTYPE=${system}`);
      p.file(`
      # @servers web=far
      # @task on:web retry:3 rescue:undo
      slow() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; seq 100000; seq 9 >&2; echo once >> %TRACE; echo x > %DIR/ended; }
      # @task on:web
      undo() { echo never >> %TRACE; }`);
      const run = p.start('run slow undo');
      await p.appears('started');
      p.relay.cut();
      (await run.exits(255)).says('outcome is unknown', 'rescue of slow was not run', 'scotty run undo');
      p.write('go', '');
      await p.appears('ended');
      p.traced('once');
    },
  );

  scenario(
    `when Scotty alone is killed, its ssh leaves and a task that prints a lot still finishes (${system})`,
    async (p) => {
      p.write('../server/home/.bashrc', `export OSTYPE=${system}`);
      p.file(`
      # @servers web=web
      # @task on:web
      t() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; seq 1000000; seq 1000000 >&2; echo x > %DIR/ended; }`);
      const run = p.start('run t');
      await p.appears('started');
      const ssh = (await p.shell(`pgrep -x ssh -P ${run.child.pid}`)).stdout;
      process.kill(run.child.pid, 'SIGKILL');
      await until(() => !isAlive(ssh), undefined, 20);
      p.write('go', '');
      await p.appears('ended');
    },
  );

  scenario(`a timeout stops a task whose output nobody is reading (${system})`, async (p) => {
    p.write('../server/home/.bashrc', `export OSTYPE=${system}`);
    p.file(`
      # @servers web=web
      # @task on:web timeout:4s
      t() { trap 'echo x > %DIR/stopped; exit 0' TERM; yes "$(printf %0999d 0)" & wait; }`);
    const run = p.start('run t');
    run.child.stdout.pause();
    await p.appears('stopped');
    run.child.stdout.resume();
    await run.exits(124);
  });

  scenario(
    `a connection lost while output and an answer are backed up leaves no shell behind (${system})`,
    async (p) => {
      p.write('../server/home/.bashrc', `export OSTYPE=${system}`);
      p.file(`
      # @servers web=far
      # @task on:web timeout:4s
      t() {
          ps -o ppid= -p $PPID > %DIR/dispatcher
          trap 'echo x > %DIR/asked' TERM
          (trap '' TERM; seq 5000000; echo x > %DIR/ended) &
          wait || wait
      }`);
      const run = p.start('run t');
      run.child.stdout.pause();
      await p.appears('asked');
      p.relay.cut();
      await p.appears('ended');
      await until(() => !isAlive(p.read('dispatcher')));
    },
  );
}

test.run();
