import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SERVER_BIN, tool } from './tools.js';

export const PASSWORD = 'sesame-9';

const IS_ROOT = process.getuid() === 0;
/** A tester who is not root is `deploy`, so that the test can read and change what the server writes. */
export const DEPLOY_ID = IS_ROOT ? 61001 : process.getuid();
export const WWW_ID = 61002;
const WITHOUT_PASSWORD = 'deploy ALL=(ALL) NOPASSWD: ALL';

/** A command that runs as root, whoever started the tests. */
export function asRoot(...words) {
  return IS_ROOT ? words : [tool('sudo'), '-n', ...words];
}

export function runAsRoot(...words) {
  const [command, ...rest] = asRoot(...words);
  return execFileSync(command, rest, { encoding: 'utf8' });
}

/** The words that start a command as the tester, in the group tty. Without it, sshd cannot always hand out a terminal. */
export function withTerminalGroup() {
  if (IS_ROOT) return [];
  return asRoot(tool('setpriv'), `--reuid=${process.getuid()}`, `--regid=${process.getgid()}`, '--groups=tty');
}

/**
 * Writes the accounts `root`, `deploy` and `www`, with Debian's stock home files, and gives the words that start a
 * command among them. They exist only in that command's mount namespace: the machine's own accounts are left alone.
 *
 * `sudoers` are deploy's lines. With `hidepid`, /proc shows a user only their own processes. `mounts` are further
 * commands for the namespace, in which $0 is `folder`.
 */
export function amongAccounts(folder, { sudoers = [WITHOUT_PASSWORD], hidepid = false, mounts = [] }) {
  const at = (name) => join(folder, name);
  const shell = SERVER_BIN?.has('bash') ? join(SERVER_BIN.path, 'bash') : '/bin/bash';
  const hash = execFileSync(tool('openssl'), ['passwd', '-6', PASSWORD], { encoding: 'utf8' }).trim();
  const users = [
    { name: 'root', id: 0, home: at('root'), shell },
    { name: 'deploy', id: DEPLOY_ID, home: at('home'), shell: '/bin/bash' },
    { name: 'www', id: WWW_ID, home: at('www'), shell },
  ];
  const isOurs = ([name, , id]) => users.some((user) => user.name === name || user.id === Number(id));
  const extend = (file, lineFor) => {
    const kept = readFileSync(`/etc/${file}`, 'utf8').trimEnd().split('\n');
    const lines = [...kept.filter((line) => !isOurs(line.split(':'))), ...users.map(lineFor)];
    writeFileSync(at(file), `${lines.join('\n')}\n`);
  };
  extend('passwd', (user) => `${user.name}:x:${user.id}:${user.id}::${user.home}:${user.shell}`);
  extend('group', ({ name, id }) => `${name}:x:${id}:`);
  writeFileSync(at('shadow'), ['root', 'deploy', 'www'].map((name) => `${name}:${hash}:20000:0:99999:7:::\n`).join(''));

  const securePath = SERVER_BIN ? [`Defaults secure_path="${SERVER_BIN.path}:/usr/sbin:/usr/bin:/sbin:/bin"`] : [];
  mkdirSync(at('sudoers.d'));
  writeFileSync(at('sudoers.d/deploy'), `${[...securePath, ...sudoers].join('\n')}\n`);
  chmodSync(at('sudoers.d/deploy'), 0o440);
  runAsRoot('chown', '-R', '0:0', at('sudoers.d'));
  for (const { id, home } of users) {
    cpSync('/etc/skel', home, { recursive: true });
    runAsRoot('chown', '-R', `${id}:${id}`, home);
  }

  const steps = [
    'for name in passwd group shadow sudoers.d; do mount --bind "$0/$name" "/etc/$name"; done',
    // sudo keeps its tickets under /run.
    'mount -t tmpfs none /run; mkdir /run/sshd',
    hidepid ? 'mount -t proc -o hidepid=2 proc /proc' : ':',
    ...mounts,
    'exec "$@"',
  ];
  tool('sudo');
  return asRoot(tool('unshare'), '-m', 'sh', '-ec', steps.join('\n'), folder);
}
