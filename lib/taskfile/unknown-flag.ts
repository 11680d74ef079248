import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import type { Taskfile } from './model.ts';

/** What other tools call `--pretend`. */
export const DRY_RUN = /^dry(?:[-_]?run)?$/i;

/** Refuses a flag that neither Scotty nor the file's `@option`s declare. `known` are the names to suggest. */
export function unknownFlag(name: string, known: string[]): Refusal {
  return new Refusal({ message: `Unknown flag --${name}`, hint: suggestFlag(name, known) });
}

/** Refuses a flag for a file with no `@option`, whose flags are the variables that it reads. */
export function unusedFlag(name: string, known: string[], format: Taskfile['format'] = 'blade'): Refusal {
  const message = `Unknown flag --${name}: the file uses no variable of that name`;
  // A CI line that has always passed it breaks at the move from Envoy. A dry run must not lose its flag, though.
  const isLeftOver = format === 'blade' && !DRY_RUN.test(name);
  const advice = isLeftOver && 'Envoy ignored it, so unless it is a typo, it can be removed.';
  return new Refusal({ message, hint: [suggestFlag(name, known), advice].filter(Boolean).join('\n') });
}

function suggestFlag(name: string, known: string[]): string | undefined {
  const meant = DRY_RUN.test(name) ? 'pretend' : name;
  const flags = known.map((knownName) => `--${knownName}`);
  return suggest(`--${meant}`, flags, 'flags');
}
