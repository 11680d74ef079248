import { quote } from '../base/quote.ts';
import type { Listing } from './listing.ts';
import { mentions } from './mentions.ts';
import type { Helper } from './script-parts.ts';

/**
 * Adds a helper's definition. Every helper goes to every bash, so one with syntax that an old bash lacks must only fail
 * where it is called.
 */
export function addHelper(listing: Listing, { name, code }: Helper): void {
  const excuse = `${quote(`The helper ${name} has syntax that bash `)}"$BASH_VERSION"' cannot read.'`;
  const standIn = `function ${name} { builtin echo ${excuse} >&2; builtin exit 2; }`;
  listing.add(`__scotty_code=${quote(code.text)}`);
  // Bash numbers the lines of an `eval` from its own, so room is left for them.
  const room = code.text.replace(/[^\n]/g, '');
  listing.addCode(code, `eval "$__scotty_code" 2>/dev/null || ${standIn}${room}`);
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
