import type { Variable } from '../bash/variables.ts';
import { addressesOf, type Host } from './hosts.ts';
import { candidatesOf, type Plan, type Rescue, type Roll, type Step, type Wave } from './plan.ts';

/** One step's record, as the resume state keeps it. Hosts are known by their addresses. */
export interface StepRecord {
  task: string;
  hosts: string[];
  finished: Finish[];
  /** On the first step of a roll: the hosts of the waves that have failed. */
  begun?: string[];
  /** On a `once` step: the host where its last try may have finished, or may still be running. */
  inDoubt?: string;
}

/** A host has finished a step. One that takes part in every wave of a roll does so once for each. */
export interface Finish {
  host: string;
  exported: Variable[];
  /** For a step in a roll: the addresses of the wave that it ran for. */
  batch?: string[];
}

/** A rescue that has run, for one wave if it belongs to a roll. */
export interface Rescued {
  rescue: Rescue;
  wave?: Wave;
}

interface StepProgress {
  step: Step;
  finishes: Map<string, Finish[]>;
  /** For a host that joins every wave, such as a load balancer: the rolled hosts that it has run the step for. */
  served: Map<string, Set<string>>;
}

/** Which hosts have finished which steps, what they exported, and so what is left to do. */
export class Progress {
  readonly isResumed: boolean;

  readonly #plan: Plan;
  /** By index, which the copies of a step in different waves share. A rescue's step has none, and is its own key. */
  readonly #steps = new Map<number | Step, StepProgress>();
  readonly #exporters = new Set<StepProgress>();
  readonly #leftOut = new Set<string>();
  /** By the index of a roll's first step. */
  readonly #begun = new Map<number, Set<string>>();
  /** By index: see `StepRecord.inDoubt`. */
  readonly #inDoubt = new Map<number | undefined, string>();
  /** The indexes of the steps that a host has finished in this very run. */
  readonly #advanced = new Set<number | undefined>();

  constructor(plan: Plan, records: StepRecord[] = []) {
    this.#plan = plan;
    this.isResumed = records.length > 0;
    for (const [index, step] of plan.steps.entries()) {
      for (const finish of records[index]?.finished ?? []) this.#add(step, finish);
      if (records[index]?.begun) this.#begun.set(index, new Set(records[index].begun));
      if (records[index]?.inDoubt) this.#inDoubt.set(index, records[index].inDoubt);
    }
  }

  /** A resume takes a failed wave's hosts first: they may be out of service, even if they finished no step. */
  noteFailedWave({ from }: Roll, { hosts }: Wave): void {
    this.#begun.set(from, new Set([...(this.#begun.get(from) ?? []), ...addressesOf(hosts)]));
  }

