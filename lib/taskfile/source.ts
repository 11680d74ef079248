import { Buffer, isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { relative } from 'node:path';
import { lastIndexWhere } from '../base/binary-search.ts';
import { toText } from '../base/bytes.ts';
import { MAX_FILE_BYTES } from '../base/limits.ts';
import { type Location, Refusal } from '../base/problem.ts';

// Bytes 0x80 to 0x9F, where Windows-1252 departs from Latin-1. Some Node versions' own decoder gets them wrong.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** A file's text, and the way from a position in it to a line for people. */
export class Source {
  readonly path: string;
  readonly text: string;
  readonly #shown: string;
  readonly #lineStarts = [0];

  constructor(path: string, text: string) {
    this.path = path;
    this.text = text;
    this.#shown = shownPath(path);
    for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) this.#lineStarts.push(at + 1);
  }

  lineOf(position: number): number {
    return lastIndexWhere(this.#lineStarts, (start) => start <= position) + 1;
  }

  line(line: number): Location {
    const text = this.text.slice(this.#lineStarts[line - 1] ?? this.text.length, this.#lineStarts[line]);
    return { file: this.#shown, line, text: text.trimEnd() };
  }

  at(position: number): Location {
    return this.line(this.lineOf(position));
  }
}

/** A path as the user would type it from here. */
export function shownPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.length < path.length ? near || '.' : path;
}

/** Reads a text file however it was saved. `location` is the line that asked for it. */
export function readSource(path: string, location?: Location, kind = 'task file'): Source {
  const refuse = (complaint: string, hint?: string) =>
    new Refusal({ message: `${shownPath(path)} ${complaint}`, hint, location });
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw refuse(`is a folder, not a ${kind}`);
    if (!stats.isFile()) throw refuse('is not a regular file');
    if (stats.size > MAX_FILE_BYTES) throw refuse(`is over the limit of 5 MB for a ${kind}`);
    bytes = readFileSync(path);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const { code } = error as NodeJS.ErrnoException;
    throw refuse(code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
  }
  const text = decode(bytes).replace(/^\ufeff+/, '');
  if (text.includes('\0')) throw refuse(`is a binary file, not a ${kind}`, 'Save it as UTF-8 text.');
  return new Source(path, withUnixLineEnds(text));
}

/** A carriage return by itself only ends a line in a file that has no other line ends. */
function withUnixLineEnds(text: string): string {
  return text.includes('\n') ? text.replace(/(?<!\r)\r+(?:(\n)|$)/g, '$1') : text.replaceAll('\r', '\n');
}

function decode(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) return (order === 'little' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
  if (isUtf8(bytes)) return bytes.toString();
  // A UTF-8 file that has picked up a stray byte keeps its other letters.
  const latin1 = bytes.toString('latin1');
  const isMixed = /[\xc2\xc3\xd0\xd1][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}/.test(latin1);
  return (isMixed ? toText(latin1) : latin1).replace(/[\x80-\x9f\udc80-\udcff]/gu, (stray) => {
    const byte = stray.charCodeAt(0) & 0xff;
    return WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte);
  });
}

/** By the byte-order mark, or else by the zero in every other byte that ASCII has in UTF-16. */
function utf16Order(bytes: Buffer): 'little' | 'big' | undefined {
  if (bytes.length < 2 || bytes.length % 2) return undefined;
  if (bytes.readUInt16LE() === 0xfeff) return 'little';
  if (bytes.readUInt16BE() === 0xfeff) return 'big';
  const sample = bytes.subarray(0, 4096);
  const mostlyZero = (parity: number) =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length > sample.length / 4;
  if (mostlyZero(1)) return 'little';
  return mostlyZero(0) ? 'big' : undefined;
}
