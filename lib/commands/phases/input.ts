import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Run, Settings } from '../../run/context.ts';
import type { Request } from './request.ts';
import { fileOnStdin, isInputWaiting, spoolStdin } from './shared-stdin.ts';

/** What the command of `exec` gets on its stdin, and whether its output passes through as it is. */
export async function chooseInput(
  { command, flags }: Request,
  plan: Plan,
  { interrupts }: EvaluationGuard,
): Promise<Pick<Settings, 'input' | 'isRaw'>> {
  if (command !== 'exec' || flags.has('tty') || flags.has('pretend')) return { isRaw: false };
  const isOneHost = plan.hosts.length === 1;
  if (isOneHost && !flags.has('json')) return { input: process.stdin, isRaw: !flags.has('group') };
  const file = fileOnStdin();
  // A pipe can be read only once, and may be the one that a loop around us is reading.
  if (file || !flags.has('stdin')) return { input: file, isRaw: false };
  return { input: isOneHost ? process.stdin : await spoolStdin(interrupts.next().stop), isRaw: false };
}

/** Called after the command has run, so that a slow program has had time to write to the pipe. */
export function warnOfUnreadInput({ command, flags }: Request, run: Run): void {
  if (command !== 'exec' || flags.has('tty') || run.settings.input || !isInputWaiting()) return;
  const message = 'The command got an empty stdin, and what is piped to Scotty was left unread';
  const hint = 'Add --stdin to give it to every host. In a loop that reads the pipe itself, add </dev/null.';
  run.emit({ type: 'warning', problem: { message, hint } });
}
