import { SELF } from '../../base/own-command.ts';
import { Refusal } from '../../base/problem.ts';
import { commandLine } from '../../base/quote.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { textOf } from '../../cli/flags.ts';
import type { Run } from '../../run/context.ts';
import type { Outcome } from '../../run/sequence.ts';
import { checkSameTopLevel, lacksSecrets, runToSave, savedOptions, withSecrets } from '../../store/saved-run.ts';
import { type SavedRun, START_AGAIN, StateFile } from '../../store/state-file.ts';
import type { Evaluation, Request } from './request.ts';

/** The failed run that `--resume` means, if that flag is given. */
export function findSavedRun({ taskfile, targets, flags }: Request): SavedRun | undefined {
  if (!flags.has('resume')) return undefined;
  const saved = new StateFile(taskfile.path, targets).read();
  if (saved) return saved;
  const hint = `Its last run succeeded, was killed, or was made elsewhere. ${START_AGAIN}`;
  throw new Refusal({ message: `There is no failed run of ${targets.join(' ')} to resume`, hint });
}

/** Runs the top level of the file, or brings back the values of a saved run. */
export async function evaluateOrRestore(
  { taskfile, only, input }: Request,
  saved: SavedRun | undefined,
  guard: EvaluationGuard,
): Promise<Evaluation> {
  if (!saved) return { file: await guard.evaluate(input), only, options: input.values };
  checkSameTopLevel(taskfile, saved);
  const values = savedOptions(saved.options, input.values);
  if (only && only.join() !== saved.only?.join()) {
    const hint = 'Leave it out: only the hosts that had not finished will run.';
    throw new Refusal({ message: '--resume keeps the hosts of the failed run, and --only is not as it was', hint });
  }
  // Secrets are never saved, so the top level has to run again to give them.
  const needsSecrets = lacksSecrets(saved) && taskfile.secretNames.length > 0;
  const whole = needsSecrets ? withSecrets(saved, (await guard.evaluate({ ...input, values })).secrets) : saved;
  const file = await guard.evaluate({ ...input, values: whole.options, restore: whole.values });
  return { file, only: whole.only, options: whole.options, steps: whole.steps };
}

/** Once anything runs, saved progress is out of date: were we killed, it would repeat finished steps. */
export function forgetSavedRuns({ command, taskfile, targets }: Request): void {
  if (command === 'run') new StateFile(taskfile.path, targets).remove();
}

/** Saves a run that has work left, and gives the command that would resume it. */
export function saveRun(request: Request, evaluation: Evaluation, run: Run, outcome: Outcome): string | undefined {
  const { command, taskfile, targets } = request;
  const { file, only, options } = evaluation;
  const steps = run.progress.records(outcome.rescued);
  if (command !== 'run' || steps.every(({ hosts, finished }) => finished.length === hosts.length)) return undefined;
  try {
    new StateFile(taskfile.path, targets).write(runToSave(taskfile, file, { targets, only, options, steps }));
    return resumeCommand(request);
  } catch (error) {
    run.emit({ type: 'warning', problem: { message: `This run cannot be resumed: ${(error as Error).message}` } });
    return undefined;
  }
}

function resumeCommand({ taskfile: { options, flagUse }, flags, targets }: Request): string | undefined {
  // A file with its own --resume leaves no way to ask for ours.
  const isTaken = options.length > 0 ? options.some(({ name }) => name === 'resume') : flagUse('resume') === 'input';
  if (isTaken) return undefined;
  const file = ['path', 'conf'].filter((name) => flags.has(name)).map((name) => `--${name}=${textOf(flags, name)}`);
  return `${SELF} ${commandLine(['run', ...targets, '--resume', ...file])}`;
}
