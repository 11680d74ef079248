import type { Variable } from '../bash/variables.ts';
import { addressesOf, type Host } from './hosts.ts';
import { candidatesOf, type Plan, type Rescue, type Step, type Wave } from './plan.ts';

/** One step's record, as the resume state keeps it. Hosts are known by their addresses. */
export interface StepRecord {
  task: string;
  hosts: string[];
  finished: Finish[];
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
  /** For each host, the addresses of all the waves that it has finished for. */
  served: Map<string, Set<string>>;
}

/** Which hosts have finished which steps, what they exported, and so what is left to do. */
export class Progress {
  readonly #plan: Plan;
  /** By index, which the copies of a step in different waves share. A rescue's step has none, and is its own key. */
  readonly #steps = new Map<number | Step, StepProgress>();
  readonly #exporters = new Set<StepProgress>();
  readonly #leftOut = new Set<string>();

  constructor(plan: Plan, records: StepRecord[] = []) {
    this.#plan = plan;
    for (const [index, step] of plan.steps.entries()) {
      for (const finish of records[index]?.finished ?? []) this.#add(step, finish);
    }
  }

  /** Nothing more will run on this host. Its share stays unfinished. */
  leaveOut({ address }: Host): void {
    this.#leftOut.add(address.text);
  }

  readonly takesPart = ({ address }: Host): boolean => !this.#leftOut.has(address.text);

  /** The hosts that still owe this step, whether or not they are left out. */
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
    if (this.#leftOut.size === 0 || unfinished.length === 0) return unfinished;
    if (step.attributes.once) return candidatesOf(step).filter(this.takesPart).slice(0, 1);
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
    // For a rolled host, its own address says which wave it was, and keeps the record small.
    const needsBatch = joinsEveryWave(step, host) || step.attributes.once;
    this.#add(step, { host: host.address.text, exported, batch: needsBatch ? this.batchOf(step, host) : undefined });
  }

  /**
   * What the steps before `upTo` exported. A host gets the values that it exported itself. Any other host gets those
   * of the step's first host, and within a roll, of the first in its wave.
   */
  exportedTo(address: string, upTo?: Step): Variable[] {
    const visible = new Map<string, Variable>();
    const place = (step?: Step) => step?.index ?? Number.MAX_SAFE_INTEGER;
    const earlier = [...this.#exporters].filter(
      ({ step }) => !upTo || upTo.index === undefined || place(step) < upTo.index,
    );
    const wave = upTo?.wave?.hosts ?? [];
    for (const { step, finishes } of earlier.sort((a, b) => place(a.step) - place(b.step))) {
      if (step === upTo) continue;
      const hasFinished = (host: Host) => finishes.has(host.address.text);
      const first = (step.roll === upTo?.roll && wave.find(hasFinished)) || candidatesOf(step).find(hasFinished);
      const own = finishes.get(address) ?? finishes.get(first?.address.text ?? '') ?? [];
      const finish = own.findLast(({ batch }) => batch?.includes(wave[0]?.address.text ?? '')) ?? own.at(-1);
      for (const variable of finish?.exported ?? []) visible.set(variable.name, variable);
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
      return { task: step.task.name, hosts: addressesOf(step.hosts), finished };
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

function withoutWave(finishes: Finish[], wave: Wave): Finish[] {
  const undone = new Set(addressesOf(wave.hosts));
  return finishes.flatMap((finish) => {
    if (!finish.batch) return undone.has(finish.host) ? [] : finish;
    const batch = finish.batch.filter((address) => !undone.has(address));
    return batch.length > 0 ? { ...finish, batch } : [];
  });
}
