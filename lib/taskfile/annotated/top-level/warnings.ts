// What a top level does to its own bash ends with it, before any task starts. These find where that may surprise.
import { parse } from 'unbash';
import type { Problem } from '../../../base/problem.ts';
import { type Call, callOf, flagsOf, operandsOf, shellOptionsOf } from '../../../bash/commands.ts';
import { factsOf } from '../../../bash/facts.ts';
import { type Code, locateAt } from '../../../bash/listing.ts';
import { walk } from '../../../bash/syntax.ts';
import type { Declarations } from '../declarations.ts';

const IN_A_PRELUDE = 'Put it in a "# @prelude" function, which runs at the start of every task on a server.';

/** For every run. */
export function lostEffectWarnings({ statements }: Declarations): Problem[] {
  return warningsFor(statements, ['alias', 'flock'], (call) => {
    if (call.name === 'alias' && call.words.some((word) => word.includes('='))) {
      return {
        message: 'This alias ends with the top level, so no task has it',
        hint: 'Write it as a function. Or put it, after shopt -s expand_aliases, in a "# @prelude" function.',
      };
    }
    // With a command after its file, flock holds the lock for just that command anyway.
    const locksDescriptor = call.name === 'flock' && operandsOf(call, 'wE').length === 1;
    if (!locksDescriptor || flagsOf(call).includes('u')) return undefined;
    return {
      message: 'This flock ends with the top level, so it does not keep two runs apart',
      hint: 'Give the task or the macro lock:NAME instead.',
    };
  });
}

/** For `doctor`: many files start with such a line out of habit, and a warning in every run would be noise. */
export function lostSettingWarnings({ statements, preludes, helpers }: Declarations): Problem[] {
  const inPreludes = factsOf(
    preludes.map(({ body }) => body.text),
    helpers,
  );
  return warningsFor(statements, ['set', 'umask'], (call) => {
    const setsPipefail = shellOptionsOf(call).some(({ name, isOn }) => name === 'pipefail' && isOn);
    if (setsPipefail && !inPreludes.turnsOn.has('pipefail')) {
      return { message: 'pipefail ends with the top level, so no task has it', hint: IN_A_PRELUDE, mark: 'pipefail' };
    }
    if (call.name !== 'umask' || operandsOf(call, '').length === 0 || inPreludes.calls.has('umask')) return undefined;
    return { message: 'This umask ends with the top level, so no task has it', hint: IN_A_PRELUDE };
  });
}

/** Asks `judge` about each command with one of these names that the top level's own shell runs. */
function warningsFor(statements: Code[], names: string[], judge: (call: Call) => Problem | undefined): Problem[] {
  const warnings: Problem[] = [];
  for (const code of statements) {
    if (!names.some((name) => factsOf(code.text).calls.has(name))) continue;
    walk(parse(code.text), (node) => {
      const call = node.type === 'Command' ? callOf(node) : undefined;
      const warning = call && judge(call);
      if (warning) warnings.push({ mark: call.name, ...warning, location: locateAt(code, node.pos) });
      return !['Command', 'Word', 'Subshell', 'Function'].includes(node.type);
    });
  }
  return warnings;
}
