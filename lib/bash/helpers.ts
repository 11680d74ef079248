import { quote } from '../base/quote.ts';
import { factsOf } from './facts.ts';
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
const tables = new WeakMap<Helper[], MarkedHelpers>();

/** The helpers that have to be defined for this bash: all but the private ones that nothing can call. */
export function helpersToDefine<Kind extends Helper>(texts: string[], helpers: Kind[]): Kind[] {
  const open = helpers.filter(({ isPrivate, isExported }) => !isPrivate || isExported);
  if (open.length === helpers.length) return helpers;
  const reached = new Set(open);
  const pending = [...texts, ...open.map(({ code }) => code.text)];
  for (const text of pending) {
    const { mentions } = factsOf(text);
    // The start of a name counts, as in "_check_$kind".
    const starts = [...mentions].filter((name) => /^_\w+_$/.test(name));
    for (const helper of helpers) {
      if (reached.has(helper) || !(mentions.has(helper.name) || starts.some((start) => helper.name.startsWith(start))))
        continue;
      reached.add(helper);
      pending.push(helper.code.text);
    }
  }
  return helpers.filter((helper) => reached.has(helper));
}

/** A file's helpers with their marks. Each is marked once for each style, however many tasks and hosts use it. */
export class MarkedHelpers {
  /** A script's own marks come after these. */
  readonly marks: Mark[] = [];
  readonly #names: Set<string>;
  readonly #texts = new Map<Code, Map<string, string>>();

  static of(helpers: Helper[]): MarkedHelpers {
    const table = tables.get(helpers) ?? new MarkedHelpers(helpers);
    tables.set(helpers, table);
    return table;
  }

  private constructor(helpers: Helper[]) {
    this.#names = new Set(helpers.map(({ name }) => name));
  }

  /** The bash that defines some of them, each on its own lines. */
  define(helpers: Helper[], style: MarkingStyle): string {
    if (helpers.length === 0) return '';
    const lastOfEachName = [...new Map(helpers.map((helper) => [helper.name, helper])).values()];
    const texts = lastOfEachName.map(({ code }, index) => `__scotty_helper${index}=${this.#quoted(code, style)}`);
    const definitions = lastOfEachName.map(({ name, code }, index) => ({
      line: firstLineOf(code),
      text: `eval "$__scotty_helper${index}" || __scotty_stand_in ${quote(name)}`,
    }));
    return [...texts, `${onTheirLines(definitions)} 2>/dev/null`, 'builtin unset "${!__scotty_helper@}"'].join('\n');
  }

  #quoted(code: Code, style: MarkingStyle): string {
    const { defines } = factsOf(code.text);
    const ownOf = (names: Set<string>) => [...defines].filter((name) => names.has(name));
    const key = JSON.stringify({
      ...style,
      repeated: ownOf(style.repeated),
      pipeStatusReaders: ownOf(style.pipeStatusReaders),
    });
    const byStyle = this.#texts.get(code) ?? new Map<string, string>();
    this.#texts.set(code, byStyle);
    let text = byStyle.get(key);
    if (text === undefined) {
      const functions = { has: (name: string) => this.#names.has(name) || defines.has(name) };
      // One that the top level has sourced has no lines to show.
      text = quote(
        code.locate(0) ? instrument(code, { ...style, functions }, this.marks, guardsOf(code)) : guarded(code),
      );
      byStyle.set(key, text);
    }
    return text;
  }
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
