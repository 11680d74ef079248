// A task's body and each of its preludes become a function, so that `local` and `return` work in them.
import { parse } from 'unbash';
import { quote } from '../base/quote.ts';
import type { FedBody } from './inner-shell.ts';
import { instrument } from './instrument.ts';
import type { Code } from './listing.ts';
import type { MarkingStyle } from './marking-style.ts';
import type { Mark } from './marks.ts';
import { firstLineOf, onTheirLines } from './placed-code.ts';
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

/** The bash that defines a function. `finish` runs after the code's last line. */
export function defineFunction(
  name: string,
  code: Code,
  fed: FedBody,
  finish: string,
  setting: FunctionSetting,
): string {
  const tree = parse(code.text);
  const text = instrument(code, setting.style, setting.marks, fed.edits);
  const define = (body: string) => onTheirLines([{ line: firstLineOf(code), text: `${name}() { ${body}\n}` }]);
  // A function is read whole before it runs, and any error in it ends it. Any other body has to go line by line.
  const isOneBlock = !setting.usesAliases && !tree.errors?.length && !unclosedHeredoc(tree);
  if (!isOneBlock)
    return `${fed.scripts}__scotty${name}=${quote(text)}\n${define(`eval "$__scotty${name}"\n${finish}`)}`;
  // The blank line ends a last line that has a backslash.
  return `${fed.scripts}${define(`${text}\n\n${tree.commands.length > 0 ? '' : ':\n'}${finish}`)} || builtin exit 2`;
}
