import { Refusal } from '../base/problem.ts';
import { closest } from '../base/suggest.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { OPTION_NAME } from '../taskfile/options.ts';
import { DRY_RUN, unknownFlag, unusedFlag } from '../taskfile/unknown-flag.ts';
import type { Flag } from './usage.ts';

/** Whose a flag is, and whether it takes a value. An undeclared one may or may not. */
export interface Meaning {
  owner: 'own' | 'given';
  takesValue?: boolean;
}

/** Decides whether a flag is Scotty's or the file's, and refuses one that is neither's. */
export function meaningOf(name: string, flags: Flag[], taskfile: Taskfile | undefined): Meaning {
  const flag = flags.find((known) => known.name === name);
  const own: Meaning | undefined = flag && { owner: 'own', takesValue: Boolean(flag.value) };
  if (own && !flag?.givesWay) return own;

  const options = taskfile?.options ?? [];
  const option = options.find((declared) => declared.name === name);
  if (option) return { owner: 'given', takesValue: option.kind !== 'flag' };

  const takesUndeclared = taskfile !== undefined && options.length === 0;
  const use = takesUndeclared && OPTION_NAME.test(name) ? taskfile.flagUse(name) : undefined;
  // One of our flags goes to the file only if the file reads that variable and never sets it:
  // `JSON=$(curl …)` does not ask for --json.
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

/** Stricter than a suggestion, since a match is refused: `--branch` must not count as a typo of `--batch`. */
function isNearMiss(name: string, ownName: string): boolean {
  // `exec` picks its servers with --on, and `run` with --only.
  if (name === 'on') return ownName === 'only';
  const isCutShort = name.length >= 4 && ownName.startsWith(name) && !ownName.includes('-');
  const slips = ownName.length >= 7 ? 2 : 1;
  return isCutShort || closest(name, [ownName], slips) !== undefined;
}
