import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Bytes } from '../../../base/bytes.ts';
import { onDisk, READ_PLAIN_FILE } from '../disk.ts';
import { type FolderSource, localPathOf, type SourceEntry } from './source.ts';

/** How long hashing may keep signals, pings and other hosts waiting. */
const LONGEST_TURN_MS = 10;
/** 96 bits, as in comparison.sh. A hash is compared with just one other, and hashes are most of what an answer weighs. */
const HASH_BYTES = 12;

/** Reads what `hash_files` printed. Some tools print a name's newlines as they are, which leaves other words in it. */
export function hashesIn(line: Bytes): string[] {
  return line.split(' ').filter((word) => word.length === 2 * HASH_BYTES && /^[0-9a-f]+$/.test(word));
}

/** The hashes of an upload's own files, in the form of `hash_files` in comparison.sh. */
export class LocalHashes {
  readonly #source: FolderSource;
  readonly #isUnwanted: () => boolean;
  readonly #buffer = Buffer.allocUnsafe(256 * 1024);
  #turnEndsAt = 0;

  constructor(source: FolderSource, isUnwanted: () => boolean) {
    this.#source = source;
    this.#isUnwanted = isUnwanted;
  }

  /** One after another in a single text, which takes far less memory than a list. */
  async of(files: SourceEntry[]): Promise<string> {
    const hashes: string[] = [];
    for (const file of files) if (!this.#isUnwanted()) hashes.push(await this.#hash(file));
    return hashes.join('');
  }

  async #hash({ path }: SourceEntry): Promise<string> {
    const hash = createHash('sha256');
    const descriptor = openSync(onDisk(localPathOf(this.#source, path)), READ_PLAIN_FILE);
    try {
      while (!this.#isUnwanted()) {
        const count = readSync(descriptor, this.#buffer);
        if (count === 0) break;
        hash.update(this.#buffer.subarray(0, count));
        if (Date.now() < this.#turnEndsAt) continue;
        await nextTurn();
        this.#turnEndsAt = Date.now() + LONGEST_TURN_MS;
      }
    } finally {
      closeSync(descriptor);
    }
    return hash.digest().toString('hex', 0, HASH_BYTES);
  }
}
