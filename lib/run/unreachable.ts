import { distinctHosts, type Host } from '../plan/hosts.ts';
import { allSteps, candidatesOf, type Step } from '../plan/plan.ts';
import type { Run } from './context.ts';
import type { Failure } from './events.ts';

export function unreachable({ task }: Step, host: Host, reason: string, others?: Failure['others']): Failure {
  return { task: task.name, host, cause: 'unreachable', exitCode: 255, detail: reason, others };
}

/** `held back` if `--skip-unreachable` could have let the run go on without a host. */
export function othersHeldBack({ plan, settings }: Run, { wave }: Step): Failure['others'] {
  if (settings.skipUnreachable) return undefined;
  const addresses = new Set<string>();
  for (const step of allSteps(plan)) {
    for (const { address } of candidatesOf(step)) if (address.ssh) addresses.add(address.text);
    if (addresses.size > 1) return wave && wave.number > 1 ? 'wave held back' : 'held back';
  }
  return undefined;
}

/** With `--skip-unreachable`: connects to the hosts of these steps, and leaves out those that do not answer. */
export async function leaveOutUnreachable(run: Run, steps: Step[], more: Host[] = []): Promise<void> {
  const [first] = steps;
  if (!run.settings.skipUnreachable || !first) return;
  const stepOf = (host: Host) => steps.find((step) => candidatesOf(step).includes(host)) ?? first;
  const wanted = steps.flatMap((step) => run.progress.remaining(step));
  const hosts = distinctHosts([...wanted, ...more.filter(run.progress.takesPart)]).filter(({ address }) => address.ssh);
  const logins = await Promise.all(hosts.map(({ address }) => run.connections.get(address)));
  if (run.operator.signalCode) return;

  const gone: Host[] = [];
  for (const [index, login] of logins.entries()) {
    if (login.session) continue;
    const host = hosts[index] as Host;
    gone.push(host);
    run.progress.leaveOut(host);
    run.leftOut.set(host.address.text, unreachable(stepOf(host), host, login.reason, 'went on'));
  }
  if (gone.length === 0) return;
  run.emit({ type: 'left-out', hosts: gone });
  // The host that now stands in for a `once` step may be down as well.
  const standingIn = steps.filter(({ attributes }) => attributes.once);
  await leaveOutUnreachable(run, standingIn);
}

/** The failures of a step that still has to run, and whose servers have no host left for it. */
export function noHostLeft({ plan, progress, leftOut }: Run, step: Step): Failure[] {
  if (leftOut.size === 0 || progress.unfinished(step).length === 0) return [];
  // A wave that has lost its hosts is passed over, unless it holds a `once` step that later waves rely on.
  const whole = step.attributes.once ? step : (plan.steps[step.index ?? -1] ?? step);
  const hosts = progress.candidates(whole);
  if (hosts.some(progress.takesPart)) return [];
  const advice = progress.isInDoubt(step) ? adviceOnDoubt(step) : undefined;
  return hosts.map((host) => ({
    ...unreachable(step, host, leftOut.get(host.address.text)?.detail ?? '', 'none left'),
    advice,
  }));
}

function adviceOnDoubt({ task }: Step): string {
  return `${task.name} runs once, and its last try there may have finished or may still be running, so no other host takes it.
If that host is gone for good, check what the try has done, and then run without --resume.`;
}
