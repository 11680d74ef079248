import { quote } from '../base/quote.ts';
import { factsOf } from './facts.ts';
import { type FedBody, feedInnerShells } from './inner-shell.ts';
import type { Code } from './listing.ts';
import { defineFunction, type FunctionSetting } from './task-functions.ts';

const EXIT_WITH_CODE = 'builtin exit "$__scotty_code"';

/**
 * The bash that defines `_from0`, which runs the preludes and then `task`, and ends the script. Each prelude calls on
 * from its last line, so that what it or a file that it sources has declared is still there for the task. One that
 * says `local` has asked for the opposite, and returns first.
 */
export function definePreludes(preludes: Code[], task: string, setting: FunctionSetting): string {
  const lines = preludes.flatMap((prelude, index) => {
    const name = `_prelude${index}`;
    const { turnsOff, calls } = factsOf(prelude.text);
    const mode = turnsOff.has('errexit') ? 'lenient' : 'strict';
    const goOn = `{ __scotty_leave_prelude ${mode}; } 2>/dev/null || ${EXIT_WITH_CODE}; _from${index + 1}`;
    const fed = feedPrelude(prelude, name, setting);
    return [
      fed.scripts,
      defineFunction(`${name}() {`, prelude, fed, calls.has('local') ? '' : goOn, setting),
      `_from${index}() { ${name}; ${goOn}; }`,
    ];
  });
  const last = `_from${preludes.length}() { ${task}; { __scotty_code=$?; } 2>/dev/null; ${EXIT_WITH_CODE}; }`;
  return [...lines, last].join('\n');
}

function feedPrelude({ text }: Code, name: string, { preamble, onTerminal }: FunctionSetting): FedBody {
  // A shell that is still open at the end would take this extra line too.
  const fed = feedInnerShells(`${text}\n\n:`, preamble, onTerminal, `__scotty${name}_shell`);
  if (fed.edits.every(({ to }) => to <= text.length)) return fed;
  const reason = 'A @prelude cannot open a shell for the task to run in. Put that line in the task.';
  const refusal = `echo ${quote(reason)} >&2; exit 1`;
  return { scripts: '', edits: [{ from: 0, to: text.length, text: refusal }] };
}
