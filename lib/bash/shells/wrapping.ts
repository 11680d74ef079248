import { readBash } from '../../base/assets.ts';
import { quote } from '../../base/quote.ts';
import type { Opening } from './opening.ts';

/** What goes before and after a command. Neither has a line end in it. */
export type Wrapping = [before: string, after: string];

/** How an opened shell says that its lines have run and succeeded. Anything can exit 0. */
const SUCCEEDED = 187;
const PASS_ON = '|| __scotty_return "$?"';
const STOPS_WITH_ITS_CHILD = ['su', 'runuser', 'sg', 'newgrp'];

/** The functions that `feeding` relies on. */
export function feedingSource(): string {
  return readBash('lib/bash/shells/outside.sh');
}

/** What an opened shell reads. It has read all of it before it starts, so no command there can swallow the rest. */
export function innerScript(lines: string, opening: Opening, onTerminal: boolean): string {
  const start = `logout() { exit "$@"; }\nset -e`;
  const end = `__scotty_depart "$?" ${successCode(opening)}`;
  // A shell prints the whole text of a subshell that a signal has killed, so its own stderr is put aside.
  const subshell = `{ (\nexec 2>&8 8>&-\n${start}\n${lines}\n\n); } <"$__scotty_input" 8>&2 2>/dev/null`;
  return `${readBash('lib/bash/shells/inside.sh')}__scotty_arrive ${onTerminal ? 'terminal' : 'nothing'}\n${subshell}\n${end}`;
}

/** Has a command read the script in the variable `name`. */
export function feeding(name: string, opening: Opening, onTerminal: boolean): Wrapping {
  const { through, isElsewhere } = opening;
  const sudoAt = through.indexOf('sudo');
  const hasSuUnderSudo = sudoAt !== -1 && through.slice(sudoAt).some((name) => STOPS_WITH_ITS_CHILD.includes(name));
  const isJob = onTerminal && hasSuUnderSudo && !isElsewhere;
  const enter = `( __scotty_outer; ( __scotty_inner ${isElsewhere ? 'far' : 'near'};`;
  const leave = `|| __scotty_exit_code=$?; __scotty_close ${successCode(opening)} ) ${PASS_ON} ) ${PASS_ON}`;
  const [enterJob, leaveJob] = isJob
    ? ['__scotty_allow_job; __scotty_lead_job | { __scotty_enter_job;', '; }']
    : ['', ''];
  return [`{ ${enter} ${enterJob} __scotty_feed "$${name}" | `, `${leaveJob} ${leave}; }`];
}

/**
 * Ends the task before a command that would open a shell with nothing to read. One that has been given a pipe, a file
 * or the terminal, as by the caller of its function, is left alone.
 */
export function refusing(command: string, reason: string): Wrapping {
  const shown = command.replace(/\s+/g, ' ');
  const message = `${shown} opens a shell that cannot be given the lines after it: ${reason}.`;
  const hasNoInput = '[ -c /dev/stdin ] && [ ! -t 0 ]';
  return [`{ if ${hasNoInput}; then printf '%s\\n' ${quote(message)} >&2; exit 1; fi; `, '; }'];
}

function successCode({ remarksOnFailure }: Opening): number {
  return remarksOnFailure ? 0 : SUCCEEDED;
}
