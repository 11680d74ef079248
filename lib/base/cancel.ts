/** A request to stop: `stop` sends TERM, and `force` sends KILL without waiting out the grace period. */
export interface Cancel {
  stop: AbortSignal;
  force: AbortSignal;
}

/** The abort reason of `stop` for a timeout, to tell it from an interrupt. */
export const TIMED_OUT = Symbol('timed out');

/** Calls `act` when the signal aborts, or now if it has. Gives a function that removes the listener. */
export function onAbort(signal: AbortSignal | undefined, act: () => void): () => void {
  if (signal?.aborted) act();
  else signal?.addEventListener('abort', act, { once: true });
  return () => signal?.removeEventListener('abort', act);
}
