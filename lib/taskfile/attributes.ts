import { type Location, Refusal } from '../base/problem.ts';

export interface Attributes {
  on?: string[];
  parallel?: boolean;
  confirm?: string | boolean;
  emoji?: string;
  /** A count, or a percentage such as `25%`. */
  batch?: string;
  once?: boolean;
  /** Such as `30s`: see `toMilliseconds`. */
  timeout?: string;
  retry?: number;
  /** The wait before each retry, written like `timeout`. */
  delay?: string;
  rescue?: string;
  export?: string[];
  tty?: boolean;
  reconnect?: boolean;
  lock?: string;
  args?: boolean;
  hidden?: boolean;
  /** The tasks and macros that it runs just before, wherever they run. */
  before?: string[];
  after?: string[];
  /** `scotty doctor` runs it too. */
  doctor?: boolean;
}

type Name = keyof Attributes;

interface Reader<T> {
  wanted: string;
  /** Gives nothing for a bad value. `text` is absent for a bare word. */
  read(text: string | undefined): T | undefined;
}

export const VARIABLE_NAME = /^[A-Za-z_]\w*$/;

const UNIT_MS: Record<string, number> = { s: 1_000, m: 60_000, h: 3_600_000 };
// The longest that a timer can be set for.
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

const bare: Reader<boolean> = { wanted: 'takes no value', read: (text) => (text === undefined ? true : undefined) };
const matching = (pattern: RegExp, wanted: string): Reader<string> => ({
  wanted,
  read: (text) => (text !== undefined && pattern.test(text) ? text : undefined),
});
const listOf = (pattern: RegExp, wanted: string): Reader<string[]> => ({
  wanted,
  read(text) {
    const items = text?.split(',').filter(Boolean) ?? [];
    return items.length > 0 && items.every((item) => pattern.test(item)) ? items : undefined;
  },
});

const READERS: { [K in Name]-?: Reader<Attributes[K]> } = {
  on: listOf(/./, 'needs server names, as in on:web,db'),
  parallel: bare,
  confirm: { wanted: 'takes a question', read: (text) => text || true },
  emoji: matching(/./, 'needs a symbol, as in emoji:🚀'),
  batch: matching(/^(?:[1-9]\d*|(?:[1-9]\d?|100)%)$/, 'needs a count from 1 up or 1% to 100%, as in batch:2'),
  once: bare,
  timeout: {
    wanted: 'needs a time above 0 and up to 596h, as in timeout:30s, 5m or 1h',
    read: (text = '') => (toMilliseconds(text) > 0 && toMilliseconds(text) <= MAX_TIMEOUT_MS ? text : undefined),
  },
  retry: {
    wanted: 'needs a whole number of further tries, as in retry:2',
    read: (text = '') => (/^\d{1,6}$/.test(text) ? Number(text) : undefined),
  },
  delay: {
    wanted: 'needs a time of up to 596h, as in delay:2s or 1m',
    read: (text = '') => (toMilliseconds(text) <= MAX_TIMEOUT_MS ? text : undefined),
  },
  rescue: matching(/./, 'needs the name of a task, as in rescue:revert'),
  export: listOf(VARIABLE_NAME, 'needs variable names, as in export:COMMIT,VERSION'),
  tty: bare,
  reconnect: bare,
  lock: matching(/./, 'needs a name, as in lock:deploy'),
  args: bare,
  hidden: bare,
  before: listOf(/./, 'needs the name of a task or macro, as in before:migrate'),
  after: listOf(/./, 'needs the name of a task or macro, as in after:build'),
  doctor: bare,
};

/** The attributes that a macro may have: as its `own`, or `handed down` to replace that of every task below it. */
export const MACRO_ATTRIBUTES: Partial<Record<Name, 'own' | 'handed down'>> = {
  confirm: 'own',
  lock: 'own',
  rescue: 'own',
  hidden: 'own',
  on: 'handed down',
};

export const ATTRIBUTE_NAMES = Object.keys(READERS) as Name[];

export function isAttributeName(name: string): name is Name {
  return Object.hasOwn(READERS, name);
}

export function takesNoValue(name: Name): boolean {
  return READERS[name] === bare;
}

/** Sorts what is written on a macro into its own attributes, and those that it hands down. */
export function splitMacroAttributes(all: Attributes): { attributes: Attributes; overrides: Attributes } {
  const entries = Object.entries(all);
  const isOwn = ([name]: [string, unknown]) => MACRO_ATTRIBUTES[name as Name] === 'own';
  return {
    attributes: Object.fromEntries(entries.filter(isOwn)),
    overrides: Object.fromEntries(entries.filter((entry) => !isOwn(entry))),
  };
}

/** Reads one attribute, or refuses its value. */
export function readAttribute(name: Name, text: string | undefined, location?: Location): Attributes {
  const { wanted, read } = READERS[name];
  const value = read(text);
  if (value !== undefined) return { [name]: value };
  const found = text ? `, but has "${text}"` : '';
  throw new Refusal({ message: `The attribute ${name} ${wanted}${found}`, location, mark: name });
}

/** Reads a flag that stands for an attribute, or refuses its value. */
export function readAttributeFlag(name: Name, text: string | undefined): Attributes {
  const { wanted, read } = READERS[name];
  const value = read(text);
  if (value !== undefined) return { [name]: value };
  throw new Refusal({ message: `--${name} ${wanted.replace(`${name}:`, `--${name}=`)}, but has "${text}"` });
}

/** A number with `s`, `m` or `h`; seconds with none. NaN for anything else. */
export function toMilliseconds(time: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smh]?)$/.exec(time) ?? [];
  return Number(amount) * (UNIT_MS[unit || 's'] ?? Number.NaN);
}

/** The attributes as one would write them, less `on` and `emoji`, which are shown on their own. */
export function describeAttributes(attributes: Attributes): string[] {
  return ATTRIBUTE_NAMES.filter((name) => attributes[name] && name !== 'on' && name !== 'emoji').map((name) =>
    attributes[name] === true || name === 'confirm' ? name : `${name}:${attributes[name]}`,
  );
}
