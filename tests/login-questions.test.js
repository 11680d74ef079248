import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PASSWORD } from './support/accounts.js';
import { scenario } from './support/project.js';
import { tool, until } from './support/tools.js';

const onHosts = (hosts) => `# @servers web=${hosts}\n# @task on:web parallel\nt() { echo $SCOTTY_HOST >> %TRACE; }\n`;
const lockKey = (p) => p.shell('ssh-keygen -q -p -N "open sesame" -f %ROOT/key');
const failedLogins = (p) => p.server.log().match(/authenticating user|Failed password/g)?.length ?? 0;
const timesShown = (terminal, text) => terminal.screen().split(text).length - 1;
const WITH_PASSWORDS = { ordinary: true, settings: ['AuthenticationMethods password'] };

scenario('a passphrase is asked once for all hosts and their jump host, and no login fails', async (p) => {
  await lockKey(p);
  p.configure('Host web3 web4\n  ProxyJump web');
  p.file(onHosts('web1,web2,web3,web4'));
  const terminal = p.terminal('scotty run t');
  await terminal.shows(/Logging in to web\d\nEnter passphrase/);
  terminal.keys('open sesame', 'Enter');
  await terminal.exits(0);
  p.tracedInAnyOrder('web1', 'web2', 'web3', 'web4');
  assert.is(timesShown(terminal, 'Enter passphrase'), 1);
  assert.not.match(terminal.screen(), 'sesame');
  assert.is(failedLogins(p), 0);
});

scenario('a mistyped passphrase is asked again, and Ctrl+C at the question ends the run', async (p) => {
  await lockKey(p);
  p.file(onHosts('web1,web2'));
  const terminal = p.terminal('scotty run t');
  for (const [index, answer] of ['open barley', 'open sesame'].entries()) {
    await until(() => timesShown(terminal, 'Enter passphrase') > index);
    terminal.keys(answer, 'Enter');
  }
  await terminal.exits(0);
  p.tracedInAnyOrder('web1', 'web2');
  assert.is(failedLogins(p), 0);

  const cancelled = p.terminal('scotty run t');
  await cancelled.shows('Enter passphrase');
  cancelled.keys('C-c');
  await cancelled.exits(130);
  p.traced();
});

scenario('with no terminal or with --no-interaction, nothing is asked and the login is tried once', async (p) => {
  await lockKey(p);
  p.file(onHosts('web'));
  (await p.run('run t', 255)).says('Permission denied');
  const terminal = p.terminal('scotty run t --no-interaction');
  await terminal.exits(255);
  assert.not.match(terminal.screen(), 'passphrase');
  await until(() => failedLogins(p) >= 2);
  assert.is(failedLogins(p), 2);
});

scenario(
  'each host asks for its own password in turn, whatever the banner and the LogLevel',
  async (p) => {
    p.configure('LogLevel QUIET');
    p.file(onHosts('web1,web2'));
    const terminal = p.terminal('scotty run t');
    for (const count of [1, 2]) {
      await until(() => timesShown(terminal, "'s password:") >= count);
      assert.is(timesShown(terminal, "'s password:"), count);
      terminal.keys(PASSWORD, 'Enter');
    }
    await terminal.exits(0);
    for (const host of ['web1', 'web2']) assert.is(timesShown(terminal, `Logging in to ${host}\n`), 1);
    assert.not.match(terminal.screen(), PASSWORD);
    p.tracedInAnyOrder('web1', 'web2');
    assert.is(failedLogins(p), 0);
  },
  { ...WITH_PASSWORDS, settings: [...WITH_PASSWORDS.settings, 'Banner /etc/passwd'] },
);

scenario("the user's own askpass program answers, by the rules of ssh", async (p) => {
  await lockKey(p);
  p.program('ask', 'echo "$1" >> %DIR/asked; echo open sesame');
  p.file(onHosts('web1,web2,behind'));
  const SSH_ASKPASS = p.path('../bin/ask');
  for (const env of [{ SSH_ASKPASS_REQUIRE: 'force' }, { DISPLAY: 'unused' }]) {
    p.write('asked', '');
    await p.run('run t', 0, { env: { SSH_ASKPASS, ...env } });
    p.tracedInAnyOrder('web1', 'web2', 'behind');
    assert.is(p.read('asked'), `Enter passphrase for key '${p.root}/key': \n`);
  }
  assert.is(failedLogins(p), 0);
  await p.run('run t', 255, { env: { SSH_ASKPASS, DISPLAY: 'unused', SSH_ASKPASS_REQUIRE: 'never' } });
});

scenario(
  'a question never takes the keyboard from a local task, and a login that expired is made again',
  async (p) => {
    await lockKey(p);
    p.program(
      'gate',
      `until [ -e %DIR/reading ]; do sleep 0.05; done\n${tool('busybox')} nc 127.0.0.1 ${p.server.port}; echo x > %DIR/expired`,
    );
    p.configure('Host web\n  ProxyCommand gate');
    p.file(
      `${onHosts('web')}# @task on:local\nfirst() { touch reading; read -r word </dev/tty; echo "$word" >> %TRACE; }`,
    );
    const terminal = p.terminal('scotty run first t');
    await p.appears('expired');
    assert.not.match(terminal.screen(), 'passphrase');
    terminal.keys('typed', 'Enter');
    await terminal.shows('Enter passphrase');
    terminal.keys('open sesame', 'Enter');
    await terminal.exits(0);
    p.traced('typed', 'web');
  },
  { settings: ['LoginGraceTime 5'] },
);

scenario("time at a jump host's question does not count against the default ConnectTimeout", async (p) => {
  await lockKey(p);
  p.program('ask', 'sleep 17; echo open sesame');
  p.file(onHosts('behind'));
  await p.run('run t', 0, { env: { SSH_ASKPASS: p.path('../bin/ask'), SSH_ASKPASS_REQUIRE: 'force' } });
  p.traced('behind');
  assert.is(failedLogins(p), 0);
});

scenario('a ProxyCommand that asks on the terminal by itself gets the terminal', async (p) => {
  p.program(
    'gate',
    `printf 'Code: ' >/dev/tty && read -r code </dev/tty && exec ssh -W 127.0.0.1:${p.server.port} web`,
  );
  p.configure('Host web2\n  ProxyCommand gate');
  p.file(onHosts('web2'));
  const terminal = p.terminal('scotty run t');
  await terminal.shows('Code:');
  terminal.keys('123', 'Enter');
  await terminal.exits(0);
  p.traced('web2');
});

scenario('an ssh before 7.6 works, and is asked for a passphrase each time', async (p) => {
  await lockKey(p);
  p.program(
    'ssh',
    `case $* in
      -V) echo OpenSSH_7.4p1 >&2; exit ;;
      *RemoteCommand*) echo 'command-line: line 0: Bad configuration option: remotecommand' >&2; exit 255 ;;
    esac
    unset SSH_ASKPASS_REQUIRE
    exec ${tool('ssh')} -F %ROOT/ssh_config "$@"`,
  );
  p.configure('IgnoreUnknown UseKeychain\nUseKeychain yes');
  p.file(onHosts('web1,web2'));
  const terminal = p.terminal('scotty run t');
  for (const count of [1, 2]) {
    await until(() => timesShown(terminal, 'Enter passphrase') >= count);
    terminal.keys('open sesame', 'Enter');
  }
  await terminal.exits(0);
  p.tracedInAnyOrder('web1', 'web2');
  assert.is(failedLogins(p), 0);
});

test.run();
