import { MAX_STEPS } from '../base/limits.ts';
import { type Location, Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import type { Attributes } from '../taskfile/attributes.ts';
import { type Definitions, defaultServer, type Macro, type MacroStep, type Task } from '../taskfile/model.ts';
import { notDefined } from '../taskfile/not-defined.ts';
import { Attachments } from './attachments.ts';
import type { HostResolver } from './hosts.ts';
import type { Confirmation, Plan, Rescue, Roll, Step } from './plan.ts';

/** What the macros above a step impose on it. The outermost has the last word. */
interface Scope {
  overrides: Attributes;
  /** Local tasks keep their own `on`, despite `overrides.on`. */
  sparesLocal: boolean;
  /** Where `overrides.on` was written. */
  location?: Location;
  rescues?: string;
  roll?: Roll;
}

/** Expands macros into steps, and gathers the rescues, rolls, questions and locks that it meets. */
export class Expansion {
  readonly steps: Step[] = [];
  readonly rolls: Roll[] = [];
  readonly rescues: Rescue[] = [];
  /** The macros' own. A task's question counts only if a host is left for it. */
  readonly confirmations: Confirmation[] = [];
  readonly locks = new Map<string, Plan['locks'][number]>();

  readonly #definitions: Definitions;
  readonly #resolver: HostResolver;
  readonly #attachments: Attachments;
  readonly #openMacros = new Set<string>();
  #stepCount = 0;

  constructor(definitions: Definitions, resolver: HostResolver) {
    this.#definitions = definitions;
    this.#resolver = resolver;
    this.#attachments = new Attachments(definitions);
  }

  add(target: string): void {
    this.#expand({ name: target }, { overrides: {}, sparesLocal: true }, this.steps);
  }

  #expand(step: MacroStep, scope: Scope, into: Step[]): void {
    // A macro may wrap the task of its own name. What is attached to that name runs once, around the macro.
    const { before = [], after = [] } = this.#openMacros.has(step.name) ? {} : this.#attachments.to(step.name);
    for (const attached of before) this.#expand(attached, scope, into);
    this.#expandTarget(step, scope, into);
    for (const attached of after) this.#expand(attached, scope, into);
  }

  #expandTarget({ name, location, isTask }: MacroStep, scope: Scope, into: Step[]): void {
    const task = this.#definitions.tasks.get(name);
    const macro = isTask || this.#openMacros.has(name) ? undefined : this.#definitions.macros.get(name);
    const target = macro ?? task;
    if (!target) throw this.#notFound(name, location);
    if (target.problem) throw new Refusal(target.problem);

    const from = into.length;
    const inner = macro ? enter(scope, macro, from) : scope;
    if (macro) {
      this.confirmations.push(...confirmationOf(macro, macro.attributes));
      this.#openMacros.add(name);
      for (const step of macro.steps) this.#expand(step, inner, into);
    } else if (task) into.push(this.#step(task, scope, from));
    const to = into.length - 1;
    if (macro?.roll && inner.roll) this.rolls.push(Object.assign(inner.roll, { to }));

    const { lock, rescue } = target.attributes;
    if (lock) this.locks.set(lock, { name: lock, location: target.location });
    if (rescue && !scope.rescues) {
      // A macro's `on` holds for the rescue too: a rehearsal on staging must not reach production.
      const overrides = inner.overrides.on ? { on: inner.overrides.on } : {};
      const rescuing = { ...inner, overrides, sparesLocal: true, rescues: name };
      const steps: Step[] = [];
      this.#expand({ name: rescue, location: target.location }, rescuing, steps);
      this.rescues.push({ owner: name, name: rescue, from, to, steps, isMoved: 'on' in overrides, roll: inner.roll });
    }
    if (macro) this.#openMacros.delete(name);
  }

  #step(task: Task, { overrides, sparesLocal, location, rescues, roll }: Scope, index: number): Step {
    if (!rescues && ++this.#stepCount > MAX_STEPS) throw tooManySteps();
    if (rescues && index >= MAX_STEPS) throw tooManySteps();
    const own = task.attributes.on;
    const keepsOwn = !overrides.on || (sparesLocal && own && this.#resolver.areLocal(own));
    const on = (keepsOwn ? own : overrides.on) ?? this.#defaultServers(task);
    const where = keepsOwn ? task.location : location;
    const hosts = this.#resolver.hostsOf(on, where);
    if (hosts.length === 0) {
      const hint =
        'No server is declared above it, or its `on` comes to no address. If that needs a flag, give the flag.';
      throw new Refusal({
        message: `The task ${task.name} has no host to run on`,
        hint,
        location: where,
        empty: 'hosts',
      });
    }
    const attributes = { ...task.attributes, ...overrides, on };
    return { task, attributes, hosts, roll, rescues, index: rescues ? undefined : index };
  }

  #defaultServers({ name, location }: Task): string[] {
    const { servers } = this.#definitions;
    const server = defaultServer(servers);
    if (server !== undefined) return [server];
    const hint = `Add on:SERVER. ${suggest('', [...servers.keys()], 'servers')}`;
    throw new Refusal({ message: `The task ${name} does not say which server it runs on`, hint, location });
  }

  #notFound(name: string, location?: Location): Refusal {
    const { tasks, macros, helpers } = this.#definitions;
    const helper = helpers?.find((found) => found.name === name)?.code.locate(0);
    const hint = 'It is a helper. To make it a task, put "# @task on:SERVER" above it.';
    if (helper) return new Refusal({ message: `The task ${name} is not defined`, hint, location: helper, mark: name });
    if (!macros.has(name)) {
      const hidden = (target: string) => (macros.get(target) ?? tasks.get(target))?.attributes.hidden;
      const offered = [...macros.keys(), ...tasks.keys()].filter((target) => location || !hidden(target));
      return notDefined(name, offered, location);
    }
    const open = [...this.#openMacros];
    const circle = [...open.slice(open.indexOf(name)), name].join(' → ');
    return new Refusal({ message: `The macro ${name} runs itself: ${circle}`, location, mark: name });
  }
}

