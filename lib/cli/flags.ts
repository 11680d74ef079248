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

// minimist treats names such as no-cache, constructor and _ specially, so every flag gets this prefix.
const PREFIX = 'flag:';
const FLAG = /^-./s;

/** Reads a command's arguments. Every flag is checked first, so that minimist never has to guess. */
export function parseArguments(argv: string[], flags: Flag[], taskfile?: Taskfile): Arguments {
  const { words, meanings } = checkFlags(beforeDashes(argv), flags, taskfile);
  const fromDashes = argv.slice(beforeDashes(argv).length);
  // All are declared as strings, or 1.10 would become 1.1.
  const string = ['_', ...[...meanings.keys()].map((name) => PREFIX + name)];
  const parsed = minimist([...words, ...fromDashes], { string, '--': true });

  const result: Arguments = { words: parsed._, rest: parsed['--'] ?? [], own: new Map(), given: new Map() };
  for (const [name, { owner }] of meanings) {
    const values: (string | false)[] = [parsed[PREFIX + name]].flat();
    for (const value of values) {
      // An Envoy file may have a $path of its own.
      const isFilesPath = name === 'path' && taskfile?.format === 'blade' && !isFile(value || '');
      const into = result[isFilesPath ? 'given' : owner];
      const earlier = owner === 'own' && REPEATABLE.includes(name) && into.get(name);
      if (value === false) into.set(name, true);
      else into.set(name, earlier ? `${earlier},${value}` : value);
    }
  }
  return result;
}

/** Refuses an unknown or malformed flag, and rewrites the others so that minimist cannot misread them. */
function checkFlags(typed: string[], flags: Flag[], taskfile: Taskfile | undefined) {
  const meanings = new Map<string, Meaning>();
  const words: string[] = [];
  let awaitsValue = false;
  for (const [index, word] of typed.entries()) {
    if (awaitsValue || !FLAG.test(word)) {
      // minimist takes the next word as the value, unless that is a negative number.
      words.push(FLAG.test(word) ? `${words.pop()}=${word}` : word);
      awaitsValue = false;
      continue;
    }
    const [name, attached] = splitFlag(word, flags);
    const meaning = meaningOf(name, flags, taskfile);
    meanings.set(name, meaning);
    awaitsValue = attached === undefined && Boolean(meaning.takesValue);
    checkValue(name, meaning.takesValue, awaitsValue ? asValue(typed[index + 1]) : attached);
    if (attached !== undefined) words.push(`--${PREFIX}${name}=${attached}`);
    // Only after --no-NAME does minimist always leave the next word alone. Even a boolean would take a task named true.
    else words.push(`--${awaitsValue ? '' : 'no-'}${PREFIX}${name}`);
  }
  return { words, meanings };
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

/** The word after a flag, unless it is another flag. A negative number and `-` are values. */
function asValue(next: string | undefined): string | undefined {
  return /^-(?!\d|$)/.test(next ?? '') ? undefined : next;
}

function checkValue(name: string, takesValue: boolean | undefined, value: string | undefined): void {
  if (takesValue && value === undefined) {
    throw new Refusal({ message: `--${name} needs a value`, hint: `Write it as --${name}=VALUE.` });
  }
  if (takesValue === false && value !== undefined) {
    throw new Refusal({ message: `--${name} takes no value`, hint: `Write --${name} alone, or leave it out.` });
  }
}
