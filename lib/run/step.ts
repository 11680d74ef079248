import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import { attemptTask } from './attempt.ts';
import type { Run } from './context.ts';
import type { Failure, RunEvent, StepInfo } from './events.ts';
import { runHooks } from './hooks.ts';
import { isUnsettled } from './job-failure.ts';

export function describeStep({ task, attributes, index, rescues }: Step): StepInfo {
  const uploads = task.uploads.map(({ from, to }) => ({ from, to }));
  return { task: task.name, number: index === undefined ? undefined : index + 1, rescues, attributes, uploads };
}

/** Why a step has no host to run on, if it has none. */
export function reasonToSkip({ progress }: Run, step: Step): string | undefined {
  if (step.hosts.length === 0) return 'no host is left by --only';
  return progress.remaining(step).length === 0 ? 'finished before' : undefined;
}

export function skipped(step: StepInfo, note = ''): RunEvent {
  return { type: 'task-end', step, status: 'skipped', exitCode: null, durationMs: 0, note };
}

/** What stops anything more from starting, `--continue` or not. */
export function haltOf({ operator, locks }: Run, { task }: Step): Failure | undefined {
  if (operator.signalCode) return { task: task.name, cause: 'interrupt', exitCode: operator.signalCode };
  return locks.lostOn && { task: task.name, cause: 'lock-lost', exitCode: 255, detail: locks.lostOn.label };
}

/** Runs one step on its hosts, between its hooks. Gives the failures in the order they happened. */
export async function runStep(run: Run, step: Step, keepGoing: boolean, codeSoFar = 0): Promise<Failure[]> {
  const hosts = run.progress.remaining(step);
  const [info, task, started] = [describeStep(step), step.task.name, Date.now()];
  run.emit({ type: 'task-start', step: info, hosts });

  const refusal = await runHooks(run, 'before', task, codeSoFar);
  const failures = refusal ? [haltOf(run, step) ?? refusal] : await runOnHosts(run, step, hosts, keepGoing);
  run.connections.noteTaskRan();
  if (!run.settings.reuse) await Promise.all(hosts.map(({ address }) => run.connections.release(address)));

  const [exitCode, status] = failures[0] ? [failures[0].exitCode, 'failed' as const] : [0, 'ok' as const];
  run.emit({ type: 'task-end', step: info, status, exitCode, durationMs: Date.now() - started });
  if (status === 'ok' && !run.operator.signalCode) await runHooks(run, 'after', task, 0);
  return failures;
}

async function runOnHosts(run: Run, step: Step, hosts: Host[], keepGoing: boolean): Promise<Failure[]> {
  const task = step.task.name;
  const logins = await Promise.all(hosts.map(({ address }) => run.connections.get(address, step.attributes.reconnect)));
  const reachable = hosts.filter((_, index) => logins[index]?.session);
  const failures: Failure[] = [];
  for (const [index, login] of logins.entries()) {
    if (login.session || run.operator.signalCode) continue;
    const failure: Failure = unreachable(step, hosts[index] as Host, login.words);
    failures.push(failure);
    run.emit({ type: 'host-end', task, host: hosts[index] as Host, durationMs: 0, failure, willRetry: false });
  }

  let notStarted = hosts.length - failures.length;
  for (const wave of wavesOf(reachable, step)) {
    if (haltOf(run, step) || (failures.length > 0 && !keepGoing) || failures.at(-1)?.cause === 'interrupt') break;
    notStarted -= wave.length;
    await Promise.all(
      wave.map(async (host) => {
        const failure = await runOnHost(run, step, host);
        if (failure) failures.push(failure);
      }),
    );
  }
  const halt = haltOf(run, step);
  return halt && notStarted > 0 && failures.length === 0 ? [halt] : failures;
}

/** Hosts that run at once, in the order in which they take their turns. */
function wavesOf(hosts: Host[], { attributes, hosts: planned }: Step): Host[][] {
  const { batch, parallel, tty } = attributes;
  const count = Number.parseInt(batch ?? '', 10);
  const batchSize = batch?.endsWith('%') ? Math.floor((planned.length * count) / 100) : count;
  const size = Math.max(1, tty ? 1 : batch ? batchSize : parallel ? hosts.length : 1);
  return Array.from({ length: Math.ceil(hosts.length / size) }, (_, wave) =>
    hosts.slice(wave * size, (wave + 1) * size),
  );
}

async function runOnHost(run: Run, step: Step, host: Host): Promise<Failure | undefined> {
  const task = step.task.name;
  for (let attempt = 1; ; attempt++) {
    const started = Date.now();
    run.emit({ type: 'host-start', host });
    const failure = await connectAndAttempt(run, step, host);
    const mayRetry =
      failure && !failure.isFinal && !isUnsettled(failure) && ['exit', 'timeout', 'upload'].includes(failure.cause);
    const willRetry = Boolean(mayRetry && attempt <= (step.attributes.retry ?? 0) && !haltOf(run, step));
    run.emit({ type: 'host-end', task, host, durationMs: Date.now() - started, failure, willRetry });
    if (!willRetry) return failure;
  }
}

/** A script that never left is the one thing that may be sent again unasked, over a new connection. */
async function connectAndAttempt(run: Run, step: Step, host: Host, isSecondTry = false): Promise<Failure | undefined> {
  const login = await run.connections.get(host.address);
  const halt = haltOf(run, step);
  if (halt) return { ...halt, host };
  if (!login.session) return unreachable(step, host, login.words);
  const result = await attemptTask(run, step, host, login.session);
  if (result === 'unsent') {
    return isSecondTry
      ? unreachable(step, host, 'The connection keeps closing.')
      : connectAndAttempt(run, step, host, true);
  }
  if (!result.failure) run.progress.finish(step, host.address.text, result.exported);
  return result.failure;
}

export function unreachable({ task }: Step, host: Host, words: string): Failure {
  return { task: task.name, host, cause: 'unreachable', exitCode: 255, detail: words };
}
