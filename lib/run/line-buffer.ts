import type { Bytes } from '../base/bytes.ts';

const LONGEST_LINE = 256 * 1024;

/** Gathers a stream into whole lines, wherever its reads are cut. An overlong line is split, so memory stays flat. */
export class LineBuffer {
  /** The line that is not finished yet. */
  pending: Bytes = '';

  /** Gives the lines that are now whole, each with its newline. */
  push(bytes: Bytes): Bytes {
    let rest = this.pending + bytes;
    let lines = '';
    while (rest.length > LONGEST_LINE) {
      const newline = rest.lastIndexOf('\n', LONGEST_LINE);
      const cut = newline === -1 ? characterStart(rest, LONGEST_LINE) : newline;
      lines += `${rest.slice(0, cut)}\n`;
      rest = rest.slice(newline === -1 ? cut : cut + 1);
    }
    const end = bytes.includes('\n') ? rest.lastIndexOf('\n') + 1 : 0;
    this.pending = rest.slice(end);
    return lines + rest.slice(0, end);
  }

  /** Gives a last line that had no newline. */
  end(): Bytes {
    const line = this.pending && `${this.pending}\n`;
    this.pending = '';
    return line;
  }
}

function characterStart(bytes: Bytes, near: number): number {
  let at = near;
  while (at > near - 3 && (bytes.charCodeAt(at) & 0xc0) === 0x80) at--;
  return at;
}
