import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { MAX_FILE_BYTES } from '../../../base/limits.ts';
import { Refusal } from '../../../base/problem.ts';
import { quote } from '../../../base/quote.ts';
import { belongsToBash } from '../../../bash/reserved-names.ts';
import { VARIABLE_NAME } from '../../attributes.ts';
import { readSource, shownPath } from '../../source.ts';
import type { Dotenv } from '../annotations.ts';
import { expandVariables, type Lookup } from '../expand.ts';
import { type DotenvEntry, parseDotenv, type ValuePart } from './syntax.ts';

/** The lines of a `@dotenv` file that are to be assigned. `kept` are the variables that the command line set. */
export function readDotenvFile(dotenv: Dotenv, lookup: Lookup, folder: string, kept: string[]): DotenvEntry[] {
  const path = findFile(dotenv, lookup, folder);
  if (path === undefined) return [];
  return parseDotenv(readSource(path, dotenv.location, 'dotenv file')).filter(({ name, value }) => {
    if (!VARIABLE_NAME.test(name) || belongsToBash(name)) return false;
    return !kept.includes(name) || namesIn(value).includes(name);
  });
}

/** The bash that assigns them, for `__scotty_dotenv` in `dotenv.sh`. */
export function dotenvScript(entries: DotenvEntry[], isExported: boolean): string {
  const lines = entries.map(({ name, value }, index) => {
    const exporting = isExported ? `; builtin export ${name}` : '';
    return `__scotty_value=${asWord(value)}; __scotty_assign ${name} ${index}${exporting}`;
  });
  return lines.join('\n');
}

/** The variables that a value refers to. */
export function namesIn(value: ValuePart[]): string[] {
  return value.flatMap((part) => (typeof part === 'string' ? [] : [part.name, ...namesIn(part.fallback)]));
}

/**
 * Works out how large the values of a run's dotenv files will be, before bash builds them. Forty lines of `A=${A}${A}`
 * would otherwise take all the memory there is.
 */
export class DotenvSize {
  readonly #sizes = new Map<string, number>();
  #total = 0;

  /** Refuses the entry with which the values together outgrow the limit for a file. */
  add({ name, value, location }: DotenvEntry): void {
    const size = this.#sizeOf(value);
    this.#total += size - (this.#sizes.get(name) ?? 0);
    this.#sizes.set(name, size);
    if (this.#total <= MAX_FILE_BYTES) return;
    throw new Refusal({
      message: `With ${name} filled in, the values are over the limit of 5 MB for a dotenv file`,
      hint: 'Look for a value that refers to itself, or to another large one, many times.',
      location,
    });
  }

  #sizeOf(value: ValuePart[]): number {
    const sizes = value.map((part) => {
      if (typeof part === 'string') return part.length;
      // Only bash knows a variable of the top level. One character is enough to see it grow.
      const referred = this.#sizes.get(part.name) ?? process.env[part.name]?.length ?? 1;
      return Math.max(referred, this.#sizeOf(part.fallback));
    });
    return sizes.reduce((sum, size) => sum + size, 0);
  }
}

function findFile({ file, optional, location }: Dotenv, lookup: Lookup, folder: string): string | undefined {
  let expanded: string;
  try {
    expanded = expandVariables(file, lookup, location);
  } catch (error) {
    if (optional && error instanceof Refusal && error.problems[0]?.empty) return undefined;
    throw error;
  }
  const path = resolve(folder, file.startsWith('~/') ? homedir() + expanded.slice(1) : expanded);
  if (existsSync(path)) return path;
  if (optional) return undefined;
  const origin = file.includes('$') ? `Its name comes from ${file}, so check that value. ` : '';
  const hint = `${origin}If the file may be missing, put the word optional after it.`;
  throw new Refusal({ message: `${shownPath(path)} does not exist`, hint, location });
}

/** Only for the right side of an assignment, where bash splits nothing. */
function asWord(value: ValuePart[]): string {
  const pieces = value.map((part) =>
    typeof part === 'string' ? quote(part) : `\${${part.name}${part.operator}${asWord(part.fallback)}}`,
  );
  return pieces.join('');
}
