import { chunksOf } from '../base/chunks.ts';
import { addressesOf, type Host } from './hosts.ts';
import { batchSize, candidatesOf, type Plan, type Roll, type Step, type Wave } from './plan.ts';
import { joinsEveryWave, type Progress } from './progress.ts';

/** A wave with a copy of each of the roll's steps. A step that has nothing to do in this wave has no hosts. */
export interface WaveOfSteps {
  wave: Wave;
  steps: Step[];
}

/** A plan's steps in order, with each roll in the place of its own steps. */
export function stepsAndRolls({ steps }: Plan): (Step | Roll)[] {
  return [...new Set(steps.map((step) => step.roll ?? step))];
}

export function stepsOfRoll({ steps }: Plan, { from, to }: Roll): Step[] {
  return steps.slice(from, to + 1);
}

/**
 * Cuts a roll into the waves that have work left. Hosts that a failed run left halfway, and so perhaps out of
 * service, come before any that have not begun, and never share a wave with them.
 */
export function cutWaves(plan: Plan, roll: Roll, progress: Progress): WaveOfSteps[] {
  const steps = stepsOfRoll(plan, roll);
  // A `once` step with an unknown outcome is tied to its host. That host goes first, as later steps rely on the step.
  const tied = new Set(
    addressesOf(steps.filter((step) => progress.isInDoubt(step)).flatMap((step) => progress.candidates(step))),
  );
  const rank = ({ address }: Host) => (tied.has(address.text) ? 0 : 1);
  const hosts = [...roll.hosts.values()].filter(progress.takesPart).sort((a, b) => rank(a) - rank(b));
  const size = batchSize(roll.batch, hosts.length);
  const { finished, begun, untouched } = sortByProgress(roll, hosts, steps, progress);
  const groups = [finished, begun, untouched].flatMap((group) => chunksOf(group, size));
  const waves = groups.map((group, index) => ({ number: index + 1, count: groups.length, hosts: group }));

  const copies = steps.map((step) => copiesOf(step, waves, progress.candidates(step)));
  return waves
    .map((wave, index) => ({ wave, steps: copies.map((ofStep) => ofStep[index] as Step) }))
    .filter((each) => each.steps.some((step) => progress.remaining(step).length > 0));
}

/** A step for each of these waves. A `once` step has hosts only in the first wave that can take it. */
export function copiesOf(step: Step, waves: Wave[], candidates = candidatesOf(step)): Step[] {
  const byAddress = new Map(candidates.map((host) => [host.address.text, host]));
  const inEveryWave = candidates.filter((host) => joinsEveryWave(step, host));
  const attributes = { ...step.attributes, parallel: true };
  const copies = waves.map((wave): Step => {
    const rolled = wave.hosts.flatMap(({ address }) => byAddress.get(address.text) ?? []);
    return { ...step, attributes, wave, hosts: [...rolled, ...inEveryWave], standIns: undefined };
  });
  if (!attributes.once) return copies;
  const first = copies.find(({ hosts }) => hosts.length > 0);
  return copies.map((copy) =>
    copy === first ? { ...copy, hosts: copy.hosts.slice(0, 1), standIns: copy.hosts.slice(1) } : { ...copy, hosts: [] },
  );
}

/** How far each rolled host has come. `once` steps do not count, since most hosts never run them. */
export function sortByProgress(roll: Roll, hosts: Host[], steps: Step[], progress: Progress) {
  const shares = steps
    .filter(({ attributes }) => !attributes.once)
    .map((step) => ({
      step,
      addresses: new Set(step.hosts.map(({ address }) => address.text)),
      inEveryWave: step.hosts.filter((host) => joinsEveryWave(step, host) && progress.takesPart(host)),
    }));
  const sorted = { finished: [] as Host[], begun: [] as Host[], untouched: [] as Host[] };
  for (const host of hosts) {
    const done = shares.flatMap(({ step, addresses, inEveryWave }) => [
      ...(addresses.has(host.address.text) ? [progress.hasFinished(step, host)] : []),
      ...inEveryWave.map((other) => progress.hasFinished(step, other, host)),
    ]);
    if (done.length > 0 && done.every(Boolean)) sorted.finished.push(host);
    else if (done.some(Boolean) || progress.wasInFailedWave(roll, host)) sorted.begun.push(host);
    else sorted.untouched.push(host);
  }
  return sorted;
}
