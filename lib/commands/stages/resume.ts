import { SELF } from '../../base/own-command.ts';
import { Refusal } from '../../base/problem.ts';
import { commandLine } from '../../base/quote.ts';
import { type FlagValues, textOf } from '../../cli/flags.ts';
import { runToSave } from '../../store/saved-run.ts';
import { type SavedRun, START_AGAIN, type StateFile } from '../../store/state-file.ts';
import type { Evaluated, Taskfile } from '../../taskfile/model.ts';
import type { Launch } from './carry-out.ts';

export function readSaved(state: StateFile, targets: string[]): SavedRun {
  const saved = state.read();
  if (saved) return saved;
  const hint = `Its last run succeeded, was killed, or was made elsewhere. ${START_AGAIN}`;
  throw new Refusal({ message: `There is no failed run of ${targets.join(' ')} to resume`, hint });
}

export function savedOnly(saved: SavedRun, only: string[] | null): string[] | null {
  if (!only || only.join() === saved.only?.join()) return saved.only;
  const hint = 'Leave it out: only the hosts that had not finished will run.';
  throw new Refusal({ message: '--resume keeps the hosts of the failed run, and --only is not as it was', hint });
}

/** The two moments at which a run changes its saved state. */
export function keepingState(
  state: StateFile,
  { taskfile, file, flags }: { taskfile: Taskfile; file: Evaluated; flags: FlagValues },
  request: Pick<SavedRun, 'targets' | 'only' | 'options'>,
): Pick<Launch, 'onStart' | 'onEnd'> {
  return {
    // Once anything runs, the saved progress is out of date: were we killed, it would repeat finished steps.
    onStart: () => state.remove(),
    onEnd(outcome, steps, warn) {
      if (!outcome.started || steps.every(({ hosts, finished }) => finished.length === hosts.length)) return undefined;
      try {
        state.write(runToSave(taskfile, file, { ...request, steps }));
        return resumeCommand(taskfile, flags, request.targets);
      } catch (error) {
        warn({ message: `This run cannot be resumed: ${(error as Error).message}` });
        return undefined;
      }
    },
  };
}

function resumeCommand({ options, flagUse }: Taskfile, flags: FlagValues, targets: string[]): string | undefined {
  // A file with its own --resume leaves no way to ask for ours.
  if (options.length > 0 ? options.some(({ name }) => name === 'resume') : flagUse('resume') === 'input')
    return undefined;
  const file = ['path', 'conf'].filter((name) => flags.has(name)).map((name) => `--${name}=${textOf(flags, name)}`);
  return `${SELF} ${commandLine(['run', ...targets, '--resume', ...file])}`;
}
