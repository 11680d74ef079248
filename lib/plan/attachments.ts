import { Refusal } from '../base/problem.ts';
import type { Definitions, MacroStep } from '../taskfile/model.ts';
import { notDefined } from '../taskfile/not-defined.ts';

const SIDES = ['before', 'after'] as const;

type Attached = Partial<Record<(typeof SIDES)[number], MacroStep[]>>;

/**
 * The tasks that `before:` and `after:` attach to each task or macro, in the order of the file. A misspelt name fails
 * every run, since there is no telling which run was meant to have that task.
 */
export class Attachments {
  readonly #definitions: Definitions;
  readonly #byTarget = new Map<string, Attached>();

  constructor(definitions: Definitions) {
    this.#definitions = definitions;
    const { tasks, macros } = definitions;
    for (const { name, attributes, location } of tasks.values()) {
      for (const side of SIDES) {
        for (const target of new Set(attributes[side])) {
          if (!tasks.has(target) && !macros.has(target)) {
            throw notDefined(target, [...macros.keys(), ...tasks.keys()], location);
          }
          const attached = this.to(target);
          const steps = [...(attached[side] ?? []), { name, location, isTask: true }];
          this.#byTarget.set(target, { ...attached, [side]: steps });
        }
      }
    }
    const cleared = new Set<string>();
    for (const target of this.#byTarget.keys()) this.#refuseCircles([target], cleared);
  }

  to(target: string): Attached {
    return this.#byTarget.get(target) ?? {};
  }

  /** An attached task is never a macro, so a circle has nothing but attachments in it. */
  #refuseCircles(chain: string[], cleared: Set<string>): void {
    const target = chain.at(-1) as string;
    if (cleared.has(target)) return;
    const { before = [], after = [] } = this.to(target);
    for (const { name } of [...before, ...after]) {
      if (chain.includes(name)) {
        throw new Refusal({
          message: `before: and after: go round in a circle: ${[...chain.slice(chain.indexOf(name)), name].join(' → ')}`,
          location: this.#definitions.tasks.get(name)?.location,
          mark: target,
        });
      }
      this.#refuseCircles([...chain, name], cleared);
    }
    cleared.add(target);
  }
}
