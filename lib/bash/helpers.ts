import { quote } from '../base/quote.ts';
import { guardInnerShells } from './inner-shell.ts';
import { instrument } from './instrument.ts';
import type { Code, Listing } from './listing.ts';
import type { MarkingStyle } from './marking-style.ts';
import type { Mark } from './marks.ts';
import { firstLineOf, onTheirLines } from './placed-code.ts';
import type { Helper } from './script-parts.ts';
import { applyEdits, type Edit } from './syntax.ts';

// Every helper goes to every bash, so one with syntax that an old bash lacks must only fail where it is called.

const guards = new WeakMap<Code, Edit[]>();
/** Most tasks of a run have the same helpers in the same style. */
const lastMarked = new WeakMap<Helper[], { styleKey: string; source: string; marks: Mark[] }>();

/** The bash that defines a task's helpers, with marks and on their own lines. Its marks are the first of a script. */
export function markedHelpers(helpers: Helper[], style: MarkingStyle): { source: string; marks: Mark[] } {
  const names = new Set(helpers.map(({ name }) => name));
  const styleKey = JSON.stringify(style, (_, value) =>
    value instanceof Set ? [...value].filter((name) => names.has(name)).sort() : value,
  );
  const known = lastMarked.get(helpers);
  if (known?.styleKey === styleKey) return known;

  const marks: Mark[] = [];
  const lastOfEachName = [...new Map(helpers.map((helper) => [helper.name, helper])).values()];
  const texts = lastOfEachName.map(({ code }, index) => {
    // One that the top level has sourced has no lines to show.
    const text = code.locate(0) ? instrument(code, style, marks, guardsOf(code)) : guarded(code);
    return `__scotty_helper${index}=${quote(text)}`;
  });
  const definitions = lastOfEachName.map(({ name, code }, index) => ({
    line: firstLineOf(code),
    text: `eval "$__scotty_helper${index}" || __scotty_stand_in ${quote(name)}`,
  }));
  const lines = [...texts, `${onTheirLines(definitions)} 2>/dev/null`, 'builtin unset "${!__scotty_helper@}"'];
  const marked = { styleKey, source: helpers.length > 0 ? lines.join('\n') : '', marks };
  lastMarked.set(helpers, marked);
  return marked;
}

/** Adds a helper's definition with no marks, for the top level or a shell that a task opens. */
export function addHelper(listing: Listing, { name, code }: Helper, definition = code.text): void {
  const excuse = `${quote(`The helper ${name} has syntax that bash `)}"$BASH_VERSION"' cannot read.'`;
  const standIn = `function ${name} { builtin echo ${excuse} >&2; builtin exit 2; }`;
  listing.add(`__scotty_code=${quote(definition)}`);
  // Bash numbers the lines of an `eval` from its own, so room is left for them.
  const room = code.text.replace(/[^\n]/g, '');
  listing.addCode(code, `eval "$__scotty_code" 2>/dev/null || ${standIn}${room}`);
}

/** A helper in which a line that would open a shell with nothing to read fails. */
export function guarded(code: Code): string {
  return applyEdits(code.text, guardsOf(code));
}

function guardsOf(code: Code): Edit[] {
  const edits = guards.get(code) ?? guardInnerShells(code.text);
  guards.set(code, edits);
  return edits;
}
