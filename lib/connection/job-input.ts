import { Buffer } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Bytes, octal, toBuffer } from '../base/bytes.ts';

const KB = 1024;
const PIECE_SIZE = { least: 64 * KB, first: 256 * KB, most: 4096 * KB };
/** Shared out among the hosts that are being fed at once, as the size of their pieces. */
const MEMORY_FOR_PIECES = 24 * 1024 * KB;
// Each piece costs a few processes, so they should be large. But a cancel has to wait behind those under way.
const WANTED_WAIT_MS = 1_000;
// Enough to keep a distant link full.
const PIECES_UNDER_WAY = 3;
// A bash variable cannot hold NUL, and old ones mistreat these two control bytes.
const UNSAFE_IN_BASH = /[\\\0\x01\x7f]/g;

export interface InputChannel {
  send(order: Bytes, data: Uint8Array[]): void;
  /** Whether `input.sh` works at the far end. Without it, bash itself carries one escaped piece at a time. */
  hasDd: boolean;
}

/** For an input of which some chunks are gzipped. The far end unpacks those before the job reads them. */
export interface InputOptions {
  /** Called before the input is read. Without `takesGzip`, no chunk may be gzipped. */
  onStart(takesGzip: boolean): void;
  isGzipped(chunk: Uint8Array): boolean;
  /** A piece of this size has reached the job, this long after it was sent. */
  onTaken(byteCount: number, tookMs: number): void;
}

/** Sends a job its stdin in pieces, over the dispatcher's own. No more is under way than the far end can hold. */
export class JobInput {
  static #openCount = 0;

  readonly #id: string;
  readonly #channel: InputChannel;
  readonly #options: InputOptions | undefined;
  readonly #underWay: { size: number; wasFull: boolean; sentAt: number }[] = [];
  #waiting: Uint8Array[] = [];
  #waitingSize = 0;
  #waitingIsGzipped = false;
  /** The next chunk is of the other kind, and cannot join those that wait. */
  #waitingIsComplete = false;
  #pieceSize = PIECE_SIZE.first;
  #sourceEnded = false;
  #stopped = false;
  #wake = () => {};

  constructor(source: AsyncIterable<Uint8Array>, id: string, channel: InputChannel, options?: InputOptions) {
    this.#options = options;
    this.#id = id;
    this.#channel = channel;
    JobInput.#openCount++;
    options?.onStart(channel.hasDd);
    // A source that is torn down once the job is over is no fault.
    this.#read(source).catch((error) => {
      if (!this.#stopped) throw error;
    });
  }

  /** The oldest piece has reached the job, or the job has closed its stdin. */
  taken(accepted: boolean): void {
    const piece = this.#underWay.shift();
    if (piece && accepted) this.#options?.onTaken(piece.size, Date.now() - piece.sentAt);
    // A few bytes that came by themselves say nothing of the link.
    if (piece?.wasFull && this.#channel.hasDd) this.#fitPieceSize(piece.size, Date.now() - piece.sentAt);
    if (accepted) this.#sendIfDue();
    else this.stop();
  }

  stop(): void {
    if (this.#stopped) return;
    this.#channel.send('end-input\n', []);
    JobInput.#openCount--;
    this.#stopped = true;
    this.#wake();
  }

  #fitPieceSize(lastSize: number, tookMs: number): void {
    const fitting = (lastSize * WANTED_WAIT_MS) / Math.max(1, tookMs);
    const share = MEMORY_FOR_PIECES / Math.max(1, JobInput.#openCount);
    this.#pieceSize = Math.max(PIECE_SIZE.least, Math.min(fitting, share, PIECE_SIZE.most));
    this.#wake();
  }

  async #read(source: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const chunk of source) {
      const isGzipped = this.#options?.isGzipped(chunk) ?? false;
      if (isGzipped !== this.#waitingIsGzipped) await this.#sendWaiting();
      if (this.#stopped) return;
      this.#waitingIsGzipped = isGzipped;
      this.#waiting.push(chunk);
      this.#waitingSize += chunk.length;
      this.#sendIfDue();
      // A source that never waits would otherwise keep what has been sent from leaving.
      await nextTurn();
      while (this.#waitingSize >= this.#pieceSize && !this.#stopped) await this.#nextChange();
      if (this.#stopped) return;
    }
    this.#sourceEnded = true;
    this.#sendIfDue();
  }

  async #sendWaiting(): Promise<void> {
    this.#waitingIsComplete = true;
    this.#sendIfDue();
    while (this.#waitingSize > 0 && !this.#stopped) await this.#nextChange();
    this.#waitingIsComplete = false;
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  /** A few bytes go at once, as a typed line should. But while others are under way, they wait to fill a piece. */
  #sendIfDue(): void {
    if (this.#stopped) return;
    const underWay = this.#underWay.length;
    const hasRoom = underWay < (this.#channel.hasDd ? PIECES_UNDER_WAY : 1);
    const cannotGrow = this.#sourceEnded || this.#waitingIsComplete || this.#waitingSize >= this.#pieceSize;
    // Even a small gzipped chunk is much work for the job.
    const isWorthAPiece = underWay === 0 || cannotGrow || this.#waitingIsGzipped;
    if (this.#waitingSize > 0 && hasRoom && isWorthAPiece) this.#sendPiece();
    if (this.#sourceEnded && this.#waitingSize === 0) this.stop();
  }

  #sendPiece(): void {
    if (this.#channel.hasDd) {
      const firstLine = this.#waitingIsGzipped ? 'gzip\n' : '\n';
      const order = `piece ${firstLine.length + this.#waitingSize} ${this.#id}\n`;
      this.#channel.send(order + firstLine, this.#waiting);
    } else {
      const escaped = Buffer.concat(this.#waiting).toString('latin1').replace(UNSAFE_IN_BASH, escapeForPrintf);
      this.#channel.send(`escaped-piece ${escaped.length} ${this.#id}\n`, [toBuffer(escaped)]);
    }
    const size = this.#waitingSize;
    this.#underWay.push({ size, wasFull: size >= this.#pieceSize, sentAt: Date.now() });
    this.#waiting = [];
    this.#waitingSize = 0;
    this.#wake();
  }
}

function escapeForPrintf(byte: string, at: number, bytes: Bytes): string {
  if (byte === '\\') return '\\\\';
  // The short form halves tar's padding, but would take a digit after it for its own.
  if (byte === '\0' && !/\d/.test(bytes.charAt(at + 1))) return '\\0';
  return `\\0${octal(byte)}`;
}
