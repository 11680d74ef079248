import { quote } from '../base/quote.ts';
import { guardInnerShells } from './inner-shell.ts';
import type { Code, Listing } from './listing.ts';
import { mentions } from './mentions.ts';
import type { Helper } from './script-parts.ts';

const guardedDefinitions = new WeakMap<Code, string>();

/**
 * Adds a helper's definition. Every helper goes to every bash, so one with syntax that an old bash lacks must only fail
 * where it is called.
 */
export function addHelper(listing: Listing, { name, code }: Helper, definition = code.text): void {
  const excuse = `${quote(`The helper ${name} has syntax that bash `)}"$BASH_VERSION"' cannot read.'`;
  const standIn = `function ${name} { builtin echo ${excuse} >&2; builtin exit 2; }`;
  listing.add(`__scotty_code=${quote(definition)}`);
  // Bash numbers the lines of an `eval` from its own, so room is left for them.
  const room = code.text.replace(/[^\n]/g, '');
  listing.addCode(code, `eval "$__scotty_code" 2>/dev/null || ${standIn}${room}`);
}

/** The same for a task, where a line of the helper that would open a shell with nothing to read has to fail. */
export function addGuardedHelper(listing: Listing, helper: Helper): void {
  const definition = guardedDefinitions.get(helper.code) ?? guardInnerShells(helper.code.text);
  guardedDefinitions.set(helper.code, definition);
  addHelper(listing, helper, definition);
}

/** This bash, and that of the helpers which it names or which those name. */
export function withHelpersUsed(code: string, helpers: Helper[]): string {
  const texts = [code];
  const unused = new Set(helpers);
  for (const text of texts) {
    for (const helper of unused) {
      if (!mentions(text, helper.name)) continue;
      unused.delete(helper);
      texts.push(helper.code.text);
    }
  }
  return texts.join('\n');
}
