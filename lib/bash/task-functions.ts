// A task's body and each of its preludes become a function, so that `local` and `return` work in them.
import { parse } from 'unbash';
import { quote } from '../base/quote.ts';
import type { Facts } from './facts.ts';
import type { FedBody } from './inner-shell.ts';
import { instrument } from './instrument.ts';
import type { Code } from './listing.ts';
import type { MarkingStyle } from './marking-style.ts';
import type { Mark } from './marks.ts';
import { firstLineOf, onTheirLines } from './placed-code.ts';
import type { ScriptParts } from './script-parts.ts';
import { unclosedHeredoc } from './syntax-check.ts';

/** What the functions of one script have in common. */
export interface FunctionSetting {
  style: MarkingStyle;
  /** The script's marks so far. */
  marks: Mark[];
  /** Gives a shell that the code opens its variables. */
  preamble(): string;
  onTerminal: boolean;
  /** Some code changes how later lines are read. */
  usesAliases: boolean;
}

/** The bash that defines a function, less the `fed.scripts` that it needs. `finish` runs after the code's last line. */
export function defineFunction(
  opening: string,
  code: Code,
  fed: FedBody,
  finish: string,
  setting: FunctionSetting,
): string {
  const tree = parse(code.text);
  const text = instrument(code, setting.style, setting.marks, fed.edits);
  // A function is read whole before it runs, and any error in it ends it. Any other body has to go line by line.
  const isOneBlock = !setting.usesAliases && !tree.errors?.length && !unclosedHeredoc(tree);
  // The blank line ends a last line that has a backslash.
  const body = isOneBlock ? `${text}\n\n${tree.commands.length > 0 ? '' : ':'}` : `eval ${quote(text)}`;
  const definition = { line: firstLineOf(code), text: `${opening} ${body}\n${finish}\n}` };
  return `${onTheirLines([definition])} || builtin exit 2`;
}

/**
 * How the task's function starts, and the word that calls it. It only has the task's name if the code could tell, and
 * then gives it up at once: a task called `composer` has to be able to run composer.
 */
export function taskFunction({ name = '', helpers }: ScriptParts, { reads }: Facts): { opening: string; call: string } {
  const isTaken = name === 'builtin' || name === 'sudo' || helpers.some((helper) => helper.name === name);
  if (!reads.has('FUNCNAME') || isTaken || !/^[A-Za-z_][\w:.-]*$/.test(name))
    return { opening: '_task() {', call: '_task' };
  return { opening: `function ${name} { { builtin unset -f ${name}; } 2>/dev/null;`, call: quote(name) };
}
