// From OpenSSH 9.8 on, a few failed logins shut the user's address out of a server.
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { makeKey } from './support/sshd.js';
import { listen, tool, until } from './support/tools.js';

const INNER = Array.from({ length: 6 }, (_, index) => `web-in${index}`);
const onHosts = (hosts) => `# @servers web=${hosts}\n# @task on:web parallel\nt() { echo $SCOTTY_HOST >> %TRACE; }\n`;

/** Puts the hosts `web-in*` behind a server of their own, `second`, whose connections can be counted. */
async function addJumpHost(p, route = 'ProxyJump second') {
  const server = await p.addServer('second', { settings: ['LogLevel VERBOSE'] });
  p.configure(`Host web-in*\n  ${route}\nHost second\n  Port ${server.port}\n  HostKeyAlias second`);
  return { ...server, connections: () => server.log().split('Connection from ').length - 1 };
}

function useRefusedKey(p) {
  makeKey(p.path('../refused'));
  p.write('../ssh_config', p.read('../ssh_config').replace(/IdentityFile .*/, ''));
  p.configure('Host second\n  IdentityFile %ROOT/refused\nHost !second *\n  IdentityFile %ROOT/key');
}

async function addListener(p, onConnection) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {}).resume()));
  p.keep({ stop: () => server.close() });
  return listen(server);
}

for (const [name, route, settings = ''] of [
  ['ProxyJump'],
  ['a chain of them', 'ProxyJump web,second'],
  ['ssh -q -W', 'ProxyCommand ssh -q -W %h:%p second'],
  ['nc', `ProxyCommand ssh second ${tool('busybox')} nc %h %p`],
  ['ControlPersist', undefined, 'LogLevel QUIET\nControlMaster auto\nControlPath %ROOT/control-%n\nControlPersist 1'],
]) {
  scenario(`a jump host's refusal is met once, and is shown, with ${name}`, async (p) => {
    const jump = await addJumpHost(p, route);
    p.configure(settings);
    const hosts = ['web1', 'web2', ...INNER];
    p.file(onHosts(hosts));
    const working = p.read('../ssh_config');
    useRefusedKey(p);
    (await p.run('run t --continue', 255)).says('Permission denied');
    p.tracedInAnyOrder('web1', 'web2');
    assert.is(jump.connections(), 1);

    p.write('../ssh_config', working);
    await p.run('run t');
    p.tracedInAnyOrder(...hosts);
  });
}

scenario('after a task, which may have loaded a key, a jump host gets one more try and no third', async (p) => {
  const jump = await addJumpHost(p);
  useRefusedKey(p);
  const refused = `until grep -q 'authenticating user' %ROOT/second/log; do sleep 0.05; done; sleep 0.5`;
  p.file(`${onHosts(INNER)}# @task on:local\nbuild() { ${refused}; }
    # @task on:local\nsign() { cat %ROOT/refused.pub >> %ROOT/authorized; }`);
  await p.run('run build t t t --continue', 255);
  assert.is(jump.connections(), 2);
  p.write('../second/log', '');
  await p.run('run build sign t');
  p.tracedInAnyOrder(...INNER);
});

scenario('Ctrl+C at the passphrase costs one login at the jump host', async (p) => {
  const jump = await addJumpHost(p);
  await p.shell('ssh-keygen -q -p -N "open sesame" -f %ROOT/key');
  p.file(onHosts(INNER));
  const terminal = p.terminal('scotty run t');
  await terminal.shows('Enter passphrase');
  terminal.keys('C-c');
  await terminal.exits(130);
  assert.is(jump.connections(), 1);
});

scenario('hosts that are down or silent behind a jump host do not hold the others back', async (p) => {
  await addJumpHost(p, 'ProxyJump second');
  const silent = [];
  const port = await addListener(p, (socket) => silent.push(socket));
  p.configure(`Host off*\n  ProxyJump second\nHost web-in-mute*\n  Port ${port}\n  ConnectTimeout 600`);
  p.file(onHosts(['web-in-mute1', 'web-in-mute2', 'off1', 'off2', ...INNER]));
  const run = p.start('run t --continue');
  await until(() => p.server.logins() === INNER.length && silent.length === 2);
  p.configure('Host web-in-mute*\n  Port 1');
  for (const socket of silent) socket.destroy();
  (await run.exits(255)).says('Connection refused');
  p.tracedInAnyOrder(...INNER);
});

scenario("a host's connection to the jump host outlives the wave that came first", async (p) => {
  await addJumpHost(p);
  p.configure('Host second\n  ControlMaster auto\n  ControlPath %ROOT/control');
  p.file(`${onHosts(INNER.slice(0, 3)).replace('{ ', '{ sleep 0.3; ')}# @macro roll batch:1 t`);
  await p.run('run roll');
  p.traced(...INNER.slice(0, 3));
  assert.is(p.server.logins(), 3);
});

scenario("Match exec and other proxies get the user's own shell, once", async (p) => {
  p.program('own-shell', 'echo "$SHELL" >> %DIR/shells; exec sh "$@"');
  p.program('gate', `exec ${tool('busybox')} nc 127.0.0.1 ${p.server.port}`);
  p.configure('Match exec "exec ssh -V"\n  ProxyCommand gate');
  p.file(onHosts('web'));
  await p.run('run t', 0, { env: { SHELL: p.path('../bin/own-shell') } });
  assert.is(p.read('shells'), `${p.path('../bin/own-shell')}\n`.repeat(2));
});

scenario('"Not allowed at this time" is explained, from a jump host too', async (p) => {
  const port = await addListener(p, (socket) => socket.end('Not allowed at this time\r\n'));
  p.configure(`Host web\n  Port ${port}`);
  for (const host of ['web', 'behind']) {
    p.file(onHosts(host));
    (await p.run('run t', 255)).says('Not allowed at this time', 'failed logins');
  }
});

test.run();
