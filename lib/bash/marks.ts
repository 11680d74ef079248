// The calls that `instrument.ts` puts into a user's bash. None of them has a line end, prints anything under `set -x`,
// or changes `$?` or `$_`. They stay harmless in a shell that has a function's text and nothing else of ours.
import { FD } from '../base/descriptors.ts';
import type { Code } from './listing.ts';

/** A statement that says when it starts. */
export interface Mark {
  code: Code;
  position: number;
  /** Its first line. */
  command: string;
  /** The program or function that it calls, if it is a simple command. */
  name?: string;
  /** The function that it is written in. */
  inFunction?: string;
  /** How many `>(…)` it starts that tell their end. */
  filters: number;
}

/** Before `&&`, a failing `$?` is passed on without tripping `set -e` or an ERR trap. */
export function quietCall(call: string): string {
  return `{ ${call} "$_" && : "$_"; } 2>/dev/null`;
}

/** Where our function is missing, `quietCall` leaves 127 in `$?`. This longer form is for where that could be seen. */
export function statusKeepingCall(call: string): string {
  return `{ case $?\${__scotty_token+:} in 0) ;; *:) ${call} "$_";; *) (exit $?);; esac && : "$_"; } 2>/dev/null`;
}

/**
 * For a statement that may repeat. A call and a redirection take many times as long as a builtin, so both are skipped
 * while the mark is muted. The `!` turns the result of `(( ))` back into the 0 or 1 that `$?` was.
 */
export function mutableMark(id: number, mayBeTraced: boolean): string {
  const whileMuted = `[01]:\${SECONDS-x}) ! ((__scotty_untold=${id},$?))`;
  const mark = `case $?:\${__scotty_muted${id}-} in ${whileMuted};; *) ${statusKeepingCall(`__scotty_at ${id}`)};; esac`;
  return mayBeTraced ? `{ ${mark}; } 2>/dev/null` : mark;
}

/** A call that is only made after a failure, so that it costs a loop next to nothing. */
export function callOnFailure(call: string, mayBeTraced: boolean): string {
  return mayBeTraced ? quietCall(call) : `case $? in 0) ;; *) ${quietCall(call)};; esac`;
}

/**
 * A redirection that changes nothing, and tells the mark while its word is worked out. It costs a process, but it is
 * no command, so PIPESTATUS stays whole and a DEBUG trap does not see it.
 */
export function markAsRedirection(id: number): string {
  const steps = `__scotty_code=$?; __scotty_aside ${id} || :; builtin echo ${FD.MARKERS}; builtin exit $__scotty_code`;
  return `${FD.MARKERS}>&"$({ ${steps}; } 2>/dev/null)"`;
}
