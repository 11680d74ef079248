import { ownsKeyboard } from '../base/terminal.ts';
import { execView } from '../report/exec.ts';
import { jsonView } from '../report/json.ts';
import { liveView } from '../report/live.ts';
import { onGitHub } from '../report/output.ts';
import { plainView } from '../report/plain.ts';
import { Recap } from '../report/recap.ts';
import { styleFor } from '../report/style.ts';
import { summarised } from '../report/summary.ts';
import type { Reporter } from '../run/events.ts';
import type { FlagValues } from './flags.ts';

/** The view that the flags and the terminal call for, and whether it answers to keys. */
export function chooseView(command: 'run' | 'exec', flags: FlagValues): { view: Reporter; readsKeys: boolean } {
  const isWatched = process.stdout.isTTY && styleFor('stdout').isColorSupported && process.env.TERM !== 'dumb';
  const isLive = isWatched && !onGitHub && command === 'run' && !flags.has('json') && !flags.has('pretend');
  const readsKeys = Boolean(isLive) && ownsKeyboard();
  const isSummary = flags.has('summary') || flags.has('quiet');
  const filtered = (view: Reporter, showsWarnings: boolean) => (isSummary ? summarised(view, { showsWarnings }) : view);
  if (flags.has('json')) return { view: filtered(jsonView(), false), readsKeys };
  if (command === 'exec') return { view: filtered(execView(flags.has('group')), false), readsKeys };

  const recap = new Recap(isSummary);
  const shown = filtered(isLive ? liveView(recap, readsKeys) : plainView(recap, isSummary), true);
  const view: Reporter = (event) => {
    recap.note(event);
    shown(event);
  };
  return { view, readsKeys };
}
