import { parse } from 'unbash';
import { quote } from '../base/quote.ts';
import { type FedBody, feedInnerShells } from './inner-shell.ts';
import { withTraceControl } from './instrument.ts';
import type { Code, Listing } from './listing.ts';
import type { Helper } from './script-parts.ts';
import { contains } from './syntax.ts';
import { unclosedHeredoc } from './syntax-check.ts';

const EXIT_WITH_CODE = 'builtin exit "$__scotty_code"';
const AFTER_PRELUDE = ': __scotty_end_of_prelude';

/** What the functions of one script have in common. */
export interface StageSetting {
  helpers: Helper[];
  /** Gives a shell that the code opens its variables. */
  preamble(): string;
  onTerminal: boolean;
  /** Some code changes how later lines are read. */
  usesAliases: boolean;
}

/** Adds the function `_task`. `finish` runs after the body's last line. */
export function addTask(listing: Listing, body: Code, finish: string, setting: StageSetting): { opensShells: boolean } {
  const fed = feedInnerShells(body.text, setting.preamble, setting.onTerminal);
  addFunction(listing, '_task', body, fed, finish, setting);
  return { opensShells: fed.scripts !== '' };
}

/**
 * Adds a function for each prelude, and gives their names. The first one runs them all and then `task`, and ends the
 * script. Each prelude calls on from its last line, so that what it or a file that it sources has declared is still
 * there for the task. One that says `local` has asked for the opposite, and returns first.
 */
export function addPreludes(listing: Listing, preludes: Code[], task: string, setting: StageSetting): string[] {
  const names: string[] = [];
  for (const [index, prelude] of preludes.entries()) {
    const name = `_prelude${index}`;
    const mode = /\bset\s+\+(?:\w*e|o\s+errexit)/.test(prelude.text) ? 'lenient' : 'strict';
    const goOn = `{ __scotty_leave_prelude ${mode}; } 2>/dev/null || ${EXIT_WITH_CODE}; _stage${index + 1}`;
    const fed = feedPrelude(prelude, name, setting);
    addFunction(listing, name, prelude, fed, hasLocals(prelude) ? '' : goOn, setting);
    listing.add(`_stage${index}() { ${name}; ${goOn}; }`);
    names.push(`_stage${index}`, name);
  }
  const last = `_stage${preludes.length}`;
  listing.add(`${last}() { ${task}; { __scotty_code=$?; } 2>/dev/null; ${EXIT_WITH_CODE}; }`);
  return [...names, last];
}

function feedPrelude({ text }: Code, name: string, { preamble, onTerminal }: StageSetting): FedBody {
  const ending = `\n\n${AFTER_PRELUDE}`;
  const { scripts, body } = feedInnerShells(text + ending, preamble, onTerminal);
  // Each body numbers its shells from 0.
  const rename = (code: string) => code.replace(/__scotty_shell(?=\d)/g, `__scotty${name}_shell`);
  if (body.endsWith(ending)) return { scripts: rename(scripts), body: rename(body.slice(0, -ending.length)) };
  const reason = 'A @prelude cannot open a shell for the task to run in. Put that line in the task.';
  return { scripts: '', body: `echo ${quote(reason)} >&2; exit 1${text.replace(/[^\n]/g, '')}` };
}

function hasLocals({ text }: Code): boolean {
  return contains(parse(text), (node) => node.type === 'Command' && node.name?.value === 'local');
}

function addFunction(
  listing: Listing,
  name: string,
  code: Code,
  fed: FedBody,
  finish: string,
  setting: StageSetting,
): void {
  listing.add(fed.scripts);
  const tree = parse(fed.body);
  if (!setting.usesAliases && isOneBlock(tree, fed.body)) {
    listing.add(`${name}() {`);
    listing.addCode(code, withTraceControl(tree, fed.body, setting.helpers));
    // The blank line ends a last line that has a backslash.
    listing.add(`\n${tree.commands.length > 0 ? '' : ': __scotty_\n'}${finish}\n}`);
    return;
  }
  listing.add(`__scotty${name}=${quote(fed.body)}`);
  // Bash numbers the lines of an `eval` from its own, so room is left for them.
  const room = code.text.replace(/[^\n]/g, '');
  listing.addCode(code, `${name}() { eval "$__scotty${name}"; ${finish && `${finish};`} }${room}`);
}

/** A function is read whole before it runs, and any error in it ends it. Any other body has to go line by line. */
function isOneBlock(tree: ReturnType<typeof parse>, source: string): boolean {
  return !tree.errors?.length && !(source.includes('<<') && unclosedHeredoc(tree));
}
