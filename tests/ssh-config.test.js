import { once } from 'node:events';
import { mkdirSync, readdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { makeKey } from './support/sshd.js';
import { listen, tool, until } from './support/tools.js';

const onHosts = (hosts) => `# @servers web=${hosts}\n# @task on:web parallel\nt() { echo $SCOTTY_HOST >> %TRACE; }\n`;
const WAITS =
  '# @servers web=web\n# @task on:web\nt() { echo x > %DIR/started; until [ -e %DIR/go ]; do sleep 0.05; done; }';
const throughWeb = (p) => `exec ssh -W 127.0.0.1:${p.server.port} web`;

scenario('a silent server is given up after the ConnectTimeout of the config, or else after 15 seconds', async (p) => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume());
  const port = await listen(silent);
  p.keep({ stop: () => silent.close() });
  p.program('gate', `sleep 17; ${throughWeb(p)}`);
  p.configure(`
    Host web-default web-short
      Port ${port}
    Host web-short
      ConnectTimeout 1
    Host web-long
      ConnectTimeout 60
      ProxyCommand gate
    Host web-beyond
      ProxyJump web-long`);
  p.file(onHosts('web-default,web-short,web-long,web-beyond'));
  (await p.run('run t --continue', 255)).says('timed out after 15 seconds', 'timed out during banner exchange');
  p.tracedInAnyOrder('web-long', 'web-beyond');
});

scenario('the keepalives of the config decide when a silent network counts as lost', async (p) => {
  // A frozen proxy passes nothing on, and closes nothing.
  p.program('gate', `echo $$ > %DIR/proxy; exec ${tool('busybox')} nc 127.0.0.1 ${p.server.port}`);
  p.configure('ProxyCommand gate\nServerAliveInterval 1\nServerAliveCountMax 2');
  p.file(WAITS);
  const run = p.start('run t');
  await p.appears('started');
  const proxy = Number(await p.appears('proxy'));
  process.kill(proxy, 'SIGSTOP');
  try {
    (await run.exits(255)).says('was lost');
    // By our own limit, the config would have been looked up first.
    assert.not.match(p.read('../ssh-calls'), '-G');
  } finally {
    process.kill(proxy, 'SIGKILL');
    p.write('go', '');
  }
});

scenario('longer keepalives in the config also keep a lock through a longer silence', async (p) => {
  p.program('ssh', `tee -a %DIR/sent | ${tool('ssh')} -F %ROOT/ssh_config "$@"`);
  p.configure('ServerAliveInterval 60\nServerAliveCountMax 10');
  p.file(WAITS.replace('on:web', 'on:web lock:shop'));
  const run = p.start('run t');
  await until(() => p.has('sent') && / 705\n/.test(p.read('sent')));
  p.write('go', '');
  await run.exits(0);
});

scenario('what a waiting login says is shown, even a line with no end', async (p) => {
  p.program(
    'gate',
    `printf 'Open the page\\nWaiting... ' >&2\nuntil [ -e %DIR/go ]; do sleep 0.05; done\n${throughWeb(p)}`,
  );
  p.configure('Host web2\n  ProxyCommand gate');
  p.file(onHosts('web2'));
  const terminal = p.terminal('scotty run t');
  await terminal.shows(/web2.*Open the page[\s\S]*Waiting\.\.\./);
  p.write('go', '');
  await terminal.exits(0);
  p.traced('web2');
});

for (const ending of ['its end', 'SIGKILL']) {
  scenario(`a session that shares the connection outlives the run after ${ending}`, async (p) => {
    p.configure('ControlMaster auto\nControlPath %ROOT/control');
    p.file(WAITS);
    const run = p.start('run t');
    await p.appears('started');
    const other = p.spawn([
      'ssh',
      '-n',
      'web',
      p.fill('echo x > %DIR/joined; until [ -e %DIR/end ]; do sleep 0.05; done'),
    ]);
    await p.appears('joined');
    if (ending === 'SIGKILL') run.signal('SIGKILL');
    p.write('go', '');
    await run.exits(ending === 'SIGKILL' ? 'SIGKILL' : 0);
    await p.shell('ssh web true');
    p.write('end', '');
    await other.exits(0);
    assert.is(p.server.logins(), 1);
    await until(() => !p.has('../control'));
  });
}

scenario('a master that nobody shares ends with the run, and a persisted one obeys kill', async (p) => {
  p.configure('ControlMaster auto\nControlPath %ROOT/control');
  p.file('# @servers web=web\n# @task on:web\nt() { (until [ ! -d %DIR ]; do sleep 0.2; done) & }');
  await p.run('run t');
  await until(() => !p.has('../control'));
  p.configure('ControlPersist 60');
  await p.run('run t');
  await p.run('run t');
  assert.is(p.server.logins(), 2);
  await p.shell(`kill "$(ssh -O check web 2>&1 | tr -dc 0-9)"`);
  await until(() => !p.has('../control'));
});

