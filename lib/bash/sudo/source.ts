import { readBash } from '../../base/assets.ts';
import { quote } from '../../base/quote.ts';

/** The sudo password, and what is known of it on one host. A wrong one is not sent again. */
export type SudoPassword = { state: 'untried' | 'right'; password: string } | { state: 'wrong' };

export const SUDO_FOLDER = '__scotty_sudo_folder';
const FULL_PATHS = ['/usr/bin/sudo', '/bin/sudo'];
const CALL_CLIENT = `{ "$${SUDO_FOLDER}/sudo" "$@"; }`;

/** Starts the keeper, and has `sudo` ask it. This comes before the file's helpers, one of which may be called sudo. */
export function startSudo(sudo: SudoPassword): string {
  // sudo reads one line, and would take a second for another try.
  const [password = ''] = sudo.state === 'wrong' ? [] : sudo.password.split(/[\r\n]/);
  return [
    readBash('lib/bash/sudo/keeper.sh'),
    `if __scotty_sudo_prepare ${quote(readBash('lib/bash/sudo/client.sh'))}; then`,
    `{ ( __scotty_sudo_start ${sudo.state} ${quote(password)} ); } 2>/dev/null`,
    `sudo() ${CALL_CLIENT}`,
    ...FULL_PATHS.map((path) => `[[ -o posix ]] || eval ${quote(`function ${path} ${CALL_CLIENT}`)}`),
    'fi',
  ].join('\n');
}

/**
 * Lets the programs that a task starts find our sudo too. A daemon keeps its PATH when the folder has long gone, so this
 * is only done where no other user could make the folder again.
 */
export const SUDO_ON_PATH = `[[ ! \${${SUDO_FOLDER}-} || ! -O $${SUDO_FOLDER}/.. || -k $${SUDO_FOLDER}/.. ]] || PATH=$${SUDO_FOLDER}:$PATH`;

/** For a shell that the task opens as the same user. Root needs no password, and another user's is not this one. */
export const SUDO_IN_INNER_SHELL = `if [ -O "\${${SUDO_FOLDER}-}" ]; then sudo() ${CALL_CLIENT}; fi`;
