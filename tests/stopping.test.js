import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { amongAccounts, DEPLOY_ID } from './support/accounts.js';
import { scenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

// How a server lists its processes. A start-up file that sets OSTYPE makes Scotty's bash do without /proc.
const SYSTEMS = {
  plain: { ordinary: true },
  hidepid: { ordinary: { hidepid: true } },
  'no /proc': { ordinary: true, env: { OSTYPE: 'darwin' } },
};
const WAITS = 'until [ -e %DIR/go ] || [ ! -d %DIR ]; do sleep 0.1; done';
const STUBBORN = `sh -c 'trap "" TERM INT HUP; echo started >> %TRACE; echo $$ > %DIR/pid; ${WAITS}'`;

const file = (on, attributes, body) => `# @servers web=far
# @task on:${on} lock:shop ${attributes}
t() {
${body}
}
# @task on:${on} lock:shop
probe() { :; }`;
const becomesFree = (p) => until(async () => (await p.start('run probe').exits()).code === 0);

async function takePid(p, name = 'pid') {
  const pid = await p.appears(name);
  await p.shell(`rm -f ${name}`);
  return pid;
}

for (const [system, options] of Object.entries(SYSTEMS)) {
  scenario(
    `an interrupt stops the lines after sudo, lets their trap run, and frees the lock (${system})`,
    async (p) => {
      const lines = `trap 'echo cleaned >> %TRACE' EXIT
        sh -c 'echo $$ > %DIR/child; exec sleep 60' &
        sh -c 'echo $$ > %DIR/pid; exec sleep 60'
        echo late >> %TRACE`;
      for (const opener of ['sudo su -', 'sudo -iu www', 'sudo -i\nsu - www']) {
        // sudo does not pass the environment on.
        const pretence = options.env ? 'sudo -u www OSTYPE=darwin bash' : opener;
        p.file(file('web', '', `${opener === 'sudo -iu www' ? pretence : opener}\n${lines}`));
        const run = p.start('run t');
        const pids = [await takePid(p), await takePid(p, 'child')];
        run.signal('SIGINT');
        await run.exits(130);
        assert.not.match(run.stdout + run.stderr, 'may still be running');
        assert.not.ok(pids.some(isAlive), opener);
        p.traced('cleaned');
        await p.run('run probe');
      }
    },
    options,
  );

  scenario(
    `what cannot be stopped is reported, is not tried again, and holds the lock while it lives (${system})`,
    async (p) => {
      p.file(file('web', 'timeout:3s retry:2', `sudo ${STUBBORN}`));
      (await p.run('run t --no-reuse', 124)).says('may still be running');
      p.traced('started');
      (await p.run('run probe', 1)).says('is held');
      assert.ok(isAlive(p.read('pid')));
      p.write('go', '');
      await becomesFree(p);
    },
    options,
  );

  scenario(
    `a root command keeps the lock after Scotty is killed, in the middle of stopping it or not (${system})`,
    async (p) => {
      for (const isStopping of [false, true]) {
        const notesTerm = `sh -c 'trap "" HUP; trap "echo x > %DIR/asked" TERM; echo $$ > %DIR/pid; ${WAITS}'`;
        p.file(file('web', '', `${isStopping ? "sh -c 'echo $PPID > %DIR/leader'\n" : 'exec '}sudo ${notesTerm}`));
        const run = p.start('run t');
        const pid = await takePid(p);
        if (isStopping) {
          run.signal('SIGINT');
          await until(() => !isAlive(p.read('leader')));
        }
        run.signal('SIGKILL');
        await run.exits();
        (await p.run('run probe', 1)).says('is held');
        assert.ok(isAlive(pid));
        p.write('go', '');
        await becomesFree(p);
        await p.shell('rm go');
      }
    },
    options,
  );
}

scenario(
  'lines after sudo that ignore TERM are killed, and so is what they left in the background',
  async (p) => {
    p.file(file('web', 'timeout:3s', `sudo -iu www\n(sleep 60 & echo $! > %DIR/child)\n${STUBBORN}`));
    const run = await p.run('run t', 124);
    assert.not.match(run.stdout + run.stderr, 'may still be running');
    assert.not.ok([p.read('pid'), p.read('child')].some(isAlive));
    await p.run('run probe');
  },
  SYSTEMS.plain,
);

scenario(
  'a command in the session that su makes for it is not taken for stopped',
  async (p) => {
    p.write('stubborn', `${STUBBORN}\n:`);
    p.file(file('web', 'timeout:3s', "sudo su www -c 'sh %DIR/stubborn'"));
    (await p.run('run t', 124)).says('may still be running');
    (await p.run('run probe', 1)).says('is held');
    p.write('go', '');
    await becomesFree(p);
  },
  SYSTEMS.plain,
);

scenario(
  'a lost connection leaves the lines after sudo to finish, and their daemon does not hold the lock',
  async (p) => {
    const daemon = '(while [ -d %DIR ]; do sleep 0.1; done) & echo $! > %DIR/daemon';
    p.file(file('web', '', `sudo su - www\necho $$ > %DIR/pid\n${WAITS}\nseq 100000\n${daemon}`));
    const run = p.start('run t');
    await p.appears('pid');
    p.relay.cut();
    await run.exits(255);
    (await p.run('run probe', 1)).says('is held');
    p.write('go', '');
    await becomesFree(p);
    assert.ok(isAlive(await p.appears('daemon')));
  },
  SYSTEMS.plain,
);

scenario(
  'a timeout stops the lines after sudo in a tty task',
  async (p) => {
    p.file(file('web', 'tty timeout:5s', "sudo su - www\nsh -c 'echo $$ > %DIR/pid; exec sleep 60'"));
    await p.terminal('scotty run t').exits(124);
    assert.not.ok(isAlive(p.read('pid')));
  },
  SYSTEMS.plain,
);

scenario('an interrupt stops the lines after ssh', async (p) => {
  p.file(file('local', '', "ssh web\nsh -c 'echo $$ > %DIR/pid; exec sleep 60'"));
  const run = p.start('run t');
  const pid = await p.appears('pid');
  run.signal('SIGINT');
  await run.exits(130);
  assert.not.ok(isAlive(pid));
});

for (const hidepid of [false, true]) {
  scenario(
    `a local task's sudo is stopped from a terminal, or else holds the lock${hidepid ? ' (hidepid)' : ''}`,
    async (p) => {
      p.write('../here/home/.keep', '');
      const become = ['setpriv', `--reuid=${DEPLOY_ID}`, `--regid=${DEPLOY_ID}`, '--clear-groups'];
      const environment = ['env', `HOME=${p.root}/here/home`, `PATH=${p.env.PATH}`];
      const words = [...amongAccounts(`${p.root}/here`, { hidepid }), ...become, ...environment];
      p.program('as-deploy', `exec ${words.map((word) => `'${word}'`).join(' ')} scotty "$@"`);
      const probe = async () => (await p.spawn(['as-deploy', 'run', 'probe']).exits()).code;

      p.file(file('local', 'timeout:3s', "sudo su - www\nsh -c 'echo $$ > %DIR/pid; exec sleep 60'"));
      await p.terminal('as-deploy run t').exits(124);
      assert.not.ok(isAlive(await takePid(p)));
      assert.is(await probe(), 0);

      p.file(file('local', 'timeout:3s', `sudo ${STUBBORN}`));
      const terminal = p.terminal('as-deploy run t');
      await terminal.exits(124);
      const lives = isAlive(p.read('pid'));
      // sudo's own terminal takes the command with it where sudo could be killed.
      assert.is(terminal.screen().includes('may still be running'), lives, terminal.screen());
      assert.is(await probe(), lives ? 1 : 0);
      p.write('go', '');
      await until(async () => (await probe()) === 0);
    },
    SYSTEMS.plain,
  );
}

scenario('a Ctrl+C that is read after the end of its local task is still an interrupt', async (p) => {
  p.file(`
    # @task
    t() { sh -c 'trap "" INT; echo $$ > child; exec sleep 60' & echo $$ > leader; sh -c 'echo $$ > pid; exec sleep 60'; }
    # @error
    failed() { echo "error $SCOTTY_EXIT_CODE" >> %TRACE; }`);
  const terminal = p.terminal(`sh -c 'echo $$ > scotty; exec scotty run t'`);
  const child = await p.appears('child');
  await p.appears('pid');
  await terminal.shows('[1/1]');
  process.kill(Number(p.read('scotty')), 'SIGSTOP');
  terminal.keys('C-c');
  await until(() => !isAlive(p.read('leader')));
  process.kill(Number(p.read('scotty')), 'SIGCONT');
  await terminal.exits(130);
  p.traced('error 130');
  assert.not.ok(isAlive(child));
});

scenario('without /proc, a run in the background of a terminal is not suspended', async (p) => {
  p.write(
    'no-proc.cjs',
    `const fs = require('node:fs');
    const read = fs.readFileSync;
    fs.readFileSync = (path, ...rest) => read(String(path).startsWith('/proc/') ? '/nonexistent' : path, ...rest);`,
  );
  p.file(`# @servers web=web\n# @task on:web\nt() { echo begun; ${WAITS}; }`);
  const env = { NODE_OPTIONS: `--require ${p.path('no-proc.cjs')}` };
  const inFront = p.terminal('scotty run t', { env });
  await inFront.shows('p to pause');
  p.write('go', '');
  await inFront.exits(0);
  await p.terminal('set -m; scotty run t & wait $!', { env }).exits(0);
});

for (const system of ['linux-gnu', 'darwin']) {
  scenario(`a Node process that a task leaves does not make a later task's output fail (${system})`, async (p) => {
    p.write('../server/home/.bashrc', `export OSTYPE=${system} TMPDIR=%DIR/tmp`);
    p.write('tmp/.keep', '');
    p.write(
      'daemon.cjs',
      `const fs = require('node:fs');
      console.log('up');
      fs.writeFileSync('%DIR/up', 'x');
      setInterval(() => fs.existsSync('%DIR/up') || process.exit(), 100);`,
    );
    p.file(`
      # @servers web=web
      # @task on:web
      leave() { '${process.execPath}' %DIR/daemon.cjs & until [ -e %DIR/up ]; do sleep 0.05; done; }
      # @task on:web
      print() { seq 500000; }`);
    (await p.run('run leave print')).says('│ 500000');
    await until(() => readdirSync(p.path('tmp')).length === 1);
  });
}

test.run();
