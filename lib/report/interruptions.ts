import type { EventOf, RunEvent, Status } from '../run/events.ts';

export type StepResult = Status | 'interrupted';

/** The runner counts an interrupt as a failure. This tells the two apart for the current step. */
export class Interruptions {
  /** How many of the step's hosts were interrupted. */
  hosts = 0;

  #hasRealFailure = false;
  #isStopping = false;

  note(event: RunEvent): void {
    if (event.type === 'state' && event.state === 'stopping') this.#isStopping = true;
    if (event.type === 'task-start') {
      this.hosts = 0;
      this.#hasRealFailure = false;
    }
    if (event.type === 'host-end' && event.failure && !event.willRetry) {
      if (event.failure.cause === 'interrupt') this.hosts++;
      else this.#hasRealFailure = true;
    }
  }

  /** A step can be stopped before any host has started, during a login or a hook. */
  resultOf({ status }: EventOf<'task-end'>): StepResult {
    const wasInterrupted = (this.hosts > 0 || this.#isStopping) && !this.#hasRealFailure;
    return status === 'failed' && wasInterrupted ? 'interrupted' : status;
  }
}
