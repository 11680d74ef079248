import { Buffer } from 'node:buffer';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { InputOptions } from '../../../connection/job-input.ts';

const MB = 1024 * 1024;
/** How much is gzipped at a time. Each block is a gzip stream of its own, so any block can go as it is. */
const BLOCK_SIZE = MB;
/** Less than this fits in one packet anyway. */
const SMALLEST_BLOCK = 1_400;
/** In bytes a millisecond. Below 40 Mbit/s even a thorough gzip is far ahead of the link. */
const SLOW_LINK = 5_000;
/** The link has had no time to show its speed, and even a thorough gzip takes only a moment. */
const SMALL_UPLOAD = 3 * MB;
const LEVEL = { thorough: 6, quick: 1 };
/** Gzipped pieces are too small to show how fast a link is, so some bytes go plain each time the total has doubled. */
const PLAIN_TRIAL = { firstAt: 16 * MB, size: 8 * MB };
/**
 * A link's speed as a share of gzip's. Below the first, a trial would only cost time. Above the second, gzip loses: the
 * speed is known only as a lower bound, and the server has to unpack as well.
 */
const SHARE_OF_GZIP = { worthTrial: 1 / 5, faster: 2 / 3 };
/** Several pieces are under way at once, so the speed of one says too little. */
const PIECES_TIMED_TOGETHER = 8;
const SAMPLE_COUNT = 2048;
/** In bits a byte. That many samples of random bytes come to about 7.9. */
const MOST_ENTROPY = 7.75;

/** Gzips the parts of an upload's input for which that gains time. The dispatcher's input.sh undoes it. */
export class Compressor implements InputOptions {
  serverHasGzip = false;

  readonly #gzipped = new WeakSet<Uint8Array>();
  #channelTakesGzip = false;
  /** In bytes a millisecond. The link is at least this fast. */
  #linkSpeed = 0;
  /** The newest first. */
  #recentPieces: { byteCount: number; sentAt: number }[] = [];
  readonly #quickWork = { bytes: 0, ms: 0 };
  #bytesUnderWay = 0;
  #lastChunkSize = 0;
  #plainBytes = 0;
  #trialAt = PLAIN_TRIAL.firstAt;
  #trialEndsAt = 0;

  onStart(takesGzip: boolean): void {
    this.#channelTakesGzip = takesGzip;
  }

  isGzipped(chunk: Uint8Array): boolean {
    return this.#gzipped.has(chunk);
  }

  onTaken(byteCount: number, tookMs: number): void {
    const now = Date.now();
    this.#bytesUnderWay -= byteCount;
    this.#recentPieces = [{ byteCount, sentAt: now - tookMs }, ...this.#recentPieces].slice(0, PIECES_TIMED_TOGETHER);
    let delivered = 0;
    for (const piece of this.#recentPieces) {
      delivered += piece.byteCount;
      this.#linkSpeed = Math.max(this.#linkSpeed, delivered / Math.max(1, now - piece.sentAt));
    }
  }

  /** Holds nothing back once `chunks` has ended. */
  async *compress(chunks: Iterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of this.#inBlocks(chunks)) {
      this.#bytesUnderWay += chunk.length;
      this.#lastChunkSize = chunk.length;
      yield chunk;
    }
  }

  async *#inBlocks(chunks: Iterable<Buffer>): AsyncGenerator<Buffer> {
    let block: Buffer[] = [];
    let blockSize = 0;
    for (const chunk of chunks) {
      this.#plainBytes += chunk.length;
      const isWorthIt = this.#gainsTime() && !looksRandom(chunk);
      if (isWorthIt) {
        block.push(chunk);
        blockSize += chunk.length;
      }
      if (blockSize >= (isWorthIt ? BLOCK_SIZE : 1)) {
        yield await this.#gzip(block);
        block = [];
        blockSize = 0;
      }
      if (!isWorthIt) yield chunk;
    }
    if (blockSize > 0) yield await this.#gzip(block);
  }

  #gainsTime(): boolean {
    if (!this.serverHasGzip || !this.#channelTakesGzip) return false;
    // On the fastest link, gzipping this much loses only a moment.
    if (this.#plainBytes < PLAIN_TRIAL.firstAt) return true;
    const { bytes, ms } = this.#quickWork;
    const share = bytes === 0 ? 0 : (this.#linkSpeed * ms) / bytes;
    if (share >= SHARE_OF_GZIP.worthTrial && this.#plainBytes >= this.#trialAt) {
      this.#trialEndsAt = this.#plainBytes + PLAIN_TRIAL.size;
      this.#trialAt = 2 * this.#trialEndsAt;
    }
    return share < SHARE_OF_GZIP.faster && this.#plainBytes >= this.#trialEndsAt;
  }

  /** A link that merely seems slow may be waiting for gzip, so it also has to be busy with more than the last chunk. */
  #hasTimeToSpare(): boolean {
    const isLinkBehind = this.#linkSpeed < SLOW_LINK && this.#bytesUnderWay > this.#lastChunkSize;
    return isLinkBehind || this.#plainBytes < SMALL_UPLOAD;
  }

  async #gzip(block: Buffer[]): Promise<Buffer> {
    const plain = Buffer.concat(block);
    if (plain.length < SMALLEST_BLOCK) return plain;
    const level = this.#hasTimeToSpare() ? LEVEL.thorough : LEVEL.quick;
    const startedAt = performance.now();
    const gzipped = await promisify(gzip)(plain, { level, chunkSize: 128 * 1024 });
    if (level === LEVEL.quick) {
      this.#quickWork.bytes += plain.length;
      this.#quickWork.ms += performance.now() - startedAt;
    }
    if (gzipped.length >= plain.length) return plain;
    this.#gzipped.add(gzipped);
    return gzipped;
  }
}

/** Judged from samples, since gzip itself is at its slowest on what it cannot shrink. */
function looksRandom(chunk: Uint8Array): boolean {
  // An odd stride does not keep landing on the same column of tar's blocks.
  const stride = Math.floor(chunk.length / SAMPLE_COUNT) | 1;
  const counts = new Uint16Array(256);
  let total = 0;
  for (let at = 0; at < chunk.length; at += stride, total++) (counts[chunk[at] as number] as number)++;
  const entropy = counts.reduce((sum, count) => (count ? sum - (count / total) * Math.log2(count / total) : sum), 0);
  return entropy > MOST_ENTROPY;
}
