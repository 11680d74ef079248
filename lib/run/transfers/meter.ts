import type { Attempt } from '../context.ts';
import type { TransferProgress } from '../events.ts';
import type { Route } from './paths.ts';

const REPORT_EVERY_MS = 200;

/** Counts the bytes of one transfer's files, and reports them until it is stopped. */
export class Meter {
  bytes = 0;
  totalBytes: number | undefined;
  deleted: number | undefined;
  /** An upload's scripts, input and answers, without what ssh adds. */
  wireBytes = 0;
  /** Of an upload that has arrived. */
  counts: Pick<TransferProgress, 'files' | 'changed'> | undefined;

  readonly #attempt: Attempt;
  readonly #direction: TransferProgress['direction'];
  readonly #route: Route;
  readonly #startedAt = Date.now();
  readonly #timer = setInterval(() => this.#report(false), REPORT_EVERY_MS);

  constructor(attempt: Attempt, direction: TransferProgress['direction'], route: Route) {
    this.#attempt = attempt;
    this.#direction = direction;
    this.#route = route;
  }

  readonly add = (byteCount: number): void => {
    this.bytes += byteCount;
  };

  /** Says that the transfer has arrived whole. */
  finish(): void {
    this.totalBytes = this.bytes;
    this.#report(true);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #report(isDone: boolean): void {
    const { run, step, host } = this.#attempt;
    run.emit({
      type: 'transfer',
      task: step.task.name,
      host,
      direction: this.#direction,
      from: this.#route.from,
      to: this.#route.to,
      bytes: this.bytes,
      totalBytes: this.totalBytes === undefined ? undefined : Math.max(this.totalBytes, this.bytes),
      durationMs: Date.now() - this.#startedAt,
      isDone,
      deleted: this.deleted,
      ...(this.counts && { ...this.counts, wireBytes: this.wireBytes }),
    });
  }
}
