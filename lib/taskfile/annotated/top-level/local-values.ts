import type { Location } from '../../../base/problem.ts';
import { type LocalOrigin, textsOf, type Variable } from '../../../bash/variables.ts';

/** Follows this machine's `~`, `$HOME` and `$PATH` through the assignments of a top level. */
export class LocalValues {
  readonly #origins = new Map<string, LocalOrigin>();

  /** `names` are given a value by a command that reads the variables `read`. `~` counts as one. */
  noteAssignment(names: string[], read: string[], locate: () => Location | undefined): void {
    // PATH comes first: it matters most.
    const source = (read.includes('PATH') ? ['PATH'] : read).map((name) => this.#sourceOf(name)).find(Boolean);
    if (!source) return;
    const location = locate();
    for (const name of names)
      this.#origins.set(name, { source, place: location && `${location.file}:${location.line}` });
  }

  /** Where a variable got something of this machine's, if its last value still holds it. */
  originOf(variable: Variable): LocalOrigin | undefined {
    const origin = this.#origins.get(variable.name);
    const local = origin?.source === '$PATH' ? process.env.PATH : process.env.HOME;
    return local && textsOf(variable).some((text) => text.includes(local)) ? origin : undefined;
  }

  #sourceOf(name: string): LocalOrigin['source'] | undefined {
    if (name === '~') return name;
    if (name === 'HOME') return '$HOME';
    return name === 'PATH' ? '$PATH' : this.#origins.get(name)?.source;
  }
}
