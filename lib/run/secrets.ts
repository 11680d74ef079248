import { toBytes } from '../base/bytes.ts';
import { Masker, maskAll } from '../base/mask.ts';
import { assigns, LOADS_CODE, mentions } from '../bash/mentions.ts';
import { textsOf, type Variable } from '../bash/variables.ts';

/** Fields whose values are our own words, or output that was masked as it arrived. */
const UNMASKED_FIELDS =
  /^(?:type|status|stream|cause|mode|state|source|hook|advice|others|direction|name|lines|line|bytes)$/;
const EXPORTS_LIST = /\bexport\s+"?[$`]/;

/** The values that a run must not show: the file's secrets, and those that tasks export under a secret's name. */
export class Secrets {
  readonly names: string[];
  /** The values that variables with a secret's name have been seen to have. */
  readonly learned = new Set<string>();
  readonly #values = new Set<string>();

  constructor(names: string[]) {
    this.names = names;
  }

  get areDeclared(): boolean {
    return this.names.length > 0;
  }

  isSecret(name: string): boolean {
    return this.names.includes(name);
  }

  /**
   * The secrets that this bash seems to give a value. One that is not among the `known` may also come from a file that
   * it loads, or from the server's environment.
   */
  setBy(code: string, known: string[]): string[] {
    const mayFind = (name: string) => LOADS_CODE.test(code) || EXPORTS_LIST.test(code) || mentions(code, name);
    return this.names.filter((name) => assigns(code, name) || (!known.includes(name) && mayFind(name)));
  }

  add(values: string[]): void {
    for (const value of values) this.#values.add(value);
  }

  /** Adds a variable's value if its name is a secret's. */
  learn(variable: Variable): void {
    if (!this.isSecret(variable.name)) return;
    this.add(textsOf(variable));
    for (const text of textsOf(variable)) this.learned.add(text);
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
