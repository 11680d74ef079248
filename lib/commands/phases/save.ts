import { collecting, type Problem } from '../../base/problem.ts';
import { Progress } from '../../plan/progress.ts';
import { usedOptions } from '../../plan/used-options.ts';
import type { Run } from '../../run/context.ts';
import type { Outcome } from '../../run/sequence.ts';
import { hostsMark, serverMarks, supersedes } from '../../store/same-servers.ts';
import { runToSave } from '../../store/saved-run.ts';
import { type SavedRun, StateFile } from '../../store/state-file.ts';
import type { OptionValue } from '../../taskfile/options.ts';
import { type FoundRun, hasOptions } from './find-saved-run.ts';
import { flagsForResume, isFlagAvailable, resumeCommand, typedOptions, withoutSecrets } from './next-commands.ts';
import type { Evaluation, Request } from './request.ts';

/** Removes the saved runs on the same servers. If this run were killed, resuming one would repeat finished steps. */
export function forgetSavedRuns(
  { command, taskfile, targets }: Request,
  run: Run,
  resumed: FoundRun | undefined,
): void {
  if (command !== 'run') return;
  const problems: Problem[] = [];
  for (const state of collecting(problems, () => StateFile.all(taskfile.path, targets)) ?? []) {
    const saved = collecting([], () => state.read());
    const isOutOfDate = state.path === resumed?.state.path || !saved || supersedes(run.plan, saved);
    if (isOutOfDate) collecting(problems, () => state.remove());
  }
  for (const problem of problems) run.emit({ type: 'warning', problem });
}

/** Saves a run that has work left, and gives the command that would resume it. */
export function saveRun(request: Request, evaluation: Evaluation, run: Run, outcome: Outcome): string | undefined {
  const { command, taskfile, targets } = request;
  if (command !== 'run' || outcome.exitCode === 0) return undefined;
  const { file, selection, args, options } = evaluation;
  const steps = run.progress.records(outcome.rescued);
  if (new Progress(run.plan, steps).isComplete) return undefined;
  try {
    const marks = { servers: serverMarks(run.plan), hostsMark: hostsMark(run.plan) };
    const facts = { targets, args, ...selection, ...marks, flags: flagsForResume(request, outcome), options, steps };
    const saved = runToSave(taskfile, file, facts, run.secrets.learned);
    const state = StateFile.of(taskfile.path, saved);
    state.write(saved);
    return isFlagAvailable(taskfile, 'resume') ? commandFor(request, run, { state, run: saved }) : undefined;
  } catch (error) {
    run.emit({ type: 'warning', problem: { message: `This run cannot be resumed: ${(error as Error).message}` } });
    return undefined;
  }
}

/** A command that resumes this saved run, and cannot be taken to mean another. */
function commandFor(request: Request, { file, plan, secrets }: Run, { state, run }: FoundRun): string {
  // If an option may choose the hosts, spell out a default such as --stage=staging: production may get a saved run too.
  const addresses = plan.hosts.flatMap(({ server }) => file.servers.get(server)?.addresses ?? []);
  const withDefaults = addresses.some((address) => address.includes('$'));
  const used = usedOptions(run.options, request.taskfile, file, plan);
  // Leave out an option whose value the top level has replaced: the command would show a value that is not used.
  const isInForce = ({ name, source }: OptionValue) =>
    source === 'command line' || used.some((option) => option.name === name && option.source === source);
  const options = withoutSecrets(typedOptions(run.options, withDefaults), secrets).filter(isInForce);
  const others = StateFile.all(request.taskfile.path, run.targets).filter(({ path }) => path !== state.path);
  const isAlike = (other: SavedRun | undefined) =>
    !other ||
    (hasOptions(other, options) &&
      (['only', 'except'] as const).every((list) => !run[list] || run[list].join() === other[list]?.join()));
  const isAmbiguous = others.some((other) => isAlike(collecting([], () => other.read())));
  return resumeCommand(request, run, options, isAmbiguous ? state.id : undefined);
}
