import minimist from 'minimist';
import { Refusal } from '../base/problem.ts';
import { closest } from '../base/suggest.ts';
import { isFile } from '../taskfile/find.ts';
import type { FileChoice } from '../taskfile/load.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { OPTION_NAME } from '../taskfile/options.ts';
import { DRY_RUN, unknownFlag, unusedFlag } from '../taskfile/unknown-flag.ts';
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

/** Whose a flag is, and whether it takes a value. An undeclared one may or may not. */
interface Meaning {
  owner: 'own' | 'given';
  takesValue?: boolean;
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

function meaningOf(name: string, flags: Flag[], taskfile: Taskfile | undefined): Meaning {
  const flag = flags.find((known) => known.name === name);
  const own: Meaning | undefined = flag && { owner: 'own', takesValue: Boolean(flag.value) };
  if (own && !flag?.givesWay) return own;

  const options = taskfile?.options ?? [];
  const option = options.find((declared) => declared.name === name);
  if (option) return { owner: 'given', takesValue: option.kind !== 'flag' };

  const takesUndeclared = taskfile !== undefined && options.length === 0;
  const use = takesUndeclared && OPTION_NAME.test(name) ? taskfile.flagUse(name) : undefined;
  // One of our flags is the file's only if the file waits for it: `JSON=$(curl …)` does not ask for --json.
  if (use === 'input') return { owner: 'given' };
  if (own) return own;
  if (use === 'variable') return { owner: 'given' };

  const ownNames = flags.filter(({ help }) => help).map((known) => known.name);
  if (use === 'any') {
    refuseNearMiss(name, ownNames);
    return { owner: 'given' };
  }
  const refusal = takesUndeclared
    ? unusedFlag(name, [...taskfile.flagNames(), ...ownNames], taskfile.format)
    : unknownFlag(name, [...options.map((declared) => declared.name), ...ownNames]);
  if (!taskfile?.mayTakeArguments) throw refusal;
  const advice = "If it is one of a task's arguments, put -- before them.";
  throw new Refusal(refusal.problems.map((problem) => ({ ...problem, hint: `${problem.hint}\n${advice}` })));
}

/** A file that takes any flag would take `--pretnd` too, and the run would be a real one. */
function refuseNearMiss(name: string, ownNames: string[]): void {
  const meant = ownNames.find((ownName) => isNearMiss(name, ownName));
  if (meant) throw new Refusal({ message: `Unknown flag --${name}`, hint: `Did you mean --${meant}?` });
  if (DRY_RUN.test(name)) throw unknownFlag(name, ownNames);
}

/** Stricter than a suggestion has to be, since it costs the file a flag: `--branch` is no slip for `--batch`. */
function isNearMiss(name: string, ownName: string): boolean {
  // `exec` picks its servers with --on, and `run` with --only.
  if (name === 'on') return ownName === 'only';
  const isCutShort = name.length >= 4 && ownName.startsWith(name) && !ownName.includes('-');
  const slips = ownName.length >= 7 ? 2 : 1;
  return isCutShort || closest(name, [ownName], slips) !== undefined;
}
