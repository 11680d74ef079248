import { type Problem, Refusal } from '../base/problem.ts';
import { findSyntaxProblem, swallowsCommands } from '../bash/syntax-check.ts';
import type { Definitions } from '../taskfile/model.ts';
import { addressesOf } from './hosts.ts';
import { makePlan } from './make-plan.ts';
import { allSteps, type Plan, type Step } from './plan.ts';
import type { StepRecord } from './progress.ts';
import { EVERY_HOST, type Selection } from './selection.ts';

/** Refuses what can be refused without running the file's top level. */
export function checkUnevaluated(declared: Definitions, targets: string[], selection: Selection): void {
  const addresses = [...declared.servers.values()].flatMap(declared.addressesOf);
  const hostsAreKnown = !addresses.some(({ isPending }) => isPending);
  makePlan(declared, targets, hostsAreKnown ? selection : EVERY_HOST);
}

/**
 * The syntax errors in a plan's bodies. A body that bash stops in fails by itself, as it does in Envoy, so that is
 * only worth a warning. One that would pass with lines unrun has to be refused.
 */
export function syntaxProblems(plan: Plan): { problem: Problem; isFatal: boolean }[] {
  const tasks = new Set(allSteps(plan).map(({ task }) => task));
  return [...tasks].flatMap(({ body }) => {
    const problem = findSyntaxProblem(body);
    return problem ? { problem, isFatal: swallowsCommands(body) } : [];
  });
}

/** For a run with no terminal. */
export function refuseTerminalTasks(steps: Step[]): void {
  const task = steps.find(({ attributes, hosts }) => attributes.tty && hosts.length > 0)?.task;
  if (!task) return;
  const hint = 'Run it from a terminal, or take tty off the task. Nothing was run.';
  throw new Refusal({ message: `The task ${task.name} needs a terminal`, hint, location: task.location, mark: 'tty' });
}

/** Progress is kept by position, so the steps and their hosts have to be the ones that were saved. */
export function isSamePlan({ steps }: Plan, records: StepRecord[]): boolean {
  const now = steps.map(({ task, hosts }) => [task.name, addressesOf(hosts)]);
  return JSON.stringify(now) === JSON.stringify(records.map(({ task, hosts }) => [task, hosts]));
}
