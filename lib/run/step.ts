import { setTimeout as sleep } from 'node:timers/promises';
import { chunksOf } from '../base/chunks.ts';
import type { Host } from '../plan/hosts.ts';
import { batchSize, type Step } from '../plan/plan.ts';
import { toMilliseconds } from '../taskfile/attributes.ts';
import { attemptTask } from './attempt.ts';
import type { Run } from './context.ts';
import type { Failure, HostCounts } from './events.ts';
import { runHooks } from './hooks.ts';
import { isUnsettled } from './job-failure.ts';
import { describeStep } from './step-info.ts';
import { leaveOutUnreachable, noHostLeft, othersHeldBack, unreachable } from './unreachable.ts';

const RETRIED_CAUSES: Failure['cause'][] = ['exit', 'timeout', 'upload'];

/** An interrupt or a lost lock. Either stops the run, even with `--continue`. */
export function reasonToHalt({ operator, locks }: Run, step: Step): Failure | undefined {
  const task = step.task.name;
  if (operator.signalCode) return { task, cause: 'interrupt', exitCode: operator.signalCode };
  return locks.lostOn && { task, cause: 'lock-lost', exitCode: 255, detail: locks.lostOn.label };
}

/** Runs one step on its hosts, between its hooks. Gives the failures in the order they happened. */
export async function runStep(run: Run, step: Step, keepGoing: boolean, codeSoFar = 0): Promise<Failure[]> {
  const hosts = run.progress.remaining(step);
  const owing = step.attributes.once ? hosts : run.progress.unfinished(step);
  const info = describeStep(step);
  const started = Date.now();
  const hookContext = { task: step.task.name, step };
  run.emit({ type: 'task-start', step: info, hosts });

  const failures = noHostLeft(run, step);
  const succeeded = new Set<Host>();
  if (failures.length === 0) {
    const refusal = await runHooks(run, { ...hookContext, kind: 'before', exitCode: codeSoFar });
    if (refusal) failures.push(reasonToHalt(run, step) ?? refusal);
    else failures.push(...(await runOnHosts(run, step, hosts, keepGoing, succeeded)));
  }
  run.connections.noteTaskRan();
  if (!run.settings.reuse) await Promise.all(hosts.map(({ address }) => run.connections.release(address)));

  const [first] = failures;
  run.emit({
    type: 'task-end',
    step: info,
    status: first ? 'failed' : 'ok',
    exitCode: first?.exitCode ?? 0,
    durationMs: Date.now() - started,
    counts: countHosts(run, owing, succeeded, failures),
  });
  if (!first && !run.operator.signalCode) await runHooks(run, { ...hookContext, kind: 'after', exitCode: 0 });
  return failures;
}

/** What became of these hosts. */
export function countHosts({ progress }: Run, hosts: Host[], succeeded: Set<Host>, failures: Failure[]): HostCounts {
  const causes = new Map(failures.map(({ host, cause }) => [host?.address.text, cause]));
  const counts = { ok: 0, failed: 0, unreachable: 0, unfinished: 0 };
  for (const host of hosts) {
    const cause = causes.get(host.address.text);
    if (cause === 'unreachable' || (!progress.takesPart(host) && !succeeded.has(host))) counts.unreachable++;
    else if (cause) counts.failed++;
    else if (succeeded.has(host)) counts.ok++;
    else counts.unfinished++;
  }
  return counts;
}

async function runOnHosts(
  run: Run,
  step: Step,
  hosts: Host[],
  keepGoing: boolean,
  succeeded: Set<Host>,
): Promise<Failure[]> {
  const logins = await Promise.all(hosts.map(({ address }) => run.connections.get(address, step.attributes.reconnect)));
  const reachable = hosts.filter((_, index) => logins[index]?.session);
  const failures: Failure[] = [];
  for (const [index, login] of logins.entries()) {
    if (login.session || run.operator.signalCode) continue;
    const host = hosts[index] as Host;
    const failure = unreachable(step, host, login.reason, keepGoing ? undefined : othersHeldBack(run, step));
    failures.push(failure);
    run.emit({ type: 'host-end', task: step.task.name, host, durationMs: 0, failure, willRetry: false });
  }

  for (const [turn, group] of chunksOf(reachable, hostsAtOnce(run, step)).entries()) {
    const isOver = failures.length > 0 && (!keepGoing || failures.at(-1)?.cause === 'interrupt');
    if (isOver || reasonToHalt(run, step)) break;
    // A host may have gone down while it waited for its turn.
    if (turn > 0) await leaveOutUnreachable(run, [{ ...step, hosts: group }]);
    const runs = group.filter(run.progress.takesPart).map(async (host) => {
      const failure = await runOnHost(run, step, host);
      if (failure) failures.push(failure);
      else succeeded.add(host);
    });
    await Promise.all(runs);
  }
  const halt = reasonToHalt(run, step);
  return halt && failures.length === 0 && succeeded.size < hosts.length ? [halt] : failures;
}

function hostsAtOnce({ progress }: Run, { attributes: { batch, parallel, tty }, hosts }: Step): number {
  if (tty) return 1;
  if (batch) return batchSize(batch, hosts.filter(progress.takesPart).length);
  return parallel ? hosts.length : 1;
}

async function runOnHost(run: Run, step: Step, host: Host): Promise<Failure | undefined> {
  const { retry = 0, delay } = step.attributes;
  for (let tries = 1; ; tries++) {
    const started = Date.now();
    run.emit({ type: 'host-start', host });
    const failure = await connectAndAttempt(run, step, host);
    const willRetry = failure !== undefined && mayRetry(failure) && tries <= retry && !reasonToHalt(run, step);
    const durationMs = Date.now() - started;
    run.emit({ type: 'host-end', task: step.task.name, host, durationMs, failure, willRetry, delay });
    if (!willRetry) return failure;
    // An interrupt cuts the wait short, and the next try then reports it without starting.
    if (delay) await sleep(toMilliseconds(delay), undefined, { signal: run.operator.cancel.stop }).catch(() => {});
  }
}

function mayRetry(failure: Failure): boolean {
  return RETRIED_CAUSES.includes(failure.cause) && !failure.isFinal && !isUnsettled(failure);
}

/** If the connection closed before the script was sent, nothing has run, so one more try on a new one is safe. */
async function connectAndAttempt(run: Run, step: Step, host: Host, isSecondTry = false): Promise<Failure | undefined> {
  const login = await run.connections.get(host.address);
  const halt = reasonToHalt(run, step);
  if (halt) return { ...halt, host };
  if (!login.session) return unreachable(step, host, login.reason);
  const result = await attemptTask(run, step, host, login.session);
  if (result === 'unsent') {
    // The first try may have taken some of our stdin with it.
    if (isSecondTry || run.settings.input)
      return unreachable(step, host, 'The connection closed before the task could start.');
    return connectAndAttempt(run, step, host, true);
  }
  if (!result.failure) run.progress.finish(step, host, result.exported);
  else if (result.failure.cause === 'lost' || result.failure.mayStillRun) run.progress.noteUnknownOutcome(step, host);
  return result.failure;
}