  wasInFailedWave({ from }: Roll, { address }: Host): boolean {
    return Boolean(this.#begun.get(from)?.has(address.text));
  }

  /** A `once` step may have finished or still be running on this host, so no other host may take it. */
  noteUnknownOutcome({ index, attributes }: Step, { address }: Host): void {
    if (attributes.once && index !== undefined) this.#inDoubt.set(index, address.text);
  }

  isInDoubt({ index }: Step): boolean {
    return this.#inDoubt.has(index);
  }

  /** The hosts that may take a step, stand-ins included. */
  candidates(step: Step): Host[] {
    const inDoubt = this.#inDoubt.get(step.index);
    const hosts = candidatesOf(step);
    return inDoubt === undefined ? hosts : hosts.filter(({ address }) => address.text === inDoubt);
  }

  /** Whether this very run has finished anything in a range of steps. */
  hasMovedOn({ from, to }: Pick<Rescue, 'from' | 'to'>): boolean {
    return [...this.#advanced].some((index = -1) => from <= index && index <= to);
  }

  /** Nothing more runs on this host in this run. Its steps stay unfinished, for a resume. */
  leaveOut({ address }: Host): void {
    this.#leftOut.add(address.text);
  }

  readonly takesPart = ({ address }: Host): boolean => !this.#leftOut.has(address.text);

  /** The hosts that have not finished this step, including those that are left out. */
  unfinished(step: Step): Host[] {
    if (!this.#find(step)) return step.hosts;
    if (step.attributes.once) return [];
    return step.hosts.filter((host) =>
      joinsEveryWave(step, host) ? this.#unserved(step, host).length > 0 : !this.hasFinished(step, host),
    );
  }

  /** The hosts to run this step on now. */
  remaining(step: Step): Host[] {
    const unfinished = this.unfinished(step);
    if (unfinished.length === 0) return unfinished;
    if (step.attributes.once) return this.candidates(step).filter(this.takesPart).slice(0, 1);
    if (this.#leftOut.size === 0) return unfinished;
    const hasWork = (host: Host) => !joinsEveryWave(step, host) || this.#unserved(step, host).some(this.takesPart);
    return unfinished.filter((host) => this.takesPart(host) && hasWork(host));
  }

  /** Whether this host has finished the step, and with `rolled`, for the wave that had that host in it. */
  hasFinished(step: Step, { address }: Host, rolled?: Host): boolean {
    const progress = this.#find(step);
    return Boolean(
      rolled ? progress?.served.get(address.text)?.has(rolled.address.text) : progress?.finishes.has(address.text),
    );
  }

  /** The addresses that a step of a roll is about to run for. A load balancer is never given the same one twice. */
  batchOf(step: Step, host?: Host): string[] | undefined {
    if (!step.wave) return undefined;
    const hosts = host && joinsEveryWave(step, host) ? this.#unserved(step, host) : step.wave.hosts;
    return addressesOf(hosts.filter(this.takesPart));
  }

  finish(step: Step, host: Host, exported: Variable[]): void {
    this.#advanced.add(step.index);
    this.#inDoubt.delete(step.index);
    // A rolled host is in only one wave, so storing that wave's addresses for it would only make the record larger.
    const needsBatch = joinsEveryWave(step, host) || step.attributes.once;
    this.#add(step, { host: host.address.text, exported, batch: needsBatch ? this.batchOf(step, host) : undefined });
  }

  /** What the steps before `upTo` exported, or all steps for a hook. `within` is the step whose wave is running. */
  exportedTo(address: string, upTo?: Step, within = upTo): Variable[] {
    const place = (step?: Step) => step?.index ?? Number.POSITIVE_INFINITY;
    const isEarlier = ({ step }: StepProgress) =>
      step !== upTo && (upTo?.index === undefined || place(step) < upTo.index);
    const exporters = [...this.#exporters].filter(isEarlier).sort((a, b) => place(a.step) - place(b.step) || 0);
    const visible = new Map<string, Variable>();
    for (const { step, finishes } of exporters) {
      const wave = step.roll && step.roll === within?.roll ? within.wave : undefined;
      for (const variable of finishFor(address, step, finishes, wave)?.exported ?? [])
        visible.set(variable.name, variable);
    }
    return [...visible.values()];
  }

  get isComplete(): boolean {
    return this.#plan.steps.every((step) => this.unfinished(step).length === 0);
  }

  /** What a rescue has undone does not count as finished. */
  records(rescued: Rescued[]): StepRecord[] {
    return this.#plan.steps.map((step, index) => {
      const all = [...(this.#find(step)?.finishes.values() ?? [])].flat();
      const undoing = rescued.filter(({ rescue }) => rescue.from <= index && index <= rescue.to);
      const finished = undoing.reduce((kept, { wave }) => (wave ? withoutWave(kept, wave) : []), all);
      const begun = undoing.every(({ wave }) => wave) ? this.#begun.get(index) : undefined;
      const inDoubt = this.#inDoubt.get(index);
      return { task: step.task.name, hosts: addressesOf(step.hosts), finished, begun: begun && [...begun], inDoubt };
    });
  }

  #find(step: Step): StepProgress | undefined {
    return this.#steps.get(step.index ?? step);
  }

  #add(step: Step, finish: Finish): void {
    const planned = this.#plan.steps[step.index ?? -1] ?? step;
    const progress = this.#find(step) ?? { step: planned, finishes: new Map(), served: new Map() };
    this.#steps.set(step.index ?? step, progress);
    if (!progress.finishes.has(finish.host)) {
      progress.finishes.set(finish.host, []);
      progress.served.set(finish.host, new Set());
    }
    progress.finishes.get(finish.host)?.push(finish);
    for (const address of finish.batch ?? []) progress.served.get(finish.host)?.add(address);
    if (finish.exported.length > 0) this.#exporters.add(progress);
  }

  /** The rolled hosts for which a host that joins every wave has yet to run this step. */
  #unserved(step: Step, host: Host): Host[] {
    const rolled = step.wave?.hosts ?? [...(step.roll?.hosts.values() ?? [])];
    return rolled.filter((other) => !this.hasFinished(step, host, other));
  }
}

/** Whether a step's host is in a roll but not rolled over, as a load balancer or this machine is. */
export function joinsEveryWave({ roll }: Step, { address }: Host): boolean {
  return roll !== undefined && !roll.hosts.has(address.text);
}

/**
 * Whose exports a host gets: its own, or else those of the step's first host. A step that has a part in the current
 * wave gives only that wave's values, since an earlier wave's belong to other hosts.
 */
function finishFor(address: string, step: Step, finishes: StepProgress['finishes'], wave?: Wave): Finish | undefined {
  const inWave = new Set(addressesOf(wave?.hosts ?? []));
  const hosts = candidatesOf(step);
  const ofWave = hosts.filter((host) => inWave.has(host.address.text) || joinsEveryWave(step, host));
  const isByWave = wave && !step.attributes.once && ofWave.length > 0;
  const counts = ({ host, batch = [host] }: Finish) => !isByWave || batch.some((member) => inWave.has(member));
  const lastOf = (host: string) => finishes.get(host)?.findLast(counts);
  const first = (isByWave ? ofWave : hosts).find((host) => lastOf(host.address.text));
  return lastOf(address) ?? (first && lastOf(first.address.text));
}

function withoutWave(finishes: Finish[], wave: Wave): Finish[] {
  const undone = new Set(addressesOf(wave.hosts));
  return finishes.flatMap((finish) => {
    if (!finish.batch) return undone.has(finish.host) ? [] : finish;
    const batch = finish.batch.filter((address) => !undone.has(address));
    return batch.length > 0 ? { ...finish, batch } : [];
  });
}
