import type { Variable } from '../bash/variables.ts';
import type { Host } from './hosts.ts';
import type { Plan, Rescue, Step } from './plan.ts';

/** One step's record, as the resume state keeps it. Hosts are known by their addresses. */
export interface StepRecord {
  task: string;
  hosts: string[];
  /** The hosts that have finished it, each with the variables it exported. */
  finished: { host: string; exported: Variable[] }[];
}

/** Which hosts have finished which steps, and what they exported. */
export class Progress {
  readonly #plan: Plan;
  readonly #finished = new Map<Step, Map<string, Variable[]>>();
  readonly #exporters = new Set<Step>();

  constructor(plan: Plan, records: StepRecord[] = []) {
    this.#plan = plan;
    for (const [index, step] of plan.steps.entries()) {
      for (const { host, exported } of records[index]?.finished ?? []) this.finish(step, host, exported);
    }
  }

  remaining(step: Step): Host[] {
    const finished = this.#finished.get(step);
    return finished ? step.hosts.filter(({ address }) => !finished.has(address.text)) : step.hosts;
  }

  finish(step: Step, address: string, exported: Variable[]): void {
    this.#finished.set(step, (this.#finished.get(step) ?? new Map()).set(address, exported));
    if (exported.length > 0) this.#exporters.add(step);
  }

  /** What the steps before `upTo` exported: a host's own values, and the first host's for any other. */
  exportedTo(address: string, upTo?: Step): Variable[] {
    const visible = new Map<string, Variable>();
    const place = (step?: Step) => step?.index ?? Number.MAX_SAFE_INTEGER;
    for (const step of [...this.#exporters].sort((a, b) => place(a) - place(b))) {
      if (step === upTo || place(step) > place(upTo)) continue;
      const finished = this.#finished.get(step);
      const first = step.hosts.find((host) => finished?.has(host.address.text))?.address.text ?? '';
      for (const variable of finished?.get(address) ?? finished?.get(first) ?? []) visible.set(variable.name, variable);
    }
    return [...visible.values()];
  }

  /** What a rescue has undone does not count as finished. */
  records(rescued: Rescue[]): StepRecord[] {
    return this.#plan.steps.map((step, index) => {
      const isUndone = rescued.some(({ from, to }) => index >= from && index <= to);
      const finished = isUndone ? [] : [...(this.#finished.get(step) ?? [])];
      return {
        task: step.task.name,
        hosts: step.hosts.map(({ address }) => address.text),
        finished: finished.map(([host, exported]) => ({ host, exported })),
      };
    });
  }
}
