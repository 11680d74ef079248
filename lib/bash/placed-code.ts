// Bash gives a function the line numbers at which it was read. `__scotty_define` is an `eval` on the first line of
// every script, so line ends before a definition put it on the lines that it has in the user's file.
import { quote } from '../base/quote.ts';
import type { Code } from './listing.ts';

/** Has to be on the script's first line. */
export const DEFINE_SOURCE = '__scotty_define() { eval "$1"; }';

/** What `$LINENO` is on the first line of this code. */
export function firstLineOf(code: Code): number {
  return code.locate(0)?.line ?? 1;
}

/** The bash that runs each of these commands as if it stood on its line. */
export function onTheirLines(commands: { line: number; text: string }[]): string {
  let page = '';
  let at = 1;
  for (const { line, text } of commands.toSorted((a, b) => a.line - b.line)) {
    page += `${line > at ? '\n'.repeat(line - at) : page && '; '}${text}`;
    at = line;
  }
  return `__scotty_define ${quote(page)}`;
}
