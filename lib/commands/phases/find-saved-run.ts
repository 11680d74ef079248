import { MASK } from '../../base/mask.ts';
import { Refusal } from '../../base/problem.ts';
import { textOf } from '../../cli/flags.ts';
import { listUpTo, oneLine } from '../../report/style.ts';
import { hasGap, piecesAround } from '../../store/gaps.ts';
import { type SavedRun, START_AGAIN, StateFile } from '../../store/state-file.ts';
import type { OptionValue } from '../../taskfile/options.ts';
import { resumeCommand, typedOptions } from './next-commands.ts';
import type { Request } from './request.ts';

/** A saved run and where it is kept. */
export interface FoundRun {
  state: StateFile;
  run: SavedRun;
}

/** The failed run that `--resume` means, if that flag is given. */
export function findSavedRun(request: Request): FoundRun | undefined {
  const { taskfile, targets, flags } = request;
  const id = textOf(flags, 'resume-id');
  if (id !== undefined && !flags.has('resume')) throw new Refusal({ message: '--resume-id goes with --resume' });
  if (!flags.has('resume')) return undefined;
  const states = StateFile.all(taskfile.path, targets).filter((state) => id === undefined || state.id === id);
  const all = states.map((state) => ({ state, run: state.read() }));
  if (all.length === 0) {
    const hint = `Its last run succeeded, was killed, or was made elsewhere. ${START_AGAIN}`;
    throw new Refusal({ message: `There is no failed run of ${targets.join(' ')} to resume`, hint });
  }
  const fitting = all.filter(({ run }) => fitsCommandLine(run, request));
  // If the only saved run does not fit, it is refused later, by a message that names the flag that differs.
  const candidates = fitting.length > 0 ? fitting : all;
  const inherited = request.input.values.filter(({ source }) => source === 'environment');
  const likeliest = candidates.filter(({ run }) => hasOptions(run, inherited));
  const [only, second] = likeliest.length > 0 ? likeliest : candidates;
  if (!second) return only;
  throw severalRuns(request, candidates);
}

/** Whether everything that was typed is as it was in a saved run. */
function fitsCommandLine(run: SavedRun, request: Request): boolean {
  const typed = request.input.values.filter(({ source }) => source === 'command line');
  return hasOptions(run, typed) && !changedList(run, request);
}

export function hasOptions(run: SavedRun, options: OptionValue[]): boolean {
  return options.every(({ name, value }) =>
    run.options.some((saved) => saved.name === name && (saved.value === value || hasGap(saved.value))),
  );
}

/** Which of the lists on the command line is not the saved one. One that is left out keeps its saved value. */
export function changedList(saved: SavedRun, { selection, args }: Request): 'only' | 'except' | 'args' | undefined {
  const typed = { ...selection, args: args.length > 0 ? args : null };
  return (['only', 'except', 'args'] as const).find(
    (list) => typed[list] && JSON.stringify(typed[list]) !== JSON.stringify(saved[list]),
  );
}

function severalRuns(request: Request, runs: FoundRun[]): Refusal {
  const entries = runs.map(({ state, run }) => {
    const hosts = piecesAround(listUpTo([...new Set(run.steps.flatMap((step) => step.hosts))])).join(MASK);
    const command = resumeCommand(request, run, typedOptions(run.options), state.id);
    return `Failed at ${run.failedAt.slice(0, 19).replace('T', ' ')} UTC on ${oneLine(hosts)}:\n  ${command}`;
  });
  const message = `--resume could mean any of ${runs.length} failed runs of ${request.targets.join(' ')}`;
  return new Refusal({ message, hint: entries.sort().join('\n') });
}