scenario(
  'dropped handshakes are tried again under LogLevel QUIET, at a jump host too',
  async (p) => {
    const second = await p.addServer('second');
    p.configure(`LogLevel QUIET\nHost second\n  Port ${second.port}\n  HostKeyAlias second`);
    for (const hosts of [['web'], ['behind', 'second']]) {
      p.file(onHosts(hosts));
      const silent = connect(p.server.port, '127.0.0.1');
      await once(silent, 'data');
      // A login's first ssh only finds out that there is a jump host.
      const drops = () => p.read('../ssh-calls').split(` ${hosts[0]} bash`).length - (hosts[0] === 'behind' ? 2 : 1);
      p.write('../ssh-calls', '');
      const run = p.start('run t');
      await until(() => drops() > 1);
      silent.destroy();
      await run.exits(0);
      p.tracedInAnyOrder(...hosts);
    }
  },
  { settings: ['MaxStartups 1'] },
);

scenario('a refused key is tried once, whatever the banner and the LogLevel', async (p) => {
  p.write('banner', 'kex_exchange_identification: MaxStartups\nConnection closed by policy port 22\n');
  const server = await p.addServer('second', { settings: [`Banner ${p.path('banner')}`] });
  p.configure(`Host web\n  Port ${server.port}\n  HostKeyAlias second`);
  p.write('../authorized', makeKey(p.path('../other')));
  const failures = () => server.log().split('authenticating user').length - 1;
  let expected = 0;
  for (const level of ['INFO', 'QUIET']) {
    p.configure(`LogLevel ${level}`);
    for (const host of ['web', 'behind']) {
      p.file(onHosts(host));
      const terminal = p.terminal('scotty run t');
      await terminal.exits(255);
      if (host === 'web') await terminal.shows('Permission denied');
      expected++;
      await until(() => failures() >= expected);
      assert.is(failures(), expected, `${host} under ${level}`);
    }
  }
});

for (const shell of ['zsh', 'dash', 'fish', 'tmux']) {
  scenario(`exec ${shell} in a start-up file is named as the cause`, async (p) => {
    p.write('../server/home/.bashrc', `export TMUX_TMPDIR=%ROOT; cd %ROOT/server/home; exec ${tool(shell)}\n`);
    p.file(onHosts('web'));
    (await p.run('run t', 255)).says('~/.bashrc', 'another shell').never('timed out', '__scotty');
    p.traced();
    assert.not.ok(p.has('../server/home/400'), 'the other shell has run our bash');
  });
}

scenario('a start-up file that is only slow is waited for', async (p) => {
  p.write(
    '../server/home/.bashrc',
    'echo >> %DIR/logins; until [ "$(wc -l < %DIR/logins)" -gt 1 ]; do sleep 0.1; done\n',
  );
  p.file(onHosts('web'));
  await p.run('run t');
  p.traced('web');
});

scenario('a password in an address is refused, and shown nowhere', async (p) => {
  for (const address of [
    'deploy:sesame@web',
    'ssh://deploy:sesame@web:22',
    'deploy:se@same@web',
    'deploy:se,same@web',
  ]) {
    p.file(onHosts(`web1:22,me@web2,${address}`));
    for (const line of ['run t', 'run t --json', 'run t --pretend', 'doctor']) {
      (await p.run(line, 1)).says('has a password', 'web1:22,me@web2').never('same', ':se');
    }
  }
  p.file(`LOGIN=deploy:sesame\n${onHosts('$LOGIN@web')}`);
  (await p.refuses('run t', 'has a password')).never('sesame');
  p.file(onHosts('web'));
  (await p.refuses('exec --on=deploy:sesame@web -- true', 'has a password', 'user@host')).never('sesame');
  p.blade(`@servers(['web' => '-p 22 deploy:sesame@web'])\n@task('t')\ntrue\n@endtask`);
  (await p.refuses('run t --path=Envoy.blade.php', 'has a password')).never('sesame');
  assert.not.match(p.read('../ssh-calls'), 'same');
});

scenario('too few file descriptors are named, with the fix', async (p) => {
  p.file(onHosts(Array.from({ length: 20 }, (_, index) => `web${index}`)));
  (await p.shell('ulimit -n 50; exec scotty run t', 255)).says('too many open files', 'ulimit -n');
  p.traced();
});

scenario('nothing is left in the temp folder, even after SIGKILL', async (p) => {
  mkdirSync(p.path('temp'));
  p.file(WAITS);
  const run = p.start('run t', { env: { TMPDIR: p.path('temp') } });
  await p.appears('started');
  assert.is(readdirSync(p.path('temp')).length, 1);
  run.signal('SIGKILL');
  await until(() => readdirSync(p.path('temp')).length === 0);
  p.write('go', '');
  await p.run('run t', 0, { env: { TMPDIR: p.path('temp') } });
  assert.equal(readdirSync(p.path('temp')), []);
});

test.run();
