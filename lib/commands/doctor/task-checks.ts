import { toDisplayText } from '../../base/bytes.ts';
import { collecting, type Problem } from '../../base/problem.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { ConsoleOperator } from '../../cli/operator.ts';
import type { Connections } from '../../connection/pool.ts';
import type { Host } from '../../plan/hosts.ts';
import { makePlan } from '../../plan/make-plan.ts';
import type { Step } from '../../plan/plan.ts';
import { Progress } from '../../plan/progress.ts';
import { describeFailure } from '../../report/failure.ts';
import { emptyRunState, type Run } from '../../run/context.ts';
import type { Failure, RunEvent } from '../../run/events.ts';
import { Locks } from '../../run/locks.ts';
import { shownEvent } from '../../run/shown-event.ts';
import { runStep } from '../../run/step.ts';
import type { Evaluated, Task } from '../../taskfile/model.ts';
import type { Findings } from './file-checks.ts';

const OUTPUT_KEPT = 8 * 1024;
const LINES_SHOWN = 8;
/** Further lines of a warning are indented. */
const WARNING = /^Warning: (.*)((?:\n[ \t].*)*)/gm;

export interface TaskCheck {
  task: string;
  isGood: boolean;
}

interface CheckContext {
  file: Evaluated;
  folder: string;
  guard: EvaluationGuard;
  connections: Connections;
  sudoPassword: string | undefined;
  /** Hosts where no task would run, which is reported already. */
  brokenHosts: Host[];
}

/** Runs the tasks that have `doctor`, each by itself. A failure is an error, and each `Warning:` on stderr is a warning. */
export async function runDoctorTasks(context: CheckContext, findings: Findings): Promise<TaskCheck[]> {
  const { folder, guard, connections, sudoPassword } = context;
  const checks = [...context.file.tasks.values()].filter(({ attributes }) => attributes.doctor);
  const file = { ...context.file, tasks: new Map(checks.map(alone)), macros: new Map(), hooks: [] };
  const names = checks.map(({ name }) => name);
  // What keeps them from being planned is among the file's own problems.
  const plan = names.length > 0 ? collecting([], () => makePlan(file, names)) : undefined;
  if (!plan) return [];

  const printed = new Printed();
  const emit = (event: RunEvent) => printed.note(shownEvent(event, guard.secrets), findings);
  const operator = new ConsoleOperator(guard.interrupts, emit, false);
  const settings = { keepGoing: true, reuse: true, skipUnreachable: false, isRaw: false, sudoPassword };
  const broken = new Set(context.brokenHosts.map(({ address }) => address.text));
  for (const step of plan.steps) step.hosts = step.hosts.filter(({ address }) => !broken.has(address.text));
  const run: Run = {
    file,
    folder,
    plan,
    settings,
    operator,
    connections,
    emit,
    secrets: guard.secrets,
    locks: new Locks([], names, connections),
    progress: new Progress(plan),
    ...emptyRunState(),
  };

  const results: TaskCheck[] = [];
  for (const step of plan.steps.filter(({ hosts }) => hosts.length > 0)) {
    const failures = await runStep(run, step, true);
    findings.errors.push(...failures.map((failure) => errorOf(failure, printed)));
    findings.warnings.push(...step.hosts.flatMap((host) => warningsOf(step, host, printed)));
    results.push({ task: step.task.name, isGood: failures.length === 0 });
  }
  return results;
}

/** Nothing else may run with a check, since only the check is known to change nothing. */
function alone(task: Task): [string, Task] {
  return [task.name, { ...task, attributes: { ...task.attributes, before: [], after: [], rescue: undefined } }];
}

function errorOf(failure: Failure, printed: Printed): Problem {
  const problem = describeFailure(failure);
  const lines = failure.host ? printed.by(failure.host).all.replace(WARNING, '').split('\n').filter(Boolean) : [];
  if (lines.length === 0) return problem;
  // The check's own message says more than the line that printed it.
  return { message: problem.message, hint: lines.slice(-LINES_SHOWN).join('\n') };
}

function warningsOf({ task }: Step, host: Host, printed: Printed): Problem[] {
  return [...printed.by(host).stderr.matchAll(WARNING)].map(([, message, more = '']) => ({
    message: `${task.name} on ${host.label}: ${message}`,
    hint: more.slice(1) || undefined,
  }));
}

/** The end of what the current task has printed on each host. */
class Printed {
  readonly #byHost = new Map<number, { all: string; stderr: string }>();

  by({ id }: Host): { all: string; stderr: string } {
    return this.#byHost.get(id) ?? { all: '', stderr: '' };
  }

  note(event: RunEvent, findings: Findings): void {
    if (event.type === 'warning') findings.warnings.push(event.problem);
    if (event.type === 'task-start') this.#byHost.clear();
    if (event.type !== 'output') return;
    const { all, stderr } = this.by(event.origin.host);
    const text = toDisplayText(event.lines);
    this.#byHost.set(event.origin.host.id, {
      all: (all + text).slice(-OUTPUT_KEPT),
      stderr: (event.stream === 'stderr' ? stderr + text : stderr).slice(-OUTPUT_KEPT),
    });
  }
}
