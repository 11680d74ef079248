import { type Bytes, toBuffer, toBytes } from '../base/bytes.ts';
import type { Stream } from '../connection/job.ts';

type Written = (error?: NodeJS.ErrnoException | null) => void;

const MOST_QUEUED = 1024 * 1024;
const STALL_MS = 2_500;
// The runner of GitHub Actions obeys `::` at the start of a line, a carriage return included, and `##[` anywhere.
const WORKFLOW_COMMAND =
  /((?:^|[\r\n])(?:[ \t\v\f]|\xc2[\x85\xa0]|\xe2\x80[\x80-\x8a\xa8\xa9\xaf]|\xe2\x81\x9f|\xe3\x80\x80|\xe1\x9a\x80)*)(?=::)|(##)(?=\[)/g;
const ZERO_WIDTH_SPACE = toBytes('\u200b');

export const onGitHub = process.env.GITHUB_ACTIONS === 'true';

/** Our stdout and stderr as one ordered queue, so that lines stay whole even when both go into one slow pipe. */
class Output {
  /** A write failed for another reason than the reader leaving, so output was lost. */
  error: Error | undefined;

  readonly #queue: [Stream, Bytes][] = [];
  readonly #opened = new Set<Stream>();
  readonly #broken = new Set<Stream>();
  readonly #inFlight = new Set<Written>();
  #current: Stream | undefined;
  #queued = 0;
  #drained: Promise<void> | undefined;
  #settleDrained = () => {};

  /** Text that must stay text. */
  write(text: string, stream: Stream = 'stdout'): void {
    this.writeBytes(toBytes(text), stream);
  }

  writeBytes(bytes: Bytes, stream: Stream = 'stdout'): void {
    const isRisky = onGitHub && (bytes.includes('::') || bytes.includes('##['));
    this.writeUntouched(isRisky ? bytes.replace(WORKFLOW_COMMAND, `$1$2${ZERO_WIDTH_SPACE}`) : bytes, stream);
  }

  writeUntouched(bytes: Bytes, stream: Stream = 'stdout'): void {
    if (!bytes || this.#broken.has(stream)) return;
    this.#queued += bytes.length;
    this.#queue.push([stream, bytes]);
    this.#pump();
  }

  /** A promise while the reader is far behind. */
  backpressure(): Promise<void> | undefined {
    return this.#queued > MOST_QUEUED ? this.drained() : undefined;
  }

  drained(): Promise<void> {
    if (this.#queued === 0) return Promise.resolve();
    this.#drained ??= new Promise((resolve) => (this.#settleDrained = resolve));
    return this.#drained;
  }

  /** From now on, output that a blocked pipe does not take is dropped, so that it cannot keep us from exiting. */
  giveUpOnStalls(): void {
    let oldest: Written | undefined;
    setInterval(() => {
      const hasStalled = oldest && this.#inFlight.has(oldest);
      for (const written of hasStalled ? [...this.#inFlight] : []) written(new Error('its reader has stalled'));
      [oldest] = this.#inFlight;
    }, STALL_MS).unref();
  }

  #pump(): void {
    while (this.#queue[0]) {
      const [stream, bytes] = this.#queue[0];
      // The other stream waits until this one has been taken, or the two could overtake each other.
      if (this.#inFlight.size > 0 && stream !== this.#current) return;
      this.#queue.shift();
      this.#current = stream;
      if (!this.#opened.has(stream)) process[stream].on('error', () => {});
      this.#opened.add(stream);
      if (this.#broken.has(stream)) this.#queued -= bytes.length;
      else process[stream].write(toBuffer(bytes), this.#whenWritten(stream, bytes.length));
    }
  }

  #whenWritten(stream: Stream, length: number): Written {
    const written: Written = (error) => {
      if (!this.#inFlight.delete(written)) return;
      if (error && !this.#broken.has(stream) && !['EPIPE', 'ECONNRESET'].includes(error.code ?? '')) this.error = error;
      if (error) this.#broken.add(stream);
      this.#queued -= length;
      this.#pump();
      if (this.#queued > 0) return;
      this.#drained = undefined;
      this.#settleDrained();
    };
    this.#inFlight.add(written);
    return written;
  }
}

export const output = new Output();
