import { type Problem, Refusal } from '../../base/problem.ts';
import { ownsKeyboard } from '../../base/terminal.ts';
import type { FlagValues } from '../../cli/flags.ts';
import type { Interrupts } from '../../cli/interrupts.ts';
import { ConsoleOperator } from '../../cli/operator.ts';
import { Connections } from '../../connection/pool.ts';
import type { Plan } from '../../plan/plan.ts';
import { Progress, type StepRecord } from '../../plan/progress.ts';
import { jsonView } from '../../report/json.ts';
import { liveView } from '../../report/live.ts';
import { onGitHub, output } from '../../report/output.ts';
import { execView, plainView } from '../../report/plain.ts';
import { styleFor } from '../../report/style.ts';
import { summarised } from '../../report/summary.ts';
import type { Run, Settings } from '../../run/context.ts';
import type { Reporter, RunEnd, RunEvent, RunStart } from '../../run/events.ts';
import { Locks } from '../../run/locks.ts';
import { pretend } from '../../run/pretend.ts';
import type { Secrets } from '../../run/secrets.ts';
import { type Outcome, runPlan } from '../../run/sequence.ts';
import type { Evaluated } from '../../taskfile/model.ts';

export interface Launch {
  command: 'run' | 'exec';
  flags: FlagValues;
  file: Evaluated;
  folder: string;
  plan: Plan;
  secrets: Secrets;
  interrupts: Interrupts;
  header: Pick<RunStart, 'file' | 'options'>;
  /** The progress of the run that this one resumes. */
  records?: StepRecord[];
  passThrough?: Settings['passThrough'];
  onStart?(): void;
  /** Keeps the result, and gives the command that would resume it. */
  onEnd?(outcome: Outcome, records: StepRecord[], warn: (problem: Problem) => void): string | undefined;
}

/** Joins a plan to the terminal, runs it or pretends to, and gives the exit code. */
export async function launch(request: Launch): Promise<number> {
  const { flags, file, folder, plan, secrets, interrupts, records, passThrough } = request;
  const lockNames = [...new Set(plan.locks.map(({ name, location }) => lockName(file, name, location)))];
  const { view, readsKeys } = chooseView(request);
  const emit = (event: RunEvent) => view(secrets.mask(event));
  const operator = new ConsoleOperator(interrupts, emit, readsKeys);
  const whileAsking = <T>(work: () => Promise<T>) => operator.lend('terminal', work);
  const connections = new Connections({
    folder,
    stop: operator.cancel.stop,
    whileAsking: flags.has('no-interaction') ? undefined : whileAsking,
  });
  const settings = { keepGoing: flags.has('continue'), reuse: !flags.has('no-reuse'), passThrough };
  const [locks, progress] = [new Locks(lockNames, plan, connections), new Progress(plan, records)];
  const run: Run = { file, folder, plan, settings, operator, connections, locks, progress, secrets, emit };

  const started = Date.now();
  const mode = flags.has('pretend') ? 'pretend' : records ? 'resume' : 'run';
  const { targets, hosts, steps } = plan;
  emit({ type: 'run-start', ...request.header, targets, hosts, stepCount: steps.length, locks: lockNames, mode });
  try {
    const end = mode === 'pretend' ? showOnly(run) : await runAndKeep(run, request);
    emit({ type: 'run-end', ...end, durationMs: Date.now() - started });
    return end.exitCode;
  } catch (error) {
    emit({ type: 'terminal', lent: true });
    throw error;
  } finally {
    operator.close();
    await output.drained();
  }
}

type Ending = Omit<RunEnd, 'type' | 'durationMs'>;

function showOnly(run: Run): Ending {
  pretend(run);
  if (run.file.problems.length > 0) throw new Refusal(run.file.problems);
  return { exitCode: 0, failures: [], withheldRescues: [] };
}

async function runAndKeep(run: Run, { onStart, onEnd }: Launch): Promise<Ending> {
  const outcome = await runPlan(run, () => onStart?.());
  const warn = (problem: Problem) => run.emit({ type: 'warning', problem });
  const resumeCommand = onEnd?.(outcome, run.progress.records(outcome.rescued), warn);
  const { exitCode, failures, withheldRescues } = outcome;
  return { exitCode, failures, withheldRescues, resumeCommand };
}

function chooseView({ command, flags }: Launch): { view: Reporter; readsKeys: boolean } {
  const isWatched = process.stdout.isTTY && styleFor('stdout').isColorSupported && process.env.TERM !== 'dumb';
  const isLive = isWatched && !onGitHub && command === 'run' && !flags.has('json') && !flags.has('pretend');
  const readsKeys = Boolean(isLive) && ownsKeyboard();
  const still = () => (flags.has('json') ? jsonView() : command === 'exec' ? execView() : plainView());
  const view = isLive ? liveView(readsKeys) : still();
  return { view: flags.has('summary') || flags.has('quiet') ? summarised(view) : view, readsKeys };
}

function lockName(file: Evaluated, pattern: string, location: Plan['locks'][number]['location']): string {
  const name = file.expand(pattern, location);
  if (name !== '') return name;
  throw new Refusal({ message: "This lock's name is empty", location, mark: pattern });
}
