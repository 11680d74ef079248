import type { Filters, Stream } from './job.ts';

const TICK_MS = 20;
const LONGEST_WAIT_MS = 120_000;

interface FilterWaitLink {
  isPaused(): boolean;
  /** Has the dispatcher answer `idle` on both streams, behind all that is in them. */
  ping(): void;
  onOver(): void;
}

/** Waits, after a job's end, until what its filters have written is here. */
export class FilterWait {
  readonly #filters: Filters;
  readonly #link: FilterWaitLink;
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);
  readonly #unanswered = new Set<Stream>(['stdout', 'stderr']);
  #waitedMs = 0;
  #silentMs = 0;
  #hasNewOutput = false;
  #hasPinged = false;

  constructor(filters: Filters, link: FilterWaitLink) {
    this.#filters = filters;
    this.#link = link;
  }

  noteOutput(): void {
    this.#hasNewOutput = true;
  }

  noteIdle(stream: Stream): void {
    if (!this.#hasPinged) return;
    this.#unanswered.delete(stream);
    if (this.#unanswered.size === 0) this.#link.onOver();
  }

  /** The job's supervisor had not quite gone. */
  notePong(): void {
    this.#hasPinged = false;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    if (this.#link.isPaused() || this.#hasPinged) return;
    this.#waitedMs += TICK_MS;
    if (!this.#hasNewOutput) this.#silentMs += TICK_MS;
    this.#hasNewOutput = false;
    const { running, silenceMs } = this.#filters;
    if (running > 0 && this.#silentMs < silenceMs && this.#waitedMs < LONGEST_WAIT_MS) return;
    this.#hasPinged = true;
    this.#link.ping();
  }
}
