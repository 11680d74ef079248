import { type Bytes, toBytes } from '../base/bytes.ts';
import { Masker } from '../base/mask.ts';
import { spellingsOf } from '../base/spellings.ts';
import { textsOf, type Variable } from '../bash/variables.ts';
import type { Host } from '../plan/hosts.ts';

/** The name of a variable or an option, and where its value came from. */
const NAMING_FIELDS = ['name', 'source'];

/** The values that a run must not show: the file's secrets, and those that tasks and hooks give a secret's name. */
export class Secrets {
  readonly names: string[];
  /** The values that variables with a secret's name have been seen to have, each with that name. */
  readonly learned = new Map<string, string>();
  readonly #values = new Set<string>();
  /** Every spelling of every value. */
  readonly #texts: string[] = [];
  readonly #bytes: Bytes[] = [];
  #shownHosts = new WeakMap<Host, Host>();

  constructor(names: string[]) {
    this.names = names;
  }

  get areDeclared(): boolean {
    return this.names.length > 0;
  }

  /** Whether there is nothing to mask so far. */
  get isEmpty(): boolean {
    return this.#texts.length === 0;
  }

  /** Every text by which a secret can show itself. */
  get spellings(): Bytes[] {
    return this.#bytes;
  }

  isSecret(name: string): boolean {
    return this.names.includes(name);
  }

  add(values: string[]): void {
    for (const value of values) {
      if (this.#values.has(value)) continue;
      this.#values.add(value);
      const spellings = [...spellingsOf(value).keys()];
      this.#texts.push(...spellings);
      this.#bytes.push(...spellings.map(toBytes));
      this.#shownHosts = new WeakMap();
    }
  }

  /** Adds a variable's value if its name is a secret's. */
  learn(variable: Variable): void {
    if (!this.isSecret(variable.name)) return;
    this.add(textsOf(variable));
    for (const text of textsOf(variable)) this.learned.set(text, variable.name);
  }

  /** For one stream of output. */
  masker(): Masker {
    return new Masker(() => this.#bytes);
  }

  /** A copy of some plain data, with every text in it masked. */
  mask<T>(data: T): T {
    if (this.isEmpty) return data;
    if (typeof data === 'string') return new Masker(() => this.#texts).push(data, true) as T;
    if (Array.isArray(data)) return data.map((item) => this.mask(item)) as T;
    if (typeof data !== 'object' || data === null) return data;
    const entries = Object.entries(data).map(([key, value]) => [
      key,
      NAMING_FIELDS.includes(key) ? value : this.mask(value),
    ]);
    return Object.fromEntries(entries) as T;
  }

  /** A host as it may be shown. It keeps its id, and a secret address gives way to its alias. */
  maskHost(host: Host): Host {
    let shown = this.#shownHosts.get(host);
    if (!shown) {
      shown = this.mask(host);
      if (host.alias) shown = { ...shown, address: { ...shown.address, text: host.alias } };
      this.#shownHosts.set(host, shown);
    }
    return shown;
  }
}
