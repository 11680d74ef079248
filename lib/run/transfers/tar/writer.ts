import { Buffer } from 'node:buffer';
import { closeSync, fstatSync, lstatSync, openSync, readSync, type Stats } from 'node:fs';
import { type Bytes, toDisplayText } from '../../../base/bytes.ts';
import { linkTarget, modifiedSeconds, onDisk, READ_PLAIN_FILE } from '../disk.ts';
import { TransferError } from '../transfer-error.ts';
import { BLOCK, checksumOf, FIELDS, type Field, type Header, RECORD, roundUp, TYPES } from './format.ts';

const CHUNK = 256 * 1024;
/** Enough for a header with the longest of names and targets, or for the end of the archive. */
const HEADROOM = 32 * 1024;
const EMPTY_FILE = { type: TYPES.file, mode: 0o600, size: 0, modified: 1, target: '' };

export interface Member {
  /** Where it is on this machine. */
  path: Bytes;
  /** Its name in the archive. */
  name: Bytes;
  kind: 'file' | 'folder' | 'symlink' | 'fifo';
  /** Makes it a hard link to this name, which is earlier in the archive or already where that is unpacked. */
  linkName?: Bytes;
}

/** Packs files as a tar stream, in chunks that many small files share. */
export class TarWriter {
  readonly #onContent: (byteCount: number) => void;
  #chunk = Buffer.allocUnsafe(CHUNK + HEADROOM);
  #used = 0;
  #flushed = 0;

  constructor(onContent: (byteCount: number) => void) {
    this.#onContent = onContent;
  }

  /** An empty file called `lastName` follows the members, and shows the reader that it has had them all. */
  *pack(members: Iterable<Member>, lastName: Bytes): Generator<Buffer> {
    for (const member of members) {
      if (member.kind === 'file' && !member.linkName) yield* this.#addFile(member);
      else this.#addSpecial(member);
      if (this.#used >= CHUNK) yield this.#flush();
    }
    this.#addHeader({ ...EMPTY_FILE, name: lastName });
    this.#addZeros(2 * BLOCK);
    this.#padTo(RECORD);
    yield this.#flush();
  }

  *#addFile({ path, name }: Member): Generator<Buffer> {
    const descriptor = openSync(onDisk(path), READ_PLAIN_FILE);
    try {
      const stats = fstatSync(descriptor);
      if (!stats.isFile()) throw changed(path);
      this.#addHeader(headerFor(name, stats, TYPES.file));
      let spansChunks = false;
      for (let left = stats.size; left > 0; ) {
        if (this.#used >= CHUNK) {
          spansChunks = true;
          yield this.#flush();
        }
        const count = readSync(descriptor, this.#chunk, this.#used, Math.min(left, CHUNK - this.#used), null);
        if (count === 0) throw changed(path);
        this.#used += count;
        this.#onContent(count);
        left -= count;
      }
      if (spansChunks && hasChanged(stats, fstatSync(descriptor))) throw changed(path);
      this.#padTo(BLOCK);
    } finally {
      closeSync(descriptor);
    }
  }

  #addSpecial({ path, name, kind, linkName }: Member): void {
    const stats = lstatSync(onDisk(path));
    if (linkName) this.#addHeader(headerFor(name, stats, TYPES.hardLink, linkName));
    else if (kind === 'symlink') this.#addHeader(headerFor(name, stats, TYPES.symlink, linkTarget(path)));
    else this.#addHeader(headerFor(name, stats, TYPES[kind]));
  }

  #addHeader(header: Header): void {
    if (header.target.length >= FIELDS.target.length) this.#addLongText(TYPES.longTarget, header.target);
    if (header.name.length >= FIELDS.name.length) this.#addLongText(TYPES.longName, header.name);
    const start = this.#used;
    this.#addZeros(BLOCK);
    this.#putText(start, FIELDS.name, header.name);
    this.#putNumber(start, FIELDS.mode, header.mode);
    this.#putNumber(start, FIELDS.owner, 0);
    this.#putNumber(start, FIELDS.group, 0);
    this.#putNumber(start, FIELDS.size, header.size);
    this.#putNumber(start, FIELDS.modified, header.modified);
    this.#putText(start, FIELDS.type, header.type);
    this.#putText(start, FIELDS.target, header.target);
    this.#putText(start, FIELDS.magic, 'ustar  ');
    this.#putNumber(start, FIELDS.checksum, checksumOf(this.#chunk, start));
  }

  #addLongText(type: string, text: Bytes): void {
    this.#addHeader({ ...EMPTY_FILE, name: '././@LongLink', type, size: text.length + 1 });
    this.#used += this.#chunk.write(`${text}\0`, this.#used, 'latin1');
    this.#padTo(BLOCK);
  }

  #putText(start: number, { at, length }: Field, text: Bytes): void {
    const count = Math.min(text.length, length);
    for (let index = 0; index < count; index++) this.#chunk[start + at + index] = text.charCodeAt(index);
  }

  /** In octal. A number that is too large for that, such as a size from 8 GiB, goes in base 256 behind a set bit. */
  #putNumber(start: number, { at, length }: Field, value: number): void {
    const isOctal = value < 8 ** (length - 1);
    const base = isOctal ? 8 : 256;
    let rest = value;
    for (let index = length - (isOctal ? 2 : 1); index >= 0; index--) {
      this.#chunk[start + at + index] = (rest % base) + (isOctal ? 0x30 : 0);
      rest = Math.floor(rest / base);
    }
    if (!isOctal) this.#chunk[start + at] = 0x80;
  }

  #padTo(unit: number): void {
    const size = this.#flushed + this.#used;
    this.#addZeros(roundUp(size, unit) - size);
  }

  #addZeros(count: number): void {
    this.#chunk.fill(0, this.#used, this.#used + count);
    this.#used += count;
  }

  /** The reader may keep the chunk, so it is never used again. */
  #flush(): Buffer {
    const full = this.#chunk.subarray(0, this.#used);
    this.#chunk = Buffer.allocUnsafe(CHUNK + HEADROOM);
    this.#flushed += this.#used;
    this.#used = 0;
    return full;
  }
}

function headerFor(name: Bytes, stats: Stats, type: string, target: Bytes = ''): Header {
  const size = type === TYPES.file ? stats.size : 0;
  return { name, type, mode: stats.mode & 0o7777, size, modified: modifiedSeconds(stats), target };
}

function hasChanged(before: Stats, after: Stats): boolean {
  return before.size !== after.size || before.mtimeMs !== after.mtimeMs;
}

function changed(path: Bytes): TransferError {
  return new TransferError(`${toDisplayText(path)} changed while it was being sent`);
}
