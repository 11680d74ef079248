import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { makeKey } from './support/sshd.js';
import { tool, until } from './support/tools.js';

const SIMPLE =
  '# @servers web=web\nLIST=(a "it\'s")\n# @task on:web\nt() { echo "${LIST[1]} $ON_SERVER" >> %TRACE; echo hello; }\n';

scenario('there is one login per host, or one per task with --no-reuse, or a new one for reconnect', async (p) => {
  p.file('# @servers web=web1,web2\n# @task on:web\nt() { :; }\n# @task on:web reconnect\nanew() { :; }');
  const logins = async (line) => {
    const before = p.server.logins();
    await p.run(line);
    return p.server.logins() - before;
  };
  assert.equal(
    [
      await logins('run t t t'),
      await logins('run t t t --no-reuse'),
      await logins('run t anew t'),
      await logins('run anew t'),
    ],
    [2, 6, 4, 2],
  );
  p.configure('ControlMaster auto\nControlPath %ROOT/control-%n');
  assert.is(await logins('run t anew'), 4);
});

scenario('ssh runs once and gets no script or value, and the config cannot ask for a tty or a command', async (p) => {
  p.configure('RequestTTY force\nRemoteCommand tmux attach');
  p.file(SIMPLE);
  await p.run('run t', 0, {
    env: { ZX_PREFIX: 'exit 9;', ZX_SHELL: '/no/shell', ZX_VERBOSE: 'true', ZX_TIMEOUT: '1ms', ZX_CWD: '/no' },
  });
  p.traced("it's yes");
  assert.match(
    p.read('../ssh-calls'),
    /^-E \S+ -o LogLevel=DEBUG1 -T -o RemoteCommand=none -o BatchMode=yes web bash -s\n$/,
  );
});

scenario('a host that cannot be reached is found before the task starts anywhere', async (p) => {
  p.file('# @servers up=web down=off\n# @task on:up,down\nt() { echo $SCOTTY_SERVER >> %TRACE; }');
  (await p.run('run t', 255)).says('Cannot connect to down', 'Connection refused');
  p.traced();
  await p.run('run t --continue', 255);
  p.traced('up');
});

scenario('connections open ahead of need, and an early failure is tried again after a task', async (p) => {
  p.file(`
    # @servers first=web1 later=web2
    # @task on:local
    vpn() {
        until [ "$(grep -c Accepted %ROOT/server/log)" = 1 ] && [ -e refused ]; do sleep 0.05; done
        touch up
    }
    # @task on:first,later
    t() { echo $SCOTTY_HOST >> %TRACE; }`);
  p.program(
    'gate',
    `[ -e %DIR/up ] || { echo 'ssh: connect to host: no route' >&2; touch %DIR/refused; exit 1; }\nexec ssh -W 127.0.0.1:${p.server.port} web`,
  );
  p.configure('Host web2\n  ProxyCommand gate');
  (await p.run('run vpn t')).never('no route');
  p.traced('web1', 'web2');
});

scenario('a connection that closed between tasks is reopened', async (p) => {
  p.file(
    '# @servers web=far\n# @task on:web\nt() { echo t >> %TRACE; }\n# @task on:local\nwait() { echo x > started; until [ -e go ]; do sleep 0.05; done; sleep 0.5; }',
  );
  const run = p.start('run t wait t');
  await p.appears('started');
  p.relay.cut();
  p.write('go', '');
  await run.exits(0);
  p.traced('t', 't');
});

scenario('a script that is cut off on its way does not start', async (p) => {
  p.file(`# @servers web=web\n# @task on:web\nt() {\n  echo ran >> %TRACE\n  : ${'x'.repeat(50_000)}\n}`);
  p.program('ssh', `dd bs=1 count=30000 2>/dev/null | ${tool('ssh')} -F %ROOT/ssh_config "$@"`);
  await p.run('run t', 255);
  p.traced();
});

scenario('a remote shell that is killed is noticed, even while a daemon keeps ssh open', async (p) => {
  const daemon = '(until [ ! -d %DIR ]; do sleep 0.2; done) &';
  for (const body of [`${daemon} kill -KILL $PPID`, 'kill -KILL $PPID $(ps -o ppid= -p $PPID)']) {
    p.file(`# @servers web=web\n# @task on:web\nt() { ${body}; }\n# @task on:web\nnext() { echo never >> %TRACE; }`);
    (await p.run('run t next', 255)).says('unknown');
  }
  p.traced();
});

scenario(
  'handshakes that the default MaxStartups drops are tried again',
  async (p) => {
    const hosts = Array.from({ length: 50 }, (_, index) => `far${index}`);
    p.file(`# @servers web=${hosts}\n# @task on:web parallel\nt() { echo $SCOTTY_HOST >> %TRACE; }`);
    // Ten silent clients fill the quota, so the drops do not depend on how fast this machine starts ssh.
    const silent = Array.from({ length: 10 }, () => connect(p.server.port, '127.0.0.1'));
    const crowd = p.keep({ stop: () => silent.map((socket) => socket.destroy()) });
    await Promise.all(silent.map((socket) => once(socket, 'data')));
    const run = p.start('run t');
    await until(() => p.server.log().includes('drop connection #'), p.server.log);
    crowd.stop();
    await run.exits(0);
    p.tracedInAnyOrder(...hosts);
  },
  { settings: ['MaxStartups 10:30:100'], roundTripMs: 150 },
);

