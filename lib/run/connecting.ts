import { distinctHosts, type Host } from '../plan/hosts.ts';
import { allSteps, candidatesOf, type Roll, type Step } from '../plan/plan.ts';
import { joinsEveryWave } from '../plan/progress.ts';
import type { WaveOfSteps } from '../plan/waves.ts';
import type { Run } from './context.ts';
import type { Failure } from './events.ts';
import { reasonToHalt } from './step.ts';
import { leaveOutUnreachable, othersHeldBack, unreachable } from './unreachable.ts';

// Enough that no wave waits for a login, and few enough that a long roll does not hold thousands open.
const WAVES_AHEAD = 3;

/** Starts the logins and takes the locks. Gives the failures that keep the first step from starting. */
export async function connectAndLock(run: Run): Promise<Failure[]> {
  const { plan, progress, locks } = run;
  const [first] = plan.steps as [Step];
  openAhead(run, plan.steps);
  if (!locks.areWanted) return [];

  await leaveOutUnreachable(run, allSteps(plan), plan.hosts);
  const standIns = allSteps(plan).flatMap((step) => (step.attributes.once ? progress.remaining(step) : []));
  const unreached = await locks.take(distinctHosts([...plan.hosts, ...standIns]).filter(progress.takesPart));
  for (const problem of locks.warnings) run.emit({ type: 'warning', problem });
  const halt = reasonToHalt(run, first);
  return halt
    ? [halt]
    : unreached.map(({ host, reason }) => unreachable(first, host, reason, othersHeldBack(run, first)));
}

/** Starts the logins of the first few of these waves. */
export function openWavesAhead(run: Run, waves: WaveOfSteps[]): void {
  openAhead(
    run,
    waves.slice(0, WAVES_AHEAD).flatMap(({ steps }) => steps),
  );
}

/** Gives the function that lets go of a finished wave's hosts, unless something after the roll may need them. */
export function waveReleaser({ plan, connections }: Run, roll: Roll): (hosts: Host[]) => Promise<unknown> {
  const later = allSteps(plan).filter((step) => step.roll !== roll && (step.index ?? Infinity) > roll.to);
  const needed = new Set(later.flatMap(candidatesOf).map(({ address }) => address.text));
  return (hosts) => {
    const done = hosts.filter(({ address }) => address.ssh && !needed.has(address.text));
    return Promise.all(done.map(({ address }) => connections.release(address)));
  };
}

function openAhead({ progress, connections }: Run, steps: Step[]): void {
  const seen = new Set<string>();
  for (const step of steps) {
    for (const host of progress.remaining(step)) {
      const awaitsItsWave = step.roll && !step.wave && !joinsEveryWave(step, host);
      if (awaitsItsWave) continue;
      // A first task with `reconnect` would only throw the login away.
      if (!seen.has(host.address.text) && !step.attributes.reconnect) connections.openAhead(host.address);
      seen.add(host.address.text);
    }
  }
}
