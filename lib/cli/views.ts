import { ownsKeyboard } from '../base/terminal.ts';
import { execView } from '../report/exec.ts';
import { jsonView } from '../report/json.ts';
import { liveView } from '../report/live.ts';
import { onGitHub } from '../report/output.ts';
import { plainView } from '../report/plain.ts';
import { styleFor } from '../report/style.ts';
import { summarised } from '../report/summary.ts';
import type { Reporter } from '../run/events.ts';
import type { FlagValues } from './flags.ts';

/** The view that the flags and the terminal call for, and whether it answers to keys. */
export function chooseView(command: 'run' | 'exec', flags: FlagValues): { view: Reporter; readsKeys: boolean } {
  const isWatched = process.stdout.isTTY && styleFor('stdout').isColorSupported && process.env.TERM !== 'dumb';
  const isLive = isWatched && !onGitHub && command === 'run' && !flags.has('json') && !flags.has('pretend');
  const readsKeys = Boolean(isLive) && ownsKeyboard();
  const view = isLive ? liveView(readsKeys) : stillView(command, flags);
  return { view: flags.has('summary') || flags.has('quiet') ? summarised(view) : view, readsKeys };
}

function stillView(command: 'run' | 'exec', flags: FlagValues): Reporter {
  if (flags.has('json')) return jsonView();
  return command === 'exec' ? execView(flags.has('group')) : plainView();
}
