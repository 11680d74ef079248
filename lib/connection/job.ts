import type { Bytes } from '../base/bytes.ts';

export type Stream = 'stdout' | 'stderr';

/** A request to stop: `stop` sends TERM, and `force` sends KILL without waiting out the grace period. */
export interface Cancel {
  stop: AbortSignal;
  force: AbortSignal;
}

/** The reason that `stop` carries when no signal of the user's is behind it. */
export const TIMED_OUT = Symbol('timed out');

/** One script for a fresh bash. */
export interface Job {
  /** Runs before `script`. It is sent only when it differs from the last job's. */
  shared?: string;
  script: string;
  /** The job's stdin; empty if absent. */
  input?: AsyncIterable<Uint8Array>;
  cancel?: Cancel;
  /** A returned promise holds further output back until it settles. */
  onOutput(stream: Stream, bytes: Bytes): Promise<void> | void;
  onMarker?(fields: Bytes[]): void;
}

export type JobEnd =
  | { kind: 'exited'; code: number }
  /** Cancelled. Without `gone`, its processes were not seen to end. */
  | { kind: 'stopped'; gone: boolean }
  /** The connection went while the job was out, so nobody knows what it did. */
  | { kind: 'lost' }
  /** The connection had gone before the script was on its way: nothing ran. */
  | { kind: 'unsent' };

/** Calls `act` when the signal aborts, or now if it has. Gives the function that takes this back. */
export function onAbort(signal: AbortSignal | undefined, act: () => void): () => void {
  if (signal?.aborted) act();
  else signal?.addEventListener('abort', act, { once: true });
  return () => signal?.removeEventListener('abort', act);
}
