import type { Buffer } from 'node:buffer';
import { type Bytes, toBuffer } from '../../../base/bytes.ts';
import { Pieces, unpackText } from '../pieces.ts';
import { runTransferJob, type TransferContext, type TransferJob } from '../transfer-job.ts';
import { Compressor } from './compression.ts';
import { PathTable } from './path-table.ts';

const CHUNK_SIZE = 1024 * 1024;

/** Part of what an upload writes to its job's stdin, which may wait for answers and come to a result. */
export type Exchange<Result = void> = AsyncGenerator<Buffer, Result>;

/**
 * An upload's one job on the server, with dialogue.sh as the other half. Its stdin carries lines of bash and then the
 * archive, and it answers in markers. Being one job, it can tidy up after itself however it ends.
 */
export class Dialogue {
  /** Set once the job has ended, for long work on this machine to look at. */
  isOver = false;
  readonly paths = new PathTable();

  readonly #context: TransferContext;
  readonly #compressor = new Compressor();
  readonly #unsent: Iterable<Bytes>[] = [];
  #pieces: Pieces | undefined;
  #answer = Promise.resolve('');
  #settleAnswer = (_: Bytes) => {};
  #answerSoFar = '';

  constructor(context: TransferContext) {
    this.#context = context;
    this.#expectAnswer();
  }

  async run(job: TransferJob & { input: Exchange }): Promise<void> {
    const isRemote = Boolean(this.#context.host.address.ssh);
    try {
      await runTransferJob(this.#context, {
        ...job,
        inputOptions: this.#compressor,
        onMarker: (marker) => {
          if (marker.kind === 'has-gzip') this.#compressor.serverHasGzip = isRemote;
          this.#pieces?.note(marker);
          if (marker.kind === 'last-piece') this.#settleAnswer(this.#answerSoFar);
          job.onMarker?.(marker);
        },
      });
    } finally {
      this.isOver = true;
    }
  }

  /** Has the server run these lines of bash. They leave with the next question or archive, to save a round trip. */
  tell(lines: Iterable<Bytes>): void {
    this.#unsent.push(lines);
  }

  /** Has the server run these lines of bash, and keep what they print for `answer`. */
  ask(lines: Iterable<Bytes>): Exchange {
    this.#expectAnswer();
    this.#unsent.push(['answer'], lines, ['']);
    return this.send();
  }

  /** Sends the lines that are waiting, and then this archive. */
  send(archive: Iterable<Buffer> = []): Exchange {
    return this.#compressor.compress(concat([framed(concat(this.#unsent.splice(0))), archive]));
  }

  /** The lines that the last question printed, or at first the job's greeting. It never settles if the job ends first. */
  async answer(): Promise<Bytes[]> {
    return unpackText(await this.#answer)
      .split('\n')
      .slice(0, -1);
  }

  #expectAnswer(): void {
    this.#answerSoFar = '';
    this.#answer = new Promise((resolve) => (this.#settleAnswer = resolve));
    this.#pieces = new Pieces((piece) => {
      this.#answerSoFar += piece;
    });
  }
}

function* concat<Item>(parts: Iterable<Item>[]): Generator<Item> {
  for (const part of parts) yield* part;
}

/** Each line after its length, many to a chunk. */
function* framed(lines: Iterable<Bytes>): Generator<Buffer> {
  let chunk = '';
  for (const line of lines) {
    chunk += `${line.length}\n${line}`;
    if (chunk.length < CHUNK_SIZE) continue;
    yield toBuffer(chunk);
    chunk = '';
  }
  if (chunk) yield toBuffer(chunk);
}
