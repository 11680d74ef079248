import type { Location } from '../base/problem.ts';
import type { Attributes } from '../taskfile/attributes.ts';
import type { Task } from '../taskfile/model.ts';
import type { Host } from './hosts.ts';

/** One task on its hosts. */
export interface Step {
  task: Task;
  /** The task's own, overridden by those of the macros that contain it. */
  attributes: Attributes;
  hosts: Host[];
  /** For a `once` step: the hosts that would take it, in order, if the first were left out. */
  standIns?: Host[];
  /** Its place in `Plan.steps`. A rescue has none. */
  index?: number;
  /** For a step of a rescue: the task or macro that it rescues. */
  rescues?: string;
  /** The `"$@"` of a task with `args`. */
  args?: string[];
  /** The rolling macro that it belongs to. */
  roll?: Roll;
  /** Set on the copy of a step that `waves.ts` makes for one wave. */
  wave?: Wave;
}

/** A rolling macro: the steps `from` to `to` run again for each wave of its hosts. */
export interface Roll {
  name: string;
  location?: Location;
  from: number;
  to: number;
  /** A count, or a percentage such as `25%`. */
  batch: string;
  /** The names of the servers that it rolls over. */
  over: string[];
  /** By address. Any other host of its steps, such as a load balancer, takes part in every wave. */
  hosts: Map<string, Host>;
}

export interface Wave {
  /** From 1. */
  number: number;
  count: number;
  hosts: Host[];
}

/** What to run if any step from `from` to `to` fails. */
export interface Rescue {
  owner: string;
  name: string;
  from: number;
  to: number;
  steps: Step[];
  /** A macro's `on:` has replaced its own servers. */
  isMoved: boolean;
  /** It belongs to this rolling macro or to something in it, and so runs for the failed wave alone. */
  roll?: Roll;
}

/** A `confirm` question of a task or macro. */
export interface Confirmation {
  text: string;
  /** The variables to fill in. */
  variables: string[];
}

export interface Plan {
  targets: string[];
  steps: Step[];
  /** Inner ones first. */
  rescues: Rescue[];
  confirmations: Confirmation[];
  /** Names may still hold variables. */
  locks: { name: string; location?: Location }[];
  /** Every host of the steps and the rescues. */
  hosts: Host[];
}

export function allSteps({ steps, rescues }: Pick<Plan, 'steps' | 'rescues'>): Step[] {
  return [...steps, ...rescues.flatMap((rescue) => rescue.steps)];
}

export function rollsOf({ steps }: Plan): Roll[] {
  return [...new Set(steps.flatMap(({ roll }) => roll ?? []))];
}

/** A step's hosts, followed by those that could stand in for them. */
export function candidatesOf({ hosts, standIns }: Step): Host[] {
  return standIns ? [...hosts, ...standIns] : hosts;
}

/** How many hosts go at once under `batch:`. A percentage is rounded down, to at least one. */
export function batchSize(batch: string, hostCount: number): number {
  const count = Number.parseInt(batch, 10);
  return Math.max(1, batch.endsWith('%') ? Math.floor((hostCount * count) / 100) : count);
}
