import { type Problem, Refusal } from '../base/problem.ts';
import { findSyntaxProblem, swallowsCommands } from '../bash/syntax-check.ts';
import type { Definitions } from '../taskfile/model.ts';
import { addressesOf } from './hosts.ts';
import { makePlan } from './make-plan.ts';
import { allSteps, type Plan, type Step } from './plan.ts';
import { joinsEveryWave } from './progress.ts';
import { EVERY_HOST, type Selection } from './selection.ts';

/** Refuses what can be refused without running the file's top level. */
export function checkUnevaluated(declared: Definitions, targets: string[], selection: Selection): void {
  const addresses = [...declared.servers.values()].flatMap(declared.addressesOf);
  const hostsAreKnown = !addresses.some(({ isPending }) => isPending);
  makePlan(declared, targets, hostsAreKnown ? selection : EVERY_HOST);
}

/**
 * The syntax errors in a plan's task bodies. Most make bash fail the task, as in Envoy, and are only a warning here.
 * One that would make bash skip lines and still exit 0, such as an unclosed heredoc, is fatal.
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

/** A step that reaches the rolled machines as another user would run on all of them in every wave. */
export function rollWarnings({ steps }: Plan): Problem[] {
  const machineOf = (address: string) => address.replace(/.*@/, '');
  return steps.flatMap((step) => {
    const outsiders = addressesOf(step.hosts.filter((host) => joinsEveryWave(step, host)));
    if (!step.roll || outsiders.length < 2) return [];
    const rolled = new Set([...step.roll.hosts.keys()].map(machineOf));
    if (!outsiders.every((address) => rolled.has(machineOf(address)))) return [];
    return {
      message: `${step.task.name} runs on all its hosts in every wave of ${step.roll.name}`,
      hint: 'A roll knows hosts by their whole address, and these have another user. Run it on the rolled server, with sudo.',
      location: step.task.location,
    };
  });
}
