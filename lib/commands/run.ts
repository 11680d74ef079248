import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { ownsKeyboard } from '../base/terminal.ts';
import { findFlaw } from '../bash/syntax-check.ts';
import { confirmAll } from '../cli/ask.ts';
import { withEvaluated } from '../cli/evaluation-guard.ts';
import { type FlagValues, listOf } from '../cli/flags.ts';
import { evaluationInput, type Invocation, needTaskfile } from '../cli/invocation.ts';
import { allSteps, makePlan, type Plan } from '../plan/plan.ts';
import { Progress } from '../plan/progress.ts';
import { checkUploads } from '../run/transfers/upload.ts';
import { checkSamePlan, restoreRun } from '../store/saved-run.ts';
import { type SavedRun, StateFile } from '../store/state-file.ts';
import type { Definitions, Evaluated, EvaluationInput } from '../taskfile/model.ts';
import { missingOptions } from '../taskfile/options.ts';
import { shownPath } from '../taskfile/source.ts';
import { launch } from './stages/carry-out.ts';
import { keepingState, readSaved, savedOnly } from './stages/resume.ts';

/** `scotty run NAME...` */
export async function run(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const { own: flags } = invocation;
  const targets = [...invocation.words, ...invocation.rest];
  if (targets.length === 0) {
    throw new Refusal({ message: 'Name a task or macro to run', hint: suggest('', taskfile.targetNames, 'names') });
  }
  let only = listOf(flags, 'only') ?? null;
  if (taskfile.declared) checkUnevaluated(taskfile.declared, targets, only);
  const input = { ...evaluationInput(invocation, targets), isReal: !flags.has('pretend') && !flags.has('resume') };
  const state = new StateFile(taskfile.path, targets);
  let saved = flags.has('resume') ? readSaved(state, targets) : undefined;
  const missing = saved ? [] : missingOptions(taskfile.options, input.values);
  if (missing.length > 0) throw new Refusal(missing);

  const evaluate = async (given: EvaluationInput) => {
    if (!saved) return taskfile.evaluate(given);
    const restored = await restoreRun(taskfile, saved, given);
    saved = restored.saved;
    return restored.file;
  };
  return withEvaluated(taskfile, input, evaluate, async ({ file, secrets, interrupts }) => {
    if (saved) only = savedOnly(saved, only);
    const plan = makePlan(file, targets, only ?? undefined);
    if (saved) checkSamePlan(plan, saved.steps);
    checkRunnable(plan, file, taskfile.folder, flags, saved);
    checkBodies(plan, !flags.has('pretend'), (problem) => input.warn(secrets.mask(problem)));
    if (!flags.has('pretend')) await confirmAll(secrets.mask(plan.questions), flags, interrupts.next().stop);

    const options = saved?.options ?? input.values;
    return launch({
      ...{ command: 'run', flags, file, plan, secrets, interrupts },
      ...keepingState(state, { taskfile, file, flags }, { targets, only, options }),
      folder: taskfile.folder,
      header: { file: shownPath(taskfile.path), options },
      records: saved?.steps,
    });
  });
}

/** Whatever can be refused without running the top level is refused first. */
function checkUnevaluated(declared: Definitions, targets: string[], only: string[] | null): void {
  const hostsAreKnown = ![...declared.servers.values()]
    .flatMap(declared.addressesOf)
    .some(({ isPending }) => isPending);
  makePlan(declared, targets, hostsAreKnown && only ? only : undefined);
}

/** A body that bash stops in fails by itself, as it does in Envoy. One that would pass with lines unrun is refused. */
function checkBodies(plan: Plan, isReal: boolean, warn: EvaluationInput['warn']): void {
  for (const { body } of new Set(allSteps(plan).map(({ task }) => task))) {
    const flaw = findFlaw(body);
    if (flaw?.hidesCommands && isReal) throw new Refusal(flaw);
    if (flaw) warn(flaw);
  }
}

function checkRunnable(plan: Plan, file: Evaluated, folder: string, flags: FlagValues, saved?: SavedRun): void {
  if (flags.has('pretend')) return;
  if (file.problems.length > 0) throw new Refusal(file.problems);
  const progress = new Progress(plan, saved?.steps);
  const steps = allSteps(plan).map((step) => ({ ...step, hosts: progress.remaining(step) }));
  if (!saved?.steps.some(({ finished }) => finished.some(({ exported }) => exported.length > 0))) {
    checkUploads(steps, file, folder);
  }
  const task = steps.find(({ attributes, hosts }) => attributes.tty && hosts.length > 0)?.task;
  if (task && (!ownsKeyboard() || flags.has('no-interaction'))) {
    const hint = 'Run it from a terminal, or take tty off the task. Nothing was run.';
    throw new Refusal({
      message: `The task ${task.name} needs a terminal`,
      hint,
      location: task.location,
      mark: 'tty',
    });
  }
}