/** The question that a task or macro asks with these attributes, if it asks one. */
export function confirmationOf(
  { name, questionVariables = [] }: Task | Macro,
  { confirm }: Attributes,
): Confirmation[] {
  if (!confirm) return [];
  return [{ text: confirm === true ? `Run ${name}?` : confirm, variables: questionVariables }];
}

function enter(scope: Scope, macro: Macro, firstStep: number): Scope {
  const overrides = { ...macro.overrides, ...scope.overrides };
  const inner = { ...scope, overrides, roll: startRoll(scope, macro, firstStep) ?? scope.roll };
  return scope.overrides.on ? inner : { ...inner, sparesLocal: macro.sparesLocal, location: macro.location };
}

/** Its last step and its hosts are filled in later. */
function startRoll(scope: Scope, { name, location, roll }: Macro, from: number): Roll | undefined {
  if (!roll) return undefined;
  const refuse = (message: string, hint: string) => new Refusal({ message, hint, location, mark: 'batch' });
  if (scope.rescues) {
    const hint = 'A rescue runs on all its hosts. Name a task, or a macro without batch:.';
    throw refuse(`The rolling macro ${name} cannot be the rescue of ${scope.rescues}`, hint);
  }
  if (scope.roll) {
    throw refuse(
      `The rolling macro ${name} is inside ${scope.roll.name}, which rolls too`,
      'Take batch: off one of them.',
    );
  }
  // An outer `on` has moved every step to other servers, so those are the ones to roll over.
  const over = scope.overrides.on ?? roll.over ?? [];
  return { name, location, from, to: from, batch: roll.batch, over, hosts: new Map() };
}

function tooManySteps(): Refusal {
  return new Refusal({
    message: `This run is over the limit of ${MAX_STEPS.toLocaleString('en-US')} steps once its macros are expanded`,
    hint: 'Look for macros that each name the next one more than once.',
  });
}
