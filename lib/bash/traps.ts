import { readBash } from '../base/assets.ts';
import { quote } from '../base/quote.ts';
import { LOADS_CODE } from './mentions.ts';

/** Defines what `oldDebugTrap` needs. */
export const RESTORE_STATUS = '__scotty_restore_status() { return "$__scotty_status"; }';

/** Defines what `startTracing` needs. */
export function tracingSource(): string {
  const forBash3 = `if ((BASH_VERSINFO[0] < 4)); then\n${readBash('lib/bash/fatal-errors.sh')}${RESTORE_STATUS}\nfi\n`;
  return [
    readBash('lib/bash/instrument.sh'),
    readBash('lib/bash/variables.sh'),
    forBash3,
    readBash('lib/bash/function-sources.sh'),
  ].join('');
}

/** The one line of bash that sets the traps of `instrument.sh` going. `code` is all of the user's bash in the script. */
export function startTracing(code: string, functions: string[], hasExports: boolean): string {
  const report = `${hasExports ? '__scotty_export_if_ending "$_"; ' : ''}__scotty_at "$LINENO" "$_"`;
  const lastExport = hasExports ? '[[ $__scotty_exported ]] || __scotty_export || :; ' : '';
  const onExit = quote(`{ trap - DEBUG; ${lastExport}__scotty_at 0; } 2>/dev/null`);
  // With -T, helpers are traced too; but they would also inherit a RETURN trap of the task's.
  const inherit = /\bRETURN\b/.test(code)
    ? `declare -ft ${functions.join(' ')} __scotty_at __scotty_retrace __scotty_untrace`
    : 'set -T';
  const oldTrap = quote(oldDebugTrap(`__scotty_watch_traps "$_"; ${report}`, code));
  const onBash3 = `__scotty_trap=${oldTrap}; __scotty_trap_exit ${onExit}`;
  const onOthers = `__scotty_trap=${quote(`{ ${report}; } 2>/dev/null`)}; trap ${onExit} EXIT`;
  return `${inherit}; if ((BASH_VERSINFO[0] < 4)); then ${onBash3}; else ${onOthers}; fi; __scotty_retrace`;
}

/**
 * A DEBUG trap for bash 3.2, where each command of a trap replaces PIPESTATUS. If `code` could read it, the trap puts a
 * single status back. Several cannot be put back, so after a pipeline it runs no command, and only expands `noteSkipped`.
 */
export function oldDebugTrap(commands: string, code: string, noteSkipped = "''"): string {
  if (!code.includes('PIPESTATUS') && !LOADS_CODE.test(code)) return `{ ${commands}; } 2>/dev/null`;
  const afterCommand = `[01]:0) ${commands} ;; 1:*) ${commands}; __scotty_restore_status "$_" && : ;;`;
  const afterPipeline = `*) case ${noteSkipped} in esac ;;`;
  const statuses = '${#PIPESTATUS[@]}:$((__scotty_status = ${PIPESTATUS[0]-0}))';
  return `{ case ${statuses} in ${afterCommand} ${afterPipeline} esac; } 2>/dev/null`;
}
