import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tool, until, unusedPort } from './tools.js';

export function makeKey(path, passphrase = '') {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', passphrase, '-f', path]);
  return readFileSync(`${path}.pub`, 'utf8');
}

/** A real OpenSSH server on loopback, with everything it owns in `folder`. `settings` override the defaults. */
export async function startSshd(folder, authorizedKeys, { settings = [], env = {} } = {}) {
  const at = (name) => join(folder, name);
  mkdirSync(at('home'), { recursive: true });
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const hostKey = makeKey(at('host_key'));
  const environment = Object.entries({ HOME: at('home'), ON_SERVER: 'yes', ...env }).map((pair) => pair.join('='));
  const log = () => (existsSync(at('log')) ? readFileSync(at('log'), 'utf8') : '');

  // Another test may take the port between our look and sshd's bind.
  for (let tries = 0; tries < 5; tries++) {
    const port = await unusedPort();
    const defaults = [`ListenAddress 127.0.0.1:${port}`, `HostKey ${at('host_key')}`, 'PidFile none', 'StrictModes no'];
    const access = [`AuthorizedKeysFile ${authorizedKeys}`, 'UsePAM no', 'AuthenticationMethods publickey'];
    const session = [`SetEnv ${environment.join(' ')}`, 'PrintLastLog no', 'PrintMotd no'];
    writeFileSync(at('config'), ['MaxStartups 300', ...settings, ...defaults, ...access, ...session].join('\n'));
    const child = spawn(tool('sshd'), ['-D', '-f', at('config'), '-E', at('log')], { stdio: 'ignore' });
    await until(() => log().includes(`port ${port}.`) || child.exitCode !== null, log);
    if (child.exitCode !== null) continue;
    const logins = () => log().split('Accepted publickey').length - 1;
    return { port, hostKey, home: at('home'), log, logins, stop: () => child.kill() };
  }
  throw new Error(`sshd did not start: ${log()}`);
}
