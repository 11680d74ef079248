import type { Bytes } from '../base/bytes.ts';
import type { Masker } from '../base/mask.ts';
import type { Stream } from '../connection/job.ts';
import type { Run } from './context.ts';
import type { Origin } from './events.ts';
import { LineBuffer } from './line-buffer.ts';

const STREAMS: Stream[] = ['stdout', 'stderr'];
const MOST_HELD = 4 * 1024 * 1024;
const PARTIAL_SHOWN = 2_000;

export interface OutputStyle {
  /** Passed on as it comes rather than as labelled lines. */
  raw?: boolean;
  /** Kept back to the end or to `release`, because the job is still making a secret. */
  held?: boolean;
  relabel?(lines: Bytes): Bytes;
}

/** Turns one job's bytes into events: masked first, then cut into lines. */
export class JobOutput {
  readonly #run: Run;
  readonly #origin: Origin;
  readonly #style: OutputStyle;
  readonly #maskers: Partial<Record<Stream, Masker>> = {};
  readonly #buffers = { stdout: new LineBuffer(), stderr: new LineBuffer() };
  readonly #held = { stdout: '', stderr: '' };
  #isHolding: boolean;
  #cut = false;

  constructor(run: Run, origin: Origin, style: OutputStyle = {}) {
    this.#run = run;
    this.#origin = origin;
    this.#style = style;
    this.#isHolding = Boolean(style.held);
  }

  readonly push = (stream: Stream, bytes: Bytes): Promise<void> | undefined => {
    if (!this.#isHolding) this.#pass(stream, bytes, false);
    else if (this.#held[stream].length < MOST_HELD) this.#held[stream] += bytes;
    else this.#cut = true;
    return this.#run.operator.backpressure();
  };

  /** The secrets are known early: shows what was held, and holds no more. */
  release(): void {
    if (!this.#isHolding || this.#cut) return;
    this.#isHolding = false;
    for (const stream of STREAMS) {
      this.#pass(stream, this.#held[stream], false);
      this.#held[stream] = '';
    }
  }

  /** Without `secretsAreKnown`, what was held cannot be masked and so is never shown. */
  end(secretsAreKnown = true): void {
    const isWithheld = !secretsAreKnown && STREAMS.some((stream) => this.#held[stream]);
    for (const stream of STREAMS) this.#pass(stream, isWithheld ? '' : this.#held[stream], !this.#cut);
    if (!isWithheld && !this.#cut) return;
    const what = isWithheld
      ? 'is not shown: it may hold a secret'
      : 'was cut at 4 MB, as it is held until its secret is known';
    this.#run.emit({ type: 'warning', problem: { message: `The output of ${this.#origin.task} ${what}` } });
  }

  #pass(stream: Stream, piece: Bytes, isLast: boolean): void {
    const { emit, secrets } = this.#run;
    const origin = this.#origin;
    this.#maskers[stream] ??= secrets.masker();
    const bytes = this.#maskers[stream].push(piece, isLast);
    if (this.#style.raw) {
      if (bytes) emit({ type: 'raw', stream, bytes });
      return;
    }

    const buffer = this.#buffers[stream];
    const hadPartial = buffer.pending !== '';
    const lines = buffer.push(bytes) + (isLast ? buffer.end() : '');
    if (lines) emit({ type: 'output', origin, stream, lines: this.#style.relabel?.(lines) ?? lines });
    if (hadPartial || buffer.pending) {
      emit({ type: 'partial', origin, stream, line: buffer.pending.slice(-PARTIAL_SHOWN) });
    }
  }
}
