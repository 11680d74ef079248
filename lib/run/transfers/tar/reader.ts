import { Buffer } from 'node:buffer';
import type { Bytes } from '../../../base/bytes.ts';
import { TransferError } from '../transfer-error.ts';
import { BLOCK, checksumOf, FIELDS, type Field, type Header, roundUp, TYPES } from './format.ts';

const LONGEST_EXTENSION = 1024 * 1024;
const EXTENSIONS: string[] = [TYPES.longName, TYPES.longTarget, TYPES.attributes, TYPES.globalAttributes];

/** Takes the entries of an archive, one at a time. */
export interface EntrySink {
  begin(header: Header): void;
  write(content: Buffer): void;
  end(): void;
}

/** The stream is not one whole archive: it was cut, or other bytes got into it. */
export class DamagedStream extends TransferError {
  constructor() {
    super('What the server sent was cut short or damaged');
  }
}

/** Reads a tar stream, wherever its chunks happen to be cut. It trusts nothing in it, and touches no file. */
export class TarReader {
  readonly #sink: EntrySink;
  readonly #block = Buffer.alloc(BLOCK);
  #blockLength = 0;
  #contentLeft = 0;
  #paddingLeft = 0;
  /** An entry that only says more about the next. */
  #extension: { type: string; content: Bytes } | undefined;
  #overrides: Partial<Header> = {};
  #length = 0;
  #entriesEndAt: number | undefined;

  constructor(sink: EntrySink) {
    this.#sink = sink;
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; ) {
      const piece = chunk.subarray(at, at + this.#wanted());
      at += piece.length;
      this.#length += piece.length;
      if (this.#contentLeft > 0) this.#takeContent(piece);
      else if (this.#paddingLeft > 0) this.#paddingLeft -= piece.length;
      else if (this.#entriesEndAt === undefined) this.#takeHeader(piece);
      else if (!isZeros(piece)) throw new DamagedStream();
    }
  }

  /**
   * Checks that the archive has ended. Given the writer's `recordSize`, the length has to be exact too: bytes that got
   * into the last file show in no other way.
   */
  end(recordSize?: number): void {
    if (this.#entriesEndAt === undefined) throw new DamagedStream();
    if (recordSize && this.#length !== roundUp(this.#entriesEndAt + 2 * BLOCK, recordSize)) throw new DamagedStream();
  }

  #wanted(): number {
    return this.#contentLeft || this.#paddingLeft || BLOCK - this.#blockLength;
  }

  #takeHeader(piece: Buffer): void {
    this.#blockLength += piece.copy(this.#block, this.#blockLength);
    if (this.#blockLength < BLOCK) return;
    this.#blockLength = 0;
    if (isZeros(this.#block)) {
      this.#entriesEndAt = this.#length - BLOCK;
      return;
    }

    const header = readHeader(this.#block);
    if (EXTENSIONS.includes(header.type)) {
      if (header.size > LONGEST_EXTENSION) throw new DamagedStream();
      this.#extension = { type: header.type, content: '' };
    } else {
      Object.assign(header, this.#overrides);
      this.#overrides = {};
      this.#sink.begin(header);
    }
    this.#contentLeft = header.size;
    this.#paddingLeft = roundUp(header.size, BLOCK) - header.size;
    if (header.size === 0) this.#endEntry();
  }

  #takeContent(piece: Buffer): void {
    if (this.#extension) this.#extension.content += piece.toString('latin1');
    else this.#sink.write(piece);
    this.#contentLeft -= piece.length;
    if (this.#contentLeft === 0) this.#endEntry();
  }

  #endEntry(): void {
    const extension = this.#extension;
    this.#extension = undefined;
    if (!extension) this.#sink.end();
    else if (extension.type === TYPES.longName) this.#overrides.name = beforeNul(extension.content);
    else if (extension.type === TYPES.longTarget) this.#overrides.target = beforeNul(extension.content);
    else if (extension.type === TYPES.attributes) Object.assign(this.#overrides, readAttributes(extension.content));
  }
}

function readHeader(block: Buffer): Header {
  if (readNumber(block, FIELDS.checksum) !== checksumOf(block, 0)) throw new DamagedStream();
  const prefix = readText(block, FIELDS.magic) === 'ustar' ? readText(block, FIELDS.prefix) : '';
  return {
    name: (prefix && `${prefix}/`) + readText(block, FIELDS.name),
    type: readText(block, FIELDS.type) || TYPES.file,
    mode: readNumber(block, FIELDS.mode),
    size: checkedSize(readNumber(block, FIELDS.size)),
    modified: readNumber(block, FIELDS.modified),
    target: readText(block, FIELDS.target),
  };
}

/** POSIX's records, each `LENGTH KEY=VALUE` and a newline. */
function readAttributes(records: Bytes): Partial<Header> {
  const overrides: Partial<Header> = {};
  for (let at = 0; at < records.length; ) {
    const length = Number.parseInt(records.slice(at, at + 10), 10);
    const [, key, value = ''] = /^\d+ ([^=]+)=(.*)\n$/s.exec(records.slice(at, at + length)) ?? [];
    if (!key) throw new DamagedStream();
    if (key.startsWith('GNU.sparse.')) throw new TransferError("The server's tar sent a file with holes left out");
    if (key === 'path') overrides.name = beforeNul(value);
    if (key === 'linkpath') overrides.target = beforeNul(value);
    if (key === 'size') overrides.size = checkedSize(Number(value));
    at += length;
  }
  return overrides;
}

function readText(block: Buffer, { at, length }: Field): Bytes {
  return beforeNul(block.toString('latin1', at, at + length));
}

/** Octal, or base 256 behind a set bit. A time before 1970 has every leading bit set, and is read as 0. */
function readNumber(block: Buffer, field: Field): number {
  const first = block[field.at] as number;
  if (first === 0xff) return 0;
  if (first < 0x80) return Number.parseInt(readText(block, field), 8) || 0;
  return block.subarray(field.at + 1, field.at + field.length).reduce((value, byte) => value * 256 + byte, 0);
}

function checkedSize(size: number): number {
  if (!Number.isSafeInteger(size) || size < 0) throw new DamagedStream();
  return size;
}

function beforeNul(text: Bytes): Bytes {
  const end = text.indexOf('\0');
  return end === -1 ? text : text.slice(0, end);
}

function isZeros(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === 0);
}
