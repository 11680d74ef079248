import { confirmAll } from '../cli/ask.ts';
import { withEvaluated } from '../cli/evaluated.ts';
import { type FlagValues, listOf, textOf } from '../cli/flags.ts';
import { evaluationInput, type Invocation, needTaskfile } from '../cli/invocation.ts';
import { type Launch, launch } from '../cli/launch.ts';
import { Refusal } from '../problem.ts';
import { allSteps, makePlan, type Plan } from '../run/plan.ts';
import { Progress } from '../run/progress.ts';
import { checkSamePlan, restoreRun, runToSave } from '../run/resume.ts';
import { type SavedRun, StateFile } from '../run/state.ts';
import { checkUploads } from '../run/upload.ts';
import { commandLine } from '../shell/quote.ts';
import { suggest } from '../suggest.ts';
import type { Evaluated, EvaluationInput, Taskfile } from '../taskfile/model.ts';
import { missingOptions } from '../taskfile/options.ts';
import { shownPath } from '../taskfile/source.ts';
import { ownsKeyboard } from '../terminal.ts';

/** `scotty run NAME...` */
export async function run(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const { own: flags } = invocation;
  const targets = [...invocation.words, ...invocation.rest];
  if (targets.length === 0) {
    throw new Refusal({ message: 'Name a task or macro to run', hint: suggest('', taskfile.targetNames, 'names') });
  }
  // Whatever can be refused without running the top level is refused first.
  if (taskfile.declared) makePlan(taskfile.declared, targets);
  const input = { ...evaluationInput(invocation, targets), isReal: !flags.has('pretend') && !flags.has('resume') };
  const state = new StateFile(taskfile.path, targets);
  let saved = flags.has('resume') ? readSaved(state, targets) : undefined;
  let only = listOf(flags, 'only') ?? null;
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
    if (!flags.has('pretend')) await confirmAll(secrets.mask(plan.questions), flags, interrupts.next().stop);

    const options = saved?.options ?? input.values;
    const onEnd: Launch['onEnd'] = (outcome, steps, warn) => {
      const isLeft = steps.some(({ hosts, finished }) => finished.length < hosts.length);
      if (!outcome.started || !isLeft) return undefined;
      const toSave = runToSave(taskfile, file, { targets, only, options, steps });
      try {
        if (!toSave) throw new Error('a task exported a secret, and secrets are never saved');
        state.write(toSave);
        return resumeCommand(taskfile, invocation, targets);
      } catch (error) {
        warn({ message: `This run cannot be resumed: ${(error as Error).message}` });
        return undefined;
      }
    };
    return launch({
      ...{ command: 'run', flags, file, plan, secrets, interrupts, onEnd },
      folder: taskfile.folder,
      header: { file: shownPath(taskfile.path), options },
      records: saved?.steps,
      // Once anything runs, the saved progress is out of date: were we killed, it would repeat finished steps.
      onStart: () => state.remove(),
    });
  });
}

function readSaved(state: StateFile, targets: string[]): SavedRun {
  const saved = state.read();
  if (saved) return saved;
  const hint = 'Its last run succeeded, was killed, or was made elsewhere. Run without --resume to start again.';
  throw new Refusal({ message: `There is no failed run of ${targets.join(' ')} to resume`, hint });
}

function savedOnly(saved: SavedRun, only: string[] | null): string[] | null {
  if (!only || only.join() === saved.only?.join()) return saved.only;
  const hint = 'Leave it out: only the hosts that had not finished will run.';
  throw new Refusal({ message: '--resume keeps the hosts of the failed run, and --only is not as it was', hint });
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

function resumeCommand(taskfile: Taskfile, { own }: Invocation, targets: string[]): string | undefined {
  // A file with its own --resume leaves no way to ask for ours.
  const isTaken = taskfile.options.some(({ name }) => name === 'resume');
  if (isTaken || (taskfile.options.length === 0 && taskfile.flagUse('resume') === 'input')) return undefined;
  const file = ['path', 'conf'].filter((name) => own.has(name)).map((name) => `--${name}=${textOf(own, name)}`);
  return commandLine(['scotty', 'run', ...targets, '--resume', ...file]);
}