scenario(
  'a banner and a chatty .bashrc are neither output nor in the way',
  async (p) => {
    p.write('../server/home/.bashrc', 'echo chatter; printf "more chatter" >&2; echo read >> %TRACE\n');
    p.write('../home/.bashrc', 'echo local-bashrc >> %TRACE\n');
    p.file(`${SIMPLE}# @task on:local\nhere() { :; }`);
    (await p.run('run t t here')).says('│ hello').never('chatter', 'root:');
    p.traced('read', "it's yes", "it's yes");
  },
  { settings: ['Banner /etc/passwd'] },
);

for (const shell of ['dash', 'zsh', 'fish']) {
  // sshd starts a login shell as `SHELL -c COMMAND`, and so does this.
  const settings = [`ForceCommand exec ${tool(shell)} -c "$SSH_ORIGINAL_COMMAND"`];
  scenario(
    `${shell} will do as the login shell`,
    async (p) => {
      p.file(`${SIMPLE}# @task on:web tty\nasks() { [ -t 0 ] && echo tty >> %TRACE; }`);
      await p.terminal('scotty run t asks').exits(0);
      p.traced("it's yes", 'tty');
    },
    { settings },
  );
}

scenario('BusyBox tools, and no usable temp folder, are enough on the server', async (p) => {
  mkdirSync(p.path('../busybox'));
  await p.shell(`${tool('busybox')} --install -s %ROOT/busybox`);
  symlinkSync(tool('bash'), p.path('../busybox/bash'));
  p.write('../server/home/.bashrc', 'export PATH=%ROOT/busybox TMPDIR=/dev/full\n');
  p.write('dist/a.txt', 'uploaded\n');
  p.file(`
    # @servers web=far
    # @upload dist %DIR/there
    # @upload dist/a.txt %DIR/one/b.txt
    # @task on:web lock:x export:WORD
    t() { WORD=$(cat %DIR/there/a.txt %DIR/one/b.txt); }
    # @task on:web timeout:3s
    slow() { echo "$WORD" >> %TRACE; sleep 60; }
    # @task on:web
    cut() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; seq 100000; echo x > %DIR/ended; }`);
  await p.run('run t slow', 124, { env: { TMPDIR: '/dev/full' } });
  p.traced('uploaded', 'uploaded');
  const run = p.start('run cut');
  await p.appears('started');
  p.relay.cut();
  await run.exits(255);
  p.write('go', '');
  await p.appears('ended');
});

scenario('a server with nothing but bash runs and stops tasks', async (p) => {
  mkdirSync(p.path('../bare'));
  symlinkSync(tool('bash'), p.path('../bare/bash'));
  p.write('../server/home/.bashrc', 'PATH=%ROOT/bare\n');
  p.file(`${SIMPLE}# @task on:web timeout:0.3s\nspins() { while :; do :; done; }`);
  (await p.run('run t t spins', 124)).says('│ hello');
  p.traced("it's yes", "it's yes");
});

scenario('a server without bash, and a machine without ssh, say so', async (p) => {
  p.file(SIMPLE);
  p.write('../server/home/.bashrc', 'PATH=/nowhere\n');
  (await p.run('run t', 255)).says(/bash: .*not found/);
  p.program('scotty', `PATH=/nowhere ${p.read('../bin/scotty').split('\n')[1]}`);
  (await p.run('run t', 1)).says('Cannot start bash');
  p.file('# @servers web=web\n# @task\nt() { :; }');
  (await p.run('run t', 255)).says(/ssh: .*not found/);
});

scenario(
  'a jail with no /dev/fd is told so, by doctor too',
  async (p) => {
    p.file(SIMPLE);
    (await p.run('run t', 255)).says('no /dev/fd there', '/proc');
    (await p.run('doctor', 1)).says('no /dev/fd there');
    p.traced();
  },
  { ordinary: { mounts: ['mount -t tmpfs none /proc'] } },
);

scenario('a changed host key stops the run with the words of ssh', async (p) => {
  p.write('../known_hosts', `server ${makeKey(p.path('../other'))}`);
  p.file(SIMPLE);
  (await p.run('run t', 255)).says('HOST IDENTIFICATION HAS CHANGED');
  p.traced();
});

scenario("a new host key is asked about, a jump host's too", async (p) => {
  p.write('../known_hosts', '');
  p.file(SIMPLE.replace('web=web', 'web=behind'));
  (await p.run('run t', 255)).says('Host key verification failed');
  const terminal = p.terminal('scotty run t');
  await terminal.shows('continue connecting');
  terminal.keys('yes', 'Enter');
  await terminal.exits(0);
  p.traced("it's yes");
});

test.run();
