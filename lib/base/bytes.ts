import { Buffer, isUtf8 } from 'node:buffer';

/** Bytes held one to a character. Output travels this way, so that what is not UTF-8 survives. */
export type Bytes = string;

const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const STRAY_BYTE = /([\udc80-\udcff])/u;

/** Also for writing: Bun's streams ignore an encoding. */
export function toBuffer(bytes: Bytes): Buffer {
  return Buffer.from(bytes, 'latin1');
}

/** Reads bytes as UTF-8. A stray byte becomes a lone surrogate, which `toBytes` turns back. */
export function toText(bytes: Bytes): string {
  const buffer = toBuffer(bytes);
  if (isUtf8(buffer)) return buffer.toString();
  return bytes.replace(SEQUENCE, (sequence) => {
    const piece = toBuffer(sequence);
    return isUtf8(piece) ? piece.toString() : String.fromCharCode(...[...piece].map((byte) => 0xdc00 + byte));
  });
}

export function toBytes(text: string): Bytes {
  return text
    .split(STRAY_BYTE)
    .map((part, index) =>
      index % 2 ? String.fromCharCode(part.charCodeAt(0) - 0xdc00) : Buffer.from(part).toString('latin1'),
    )
    .join('');
}

/** Reads bytes as UTF-8 for people: a stray byte becomes U+FFFD. */
export function toDisplayText(bytes: Bytes): string {
  return toBuffer(bytes).toString();
}

/** One byte as the three digits of an octal escape. */
export function octal(byte: Bytes): string {
  return byte.charCodeAt(0).toString(8).padStart(3, '0');
}

/** How many bytes at the end of `bytes` could be the start of `needle`. */
export function partialMatchLength(bytes: Bytes, needle: Bytes): number {
  const first = needle.charAt(0);
  let at = bytes.indexOf(first, bytes.length - needle.length + 1);
  while (at !== -1 && !needle.startsWith(bytes.slice(at))) at = bytes.indexOf(first, at + 1);
  return at === -1 ? 0 : bytes.length - at;
}
