import { toBytes } from '../base/bytes.ts';
import { Masker, maskAll } from '../base/mask.ts';
import type { Helper } from '../bash/script-parts.ts';
import { textsOf, type Variable } from '../bash/variables.ts';

/** Fields whose values are our own words, or output that was masked as it arrived. */
const UNMASKED_FIELDS = /^(?:type|status|stream|cause|mode|state|source|hook|name|lines|line|bytes)$/;
const LOADS_VARIABLES = /(?:^|[;&|({]|\b(?:then|else|do))\s*(?:(?:source|\.|eval)\s|export\s+"?[$`])/m;

/** The values that a run must not show: the file's secrets, and those that tasks export under a secret's name. */
export class Secrets {
  readonly #names: string[];
  readonly #values = new Set<string>();

  constructor(names: string[]) {
    this.#names = names;
  }

  get areDeclared(): boolean {
    return this.#names.length > 0;
  }

  isSecret(name: string): boolean {
    return this.#names.includes(name);
  }

  /**
   * The secrets that this bash, or a helper that it names, seems to give a value. One that is not among the `given`
   * may also come from a file that it loads, or from the server's environment.
   */
  setBy(body: string, helpers: Helper[], given: string[]): string[] {
    const used = helpers.filter(({ name }) => body.includes(name)).map(({ code }) => code.text);
    const text = [body, ...used].join('\n');
    const assigns = (name: string) => new RegExp(`(?:^|[\\s;&|(])${name}=(?!"?\\$\\{?${name}\\b)`).test(text);
    const mayFind = (name: string) => LOADS_VARIABLES.test(text) || new RegExp(`\\b${name}\\b`).test(text);
    return this.#names.filter((name) => assigns(name) || (!given.includes(name) && mayFind(name)));
  }

  add(values: string[]): void {
    for (const value of values) this.#values.add(value);
  }

  /** Adds a variable's value if its name is a secret's. */
  learn(variable: Variable): void {
    if (this.isSecret(variable.name)) this.add(textsOf(variable));
  }

  /** For one stream of output. */
  masker(): Masker {
    return new Masker([...this.#values].map(toBytes));
  }

  /** A copy of some plain data, with every text in it masked. */
  mask<T>(data: T): T {
    if (this.#values.size === 0) return data;
    if (typeof data === 'string') return maskAll(data, [...this.#values]) as T;
    if (Array.isArray(data)) return data.map((item) => this.mask(item)) as T;
    if (typeof data !== 'object' || data === null) return data;
    const entries = Object.entries(data).map(([key, value]) => [
      key,
      UNMASKED_FIELDS.test(key) ? value : this.mask(value),
    ]);
    return Object.fromEntries(entries) as T;
  }
}
