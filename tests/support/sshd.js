import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { amongAccounts, runAsRoot, withTerminalGroup } from './accounts.js';
import { SERVER_BIN, tool, until, unusedPort } from './tools.js';

export function makeKey(path, passphrase = '') {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', passphrase, '-f', path]);
  return readFileSync(`${path}.pub`, 'utf8');
}

/**
 * A real OpenSSH server on loopback, with everything it owns in `folder`. `settings` override the defaults.
 * With `ordinary` (true, or the options of `amongAccounts`) it has the users deploy and www, and real sudo.
 */
export async function startSshd(folder, authorizedKeys, { settings = [], env = {}, ordinary } = {}) {
  const at = (name) => join(folder, name);
  mkdirSync(at('home'), { recursive: true });
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const hostKey = makeKey(at('host_key'));
  const launcher = ordinary ? amongAccounts(folder, ordinary) : withTerminalGroup();
  const path = SERVER_BIN && { PATH: `${SERVER_BIN.path}:/usr/local/bin:/usr/bin:/bin` };
  const environment = Object.entries({ HOME: at('home'), ON_SERVER: 'yes', ...path, ...env }).map((pair) =>
    pair.join('='),
  );
  // Made here, so that it can be read even if sshd is root and the test is not.
  writeFileSync(at('log'), '');
  const log = () => readFileSync(at('log'), 'utf8');

  // Another test may take the port between our look and sshd's bind.
  for (let tries = 0; tries < 5; tries++) {
    const port = await unusedPort();
    const defaults = [
      `ListenAddress 127.0.0.1:${port}`,
      `HostKey ${at('host_key')}`,
      `PidFile ${at('pid')}`,
      'StrictModes no',
    ];
    const access = [`AuthorizedKeysFile ${authorizedKeys}`, 'UsePAM no', 'AuthenticationMethods publickey'];
    const session = [`SetEnv ${environment.join(' ')}`, 'PrintLastLog no', 'PrintMotd no'];
    writeFileSync(at('config'), ['MaxStartups 300', ...settings, ...defaults, ...access, ...session].join('\n'));
    const [command, ...words] = [...launcher, tool('sshd'), '-D', '-f', at('config'), '-E', at('log')];
    const child = spawn(command, words, { stdio: 'ignore' });
    await until(() => (log().includes(`port ${port}.`) && existsSync(at('pid'))) || child.exitCode !== null, log);
    if (child.exitCode !== null) continue;
    const logins = () => log().split('Accepted publickey').length - 1;
    // Behind sudo, the child is root's and is not the sshd itself.
    const stop = () => (launcher.length > 0 ? runAsRoot('sh', '-c', 'kill "$(cat "$0")"', at('pid')) : child.kill());
    return { port, hostKey, home: at('home'), log, logins, stop };
  }
  throw new Error(`sshd did not start: ${log()}`);
}
