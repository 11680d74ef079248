import { Buffer } from 'node:buffer';
import { type Bytes, octal } from '../base/bytes.ts';

const MOST_WAITING = 512 * 1024;
// A bash variable cannot hold NUL, and old ones mistreat these two control bytes.
const UNSAFE = /[\\\0\x01\x7f]/g;

/**
 * Sends a job its stdin over the dispatcher's own. One piece is under way at a time, so a cancel never queues behind
 * input that the job is not reading.
 */
export class Feeder {
  readonly #id: string;
  readonly #send: (bytes: Bytes) => void;
  #waiting = '';
  #underWay = false;
  #sourceEnded = false;
  #stopped = false;
  #wake = () => {};

  constructor(source: AsyncIterable<Uint8Array>, id: string, send: (bytes: Bytes) => void) {
    this.#id = id;
    this.#send = send;
    // A source that is torn down once the job is over is no fault.
    this.#read(source).catch((error) => {
      if (!this.#stopped) throw error;
    });
  }

  /** The last piece has reached the job, or the job has closed its stdin. */
  taken(accepted: boolean): void {
    this.#underWay = false;
    if (accepted) this.#pump();
    else this.stop();
  }

  stop(): void {
    if (!this.#stopped) this.#send('end-input\n');
    this.#stopped = true;
    this.#wake();
  }

  async #read(source: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const chunk of source) {
      this.#waiting += Buffer.from(chunk).toString('latin1');
      this.#pump();
      if (this.#waiting.length >= MOST_WAITING && !this.#stopped) await new Promise<void>((go) => (this.#wake = go));
      if (this.#stopped) return;
    }
    this.#sourceEnded = true;
    this.#pump();
  }

  #pump(): void {
    if (this.#underWay || this.#stopped) return;
    if (this.#waiting) {
      const piece = this.#waiting.replace(UNSAFE, escapeForPrintf);
      this.#send(`input ${piece.length} ${this.#id}\n${piece}`);
      this.#waiting = '';
      this.#underWay = true;
      this.#wake();
    } else if (this.#sourceEnded) this.stop();
  }
}

function escapeForPrintf(byte: string, at: number, bytes: Bytes): string {
  if (byte === '\\') return '\\\\';
  // The short form halves tar's padding, but would take a digit after it for its own.
  if (byte === '\0' && !/\d/.test(bytes.charAt(at + 1))) return '\\0';
  return `\\0${octal(byte)}`;
}
