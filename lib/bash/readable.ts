import type { Code } from './listing.ts';
import type { ScriptParts } from './script-parts.ts';
import { assignment } from './variables.ts';

/** The same script without our machinery, for `--pretend`. */
export function readableScript({ variables, helpers, context, body }: ScriptParts): string {
  const settings = ['set -e', ...[...variables, ...context].map(assignment)].join('\n');
  return [settings, ...helpers.map(({ code }) => code.text), readableBody(body)].join('\n\n');
}

export function readableBody({ text }: Code): string {
  return text.replace(/^[ \t]*\n+|^ (?=\S)/, '').trimEnd();
}
