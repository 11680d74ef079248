import minimist from 'minimist';
import { Refusal } from '../base/problem.ts';
import { isFile } from '../taskfile/find.ts';
import type { FileChoice } from '../taskfile/load.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { type Meaning, meaningOf } from './flag-meaning.ts';
import type { Flag } from './usage.ts';

export type FlagValues = Map<string, string | true>;

export interface Arguments {
  words: string[];
  /** What follows `--`. */
  rest: string[];
  /** Scotty's own flags. */
  own: FlagValues;
  /** The file's. */
  given: FlagValues;
}

/** Each of these adds to its earlier values, so that `--except=web{1..5}` works. */
const REPEATABLE = ['on', 'only', 'except'];

interface TypedFlag {
  owner: Meaning['owner'];
  name: string;
  hasValue: boolean;
}

/** Reads a command's arguments. Every name is checked first, so that minimist never has to guess. */
export function parseArguments(argv: string[], flags: Flag[], taskfile?: Taskfile): Arguments {
  const spelledOut: string[] = [];
  const typedFlags = new Map<string, TypedFlag>();
  const queue = [...argv];
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    if (word === '--') {
      spelledOut.push(word, ...queue.splice(0));
    } else if (!/^-./.test(word)) {
      spelledOut.push(word);
    } else {
      const [name, attached] = splitFlag(word, flags);
      const { owner, takesValue } = meaningOf(name, flags, taskfile);
      const value = attached ?? (takesValue ? takeValue(queue) : undefined);
      checkValue(name, takesValue, value);
      const isFilesPath = name === 'path' && taskfile?.format === 'blade' && !isFile(value ?? '');
      // The key is ours, because minimist reads meaning into names such as no-cache and constructor.
      const key = `flag${typedFlags.size}`;
      typedFlags.set(key, { owner: isFilesPath ? 'given' : owner, name, hasValue: value !== undefined });
      spelledOut.push(`--${key}=${value ?? ''}`);
    }
  }

  const parsed = minimist(spelledOut, { string: ['_', ...typedFlags.keys()], '--': true });
  const result: Arguments = { words: parsed._, rest: parsed['--'] ?? [], own: new Map(), given: new Map() };
  for (const [key, { owner, name, hasValue }] of typedFlags) {
    const earlier = owner === 'own' && REPEATABLE.includes(name) ? result.own.get(name) : undefined;
    const value = earlier ? `${earlier},${parsed[key]}` : parsed[key];
    result[owner].set(name, hasValue ? value : true);
  }
  return result;
}

/** `--path` and `--conf`, which have to be known before the file can say what the other flags are. */
export function fileChoice(argv: string[]): FileChoice {
  const choice: FileChoice = {};
  for (const [index, word] of beforeDashes(argv).entries()) {
    const [, name, value] = /^--(path|conf)(?:=(.*))?$/s.exec(word) ?? [];
    const next = argv[index + 1]?.startsWith('-') ? undefined : argv[index + 1];
    if (name) choice[name as keyof FileChoice] = value ?? next ?? '';
  }
  return choice;
}

/** What comes before `--`. */
export function beforeDashes(argv: string[]): string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
}

/** A flag's value as text. */
export function textOf(flags: FlagValues, name: string): string | undefined {
  const value = flags.get(name);
  return typeof value === 'string' ? value : undefined;
}

/** The items of a flag such as `--only=a,b`. */
export function listOf(flags: FlagValues, name: string): string[] | undefined {
  const items = textOf(flags, name)
    ?.split(',')
    .map((item) => item.trim());
  if (!items?.includes('')) return items;
  throw new Refusal({ message: `--${name} has an empty name`, hint: `Give server names or addresses: --${name}=a,b` });
}

function splitFlag(word: string, flags: Flag[]): [name: string, value?: string] {
  const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  if (name !== undefined) return [name, value];
  const flag = flags.find(({ short }) => short === word.replace(/^-v+$/, '-v'));
  if (flag) return [flag.name];
  const hint = word.length > 2 ? `Long flags take two dashes: -${word}` : 'See scotty --help.';
  throw new Refusal({ message: `Unknown flag ${word}`, hint });
}

/** Takes the next word, unless it is a flag. A negative number and `-` are values. */
function takeValue(queue: string[]): string | undefined {
  const isFlag = /^-(?!\d|$)/.test(queue[0] ?? '');
  return isFlag ? undefined : queue.shift();
}

function checkValue(name: string, takesValue: boolean | undefined, value: string | undefined): void {
  if (takesValue && value === undefined) {
    throw new Refusal({ message: `--${name} needs a value`, hint: `Write it as --${name}=VALUE.` });
  }
  if (takesValue === false && value !== undefined) {
    throw new Refusal({ message: `--${name} takes no value`, hint: `Write --${name} alone, or leave it out.` });
  }
}
