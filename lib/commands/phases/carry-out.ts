import { Refusal } from '../../base/problem.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { ConsoleOperator } from '../../cli/operator.ts';
import { chooseView } from '../../cli/views.ts';
import { Connections } from '../../connection/pool.ts';
import { allSteps, type Plan } from '../../plan/plan.ts';
import type { Progress } from '../../plan/progress.ts';
import { usedOptions } from '../../plan/used-options.ts';
import { output } from '../../report/output.ts';
import { openSentLog } from '../../report/sent-log.ts';
import { emptyRunState, type Run, type Settings } from '../../run/context.ts';
import type { RunEvent, RunStart } from '../../run/events.ts';
import { Locks } from '../../run/locks.ts';
import { pretend } from '../../run/pretend.ts';
import type { Outcome } from '../../run/sequence.ts';
import { shownEvent } from '../../run/shown-event.ts';
import { describeStep } from '../../run/step-info.ts';
import type { Evaluated } from '../../taskfile/model.ts';
import { shownPath } from '../../taskfile/source.ts';
import type { Evaluation, Request } from './request.ts';

/** A run together with the terminal that shows it. */
export interface OpenRun extends Run {
  operator: ConsoleOperator;
  startedAt: number;
}

/** What the earlier phases have settled. */
interface Preparation {
  plan: Plan;
  progress: Progress;
  sudoPassword: string | undefined;
  stdin: Pick<Settings, 'input' | 'isRaw'>;
}

/** Sets up the view and the connections, and shows the header. Whatever happens next, `closeRun` has to follow. */
export function openRun(
  request: Request,
  { file, options, resumed }: Evaluation,
  { plan, progress, sudoPassword, stdin }: Preparation,
  { secrets, interrupts }: EvaluationGuard,
): OpenRun {
  const { command, taskfile, flags } = request;
  const { folder } = taskfile;
  const lockNames = lockNamesOf(plan, file);
  const onSend = openSentLog(plan.hosts, secrets);
  const { view, readsKeys } = chooseView(command, flags);
  const emit = (event: RunEvent) => view(shownEvent(event, secrets));
  const operator = new ConsoleOperator(interrupts, emit, readsKeys);
  const connections = new Connections({
    folder,
    stop: operator.cancel.stop,
    whileAsking: flags.has('no-interaction') ? undefined : (work) => operator.lend('terminal', work),
    onWaiting: (address, sshOutput) => emit({ type: 'login-waiting', address: address.text, sshOutput }),
    onSend,
  });
  const locks = new Locks(lockNames, plan.targets, connections);
  const settings = {
    keepGoing: flags.has('continue'),
    reuse: !flags.has('no-reuse'),
    skipUnreachable: flags.has('skip-unreachable'),
    sudoPassword,
    ...stdin,
  };

  emit({
    type: 'run-start',
    targets: plan.targets,
    file: command === 'run' ? shownPath(taskfile.path) : undefined,
    steps: plan.steps.map(describeStep),
    hosts: plan.hosts,
    servers: addressesByServer(plan),
    options,
    usedOptions: usedOptions(options, taskfile, file, plan),
    failedAt: resumed?.failedAt,
    locks: lockNames,
    mode: modeOf(request),
  });
  return {
    file,
    folder,
    plan,
    settings,
    operator,
    connections,
    locks,
    progress,
    ...emptyRunState(),
    secrets,
    emit,
    startedAt: Date.now(),
  };
}

/** `--pretend` */
export async function showOnly(run: OpenRun): Promise<number> {
  pretend(run);
  if (run.file.problems.length > 0) throw new Refusal(run.file.problems);
  return endRun(run, { exitCode: 0, failures: [], withheldRescues: [], rescued: [] });
}

/** Releases the locks and connections, shows the result, and gives the exit code. */
export async function endRun(run: OpenRun, outcome: Outcome, resumeCommand?: string): Promise<number> {
  await disconnect(run);
  const { exitCode, failures, withheldRescues } = outcome;
  const durationMs = Date.now() - run.startedAt;
  run.emit({ type: 'run-end', exitCode, failures, withheldRescues, resumeCommand, durationMs });
  return exitCode;
}

/** Leaves the terminal as it was found, also after a refusal. */
export async function closeRun(run: OpenRun): Promise<void> {
  await disconnect(run);
  run.emit({ type: 'terminal', lent: true });
  run.operator.close();
  await output.drained();
}

async function disconnect({ locks, connections }: Run): Promise<void> {
  await locks.release();
  connections.close();
}

function modeOf({ flags }: Request): RunStart['mode'] {
  if (flags.has('pretend')) return 'pretend';
  return flags.has('resume') ? 'resume' : 'run';
}

function addressesByServer(plan: Plan): RunStart['servers'] {
  const servers = new Map<string, Set<string>>();
  for (const hosts of new Set(allSteps(plan).map((step) => step.hosts))) {
    for (const { server, address, alias } of hosts) {
      servers.set(server, (servers.get(server) ?? new Set()).add(alias ?? address.text));
    }
  }
  return [...servers].map(([server, addresses]) => [server, [...addresses]]);
}

function lockNamesOf({ locks }: Plan, file: Evaluated): string[] {
  const names = locks.map(({ name: pattern, location }) => {
    const name = file.expand(pattern, location);
    if (name === '') throw new Refusal({ message: "This lock's name is empty", location, mark: pattern });
    return name;
  });
  return [...new Set(names)];
}
