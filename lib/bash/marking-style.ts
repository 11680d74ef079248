import { factsOf } from './facts.ts';
import type { Helper } from './script-parts.ts';

/** A function with one of these names would be called by its own marks. */
const USED_BY_MARKS = ['builtin', 'declare', 'eval', 'local', 'return', ':'];

/** What the marks in one piece of a script have to know of all the rest. */
export interface MarkingStyle {
  /** Code that watches its own commands would see a call, and with `set -T` or BASH_XTRACEFD a redirection too. */
  form: 'call' | 'redirection' | 'none';
  /** Whether `set -x` may be on. */
  mayBeTraced: boolean;
  readsStatus: boolean;
  /** Whether a command may be a function that starts by reading PIPESTATUS. */
  hidesPipeStatusReaders: boolean;
  /** The functions that have marks. */
  functions: Pick<Set<string>, 'has'>;
  /** Those of them that a loop may call. */
  repeated: Set<string>;
  /** The helpers that read PIPESTATUS, by themselves or through another. */
  pipeStatusReaders: Set<string>;
}

/**
 * `own` is the code of a task and its preludes. Where it does no harm, helpers count even if that code does not use
 * them, so that they are mostly marked alike for every task, and are sent once.
 */
export function markingStyle(own: string[], helpers: Helper[]): MarkingStyle {
  const all = factsOf([...own, ...helpers.map(({ code }) => code.text)]);
  const readsPipeStatus = all.reads.has('PIPESTATUS');
  const readers = readsPipeStatus
    ? helpers.filter(({ code }) => factsOf(code.text, helpers).reads.has('PIPESTATUS'))
    : [];
  const inLoops = [...all.callsInLoops].filter((name) => all.defines.has(name));
  return {
    form: USED_BY_MARKS.some((name) => all.defines.has(name)) ? 'none' : formFor(own, helpers),
    mayBeTraced: all.loadsCode || all.turnsOn.has('xtrace') || all.uses.has('computed-options'),
    readsStatus: all.reads.has('?'),
    hidesPipeStatusReaders: readsPipeStatus || all.loadsCode,
    functions: all.defines,
    repeated: factsOf(inLoops, helpers).calls,
    pipeStatusReaders: new Set(readers.map(({ name }) => name)),
  };
}

function formFor(own: string[], helpers: Helper[]): MarkingStyle['form'] {
  const { traps, turnsOn, assigns } = factsOf(own, helpers);
  const inheritsTraps = turnsOn.has('functrace') || turnsOn.has('extdebug');
  if (assigns.has('BASH_XTRACEFD') || (inheritsTraps && (traps.has('DEBUG') || traps.has('RETURN')))) return 'none';
  return traps.has('DEBUG') ? 'redirection' : 'call';
}
