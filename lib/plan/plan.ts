import { MAX_STEPS } from '../base/limits.ts';
import { type Location, Refusal } from '../base/problem.ts';
import { notDefined, suggest } from '../base/suggest.ts';
import type { Attributes } from '../taskfile/attributes.ts';
import { type Definitions, defaultServer, type Macro, type Task } from '../taskfile/model.ts';
import { distinctHosts, type Host, HostResolver } from './hosts.ts';

export interface Step {
  task: Task;
  /** The task's own, with those of the macros above it laid over them. */
  attributes: Attributes;
  hosts: Host[];
  /** Its place in `Plan.steps`. A rescue has none. */
  index?: number;
  rescues?: string;
  /** The `"$@"` of a task with `args`. */
  args?: string[];
}

/** What to run if any step from `from` to `to` fails. */
export interface Rescue {
  owner: string;
  name: string;
  from: number;
  to: number;
  steps: Step[];
}

export interface Plan {
  targets: string[];
  steps: Step[];
  /** Inner ones first. */
  rescues: Rescue[];
  questions: string[];
  /** Names may still hold variables. */
  locks: { name: string; location?: Location }[];
  /** Every host of the steps and the rescues. */
  hosts: Host[];
}

/** What the macros above a step impose on it. The outermost has the last word. */
interface Scope {
  overrides: Attributes;
  sparesLocal: boolean;
  /** Where `overrides.on` was written. */
  location?: Location;
  rescues?: string;
}

/** Turns targets into steps and hosts, or refuses. Runs nothing and reads nothing. */
export function makePlan(definitions: Definitions, targets: string[], only?: string[]): Plan {
  const resolver = new HostResolver(definitions);
  const planner = new Planner(definitions, resolver);
  const steps: Step[] = [];
  for (const target of targets) planner.expand({ name: target }, { overrides: {}, sparesLocal: true }, steps);
  const { rescues, questions, locks } = planner;

  const isWanted = only && limitTo(only, steps, resolver);
  const all = allSteps({ steps, rescues });
  for (const step of all) {
    if (isWanted) step.hosts = step.hosts.filter(isWanted);
    if (step.attributes.once) step.hosts = step.hosts.slice(0, 1);
    if (step.hosts.length > 0) addQuestion(questions, step.task.name, step.attributes);
  }
  const hosts = distinctHosts([...new Set(all.map((step) => step.hosts))].flat());
  return { targets, steps, rescues, questions: [...questions], locks: [...locks.values()], hosts };
}

export function allSteps({ steps, rescues }: Pick<Plan, 'steps' | 'rescues'>): Step[] {
  return [...steps, ...rescues.flatMap((rescue) => rescue.steps)];
}

class Planner {
  readonly rescues: Rescue[] = [];
  readonly questions = new Set<string>();
  readonly locks = new Map<string, Plan['locks'][number]>();

  readonly #definitions: Definitions;
  readonly #resolver: HostResolver;
  readonly #openMacros = new Set<string>();
  #stepCount = 0;

  constructor(definitions: Definitions, resolver: HostResolver) {
    this.#definitions = definitions;
    this.#resolver = resolver;
  }

  expand({ name, location, isTask }: Macro['steps'][number], scope: Scope, into: Step[]): void {
    const { tasks, macros } = this.#definitions;
    const [task, macro] = [tasks.get(name), isTask || this.#openMacros.has(name) ? undefined : macros.get(name)];
    const target = macro ?? task;
    if (!target) throw this.#notFound(name, location);
    if (target.problem) throw new Refusal(target.problem);

    const from = into.length;
    const inner = macro ? enter(scope, macro) : scope;
    if (macro) {
      addQuestion(this.questions, name, macro.attributes);
      this.#openMacros.add(name);
      for (const step of macro.steps) this.expand(step, inner, into);
    } else if (task) into.push(this.#step(task, scope, from));

    const { lock, rescue } = target.attributes;
    if (lock) this.locks.set(lock, { name: lock, location: target.location });
    if (rescue && !scope.rescues) {
      // A macro's `on` holds for the rescue too: a rehearsal on staging must not reach production.
      const overrides = inner.overrides.on ? { on: inner.overrides.on } : {};
      const steps: Step[] = [];
      this.expand(
        { name: rescue, location: target.location },
        { ...inner, overrides, sparesLocal: true, rescues: name },
        steps,
      );
      this.rescues.push({ owner: name, name: rescue, from, to: into.length - 1, steps });
    }
    if (macro) this.#openMacros.delete(name);
  }

  #step(task: Task, { overrides, sparesLocal, location, rescues }: Scope, index: number): Step {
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
    return { task, attributes, hosts, ...(rescues ? { rescues } : { index }) };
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
    if (!macros.has(name)) return notDefined(name, [...macros.keys(), ...tasks.keys()], location);
    const open = [...this.#openMacros];
    const circle = [...open.slice(open.indexOf(name)), name].join(' → ');
    return new Refusal({ message: `The macro ${name} runs itself: ${circle}`, location, mark: name });
  }
}

function enter(scope: Scope, macro: Macro): Scope {
  const overrides = { ...macro.overrides, ...scope.overrides };
  if (scope.overrides.on) return { ...scope, overrides };
  return { ...scope, overrides, sparesLocal: macro.sparesLocal, location: macro.location };
}

function addQuestion(questions: Set<string>, name: string, { confirm }: Attributes): void {
  if (confirm) questions.add(confirm === true ? `Run ${name}?` : confirm);
}

/** The test for `--only`. Local hosts always pass it. */
function limitTo(only: string[], steps: Step[], resolver: HostResolver): (host: Host) => boolean {
  const hosts = [...new Set([...new Set(steps.map((step) => step.hosts))].flat())];
  const matchers = only.map((name) => {
    const matches = resolver.matcher(name);
    if (hosts.some(matches)) return matches;
    const names = hosts.flatMap(({ server, address }) => [server, address.text]);
    const hint = suggest(name, names, 'servers and addresses of this run');
    throw new Refusal({ message: `--only=${name} matches no host of this run`, hint });
  });
  return (host) => !host.address.ssh || matchers.some((matches) => matches(host));
}

function tooManySteps(): Refusal {
  return new Refusal({
    message: `This run is over the limit of ${MAX_STEPS.toLocaleString('en-US')} steps once its macros are expanded`,
    hint: 'Look for macros that each name the next one more than once.',
  });
}
