import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';

/** What other tools call `--pretend`. */
export const DRY_RUN = /^dry(?:[-_]?run)?$/i;

/** Refuses a flag that neither Scotty nor the file's `@option`s declare. `known` are the names to suggest. */
export function unknownFlag(name: string, known: string[]): Refusal {
  return new Refusal({ message: `Unknown flag --${name}`, hint: suggestFlag(name, known) });
}

/** Refuses a flag for a file with no `@option`, whose flags are the variables that it reads. */
export function unusedFlag(name: string, known: string[]): Refusal {
  const message = `Unknown flag --${name}: the file uses no variable of that name`;
  return new Refusal({ message, hint: suggestFlag(name, known) });
}

function suggestFlag(name: string, known: string[]): string | undefined {
  const meant = DRY_RUN.test(name) ? 'pretend' : name;
  const flags = known.map((knownName) => `--${knownName}`);
  return suggest(`--${meant}`, flags, 'flags');
}
