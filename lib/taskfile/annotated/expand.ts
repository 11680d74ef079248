import { type Location, Refusal } from '../../base/problem.ts';

export type Lookup = (name: string) => string | undefined;

const REFERENCE = /\$(?:\$|(?<bare>[A-Za-z_]\w*)|\{(?<braced>[A-Za-z_]\w*)(?:\[[@*]\])?(?::?-(?<fallback>[^}]*))?\})?/g;

/** Fills in `$NAME`, `${NAME}` and `${NAME:-default}` in an annotation's word. Nothing is run. */
export function expandVariables(pattern: string, lookup: Lookup, location?: Location): string {
  return pattern.replace(REFERENCE, (whole, bare?: string, braced?: string, fallback?: string) => {
    if (whole === '$$') return '$';
    const name = bare ?? braced;
    if (name === undefined) {
      throw new Refusal({
        message: 'An annotation can only use $NAME, ${NAME} and ${NAME:-default}',
        hint: 'Work the value out in a top-level variable, and use that here.',
        location,
        mark: '$',
      });
    }
    const value = lookup(name) || (fallback && expandVariables(fallback, lookup, location));
    if (value || fallback === '') return value ?? '';
    throw new Refusal({
      message: `$${name} is empty or not set`,
      hint: `Give ${name} a value at the top level of the file, or in the environment.`,
      location,
      mark: whole,
      empty: 'value',
    });
  });
}

export function variablesIn(pattern: string): string[] {
  return [...pattern.matchAll(REFERENCE)].flatMap(({ groups }) => groups?.bare ?? groups?.braced ?? []);
}
