import { octal, partialMatchLength } from './bytes.ts';

export const MASK = '***';
const SHORTEST_LINE = 6;

/** Hides secrets in a stream, wherever its pieces are cut. Secrets that overlap become one mask. */
export class Masker {
  readonly #secrets: string[];
  #held = '';
  /** How much of `#held` belongs to a mask that has already been given out. */
  #covered = 0;

  constructor(secrets: string[]) {
    this.#secrets = [...new Set(secrets.flatMap(formsOf))];
  }

  /** Gives what can be shown so far. The possible start of a secret waits for the next piece. */
  push(piece: string, isLast = false): string {
    if (this.#secrets.length === 0) return piece;
    const text = this.#held + piece;
    const waiting = isLast ? 0 : Math.max(...this.#secrets.map((secret) => partialMatchLength(text, secret)));
    const limit = text.length - waiting;
    let shown = '';
    let from = this.#covered;
    for (const [start, end] of this.#matches(text)) {
      if (start >= limit) break;
      if (start >= from) shown += text.slice(from, start) + MASK;
      from = Math.max(from, end);
    }
    this.#held = text.slice(limit);
    this.#covered = Math.max(0, from - limit);
    return shown + text.slice(from, limit);
  }

  #matches(text: string): [start: number, end: number][] {
    const found: [number, number][] = [];
    for (const secret of this.#secrets) {
      for (let at = text.indexOf(secret); at !== -1; at = text.indexOf(secret, at + 1)) {
        found.push([at, at + secret.length]);
      }
    }
    return found.sort((a, b) => a[0] - b[0]);
  }
}

export function maskAll(text: string, secrets: string[]): string {
  return secrets.length > 0 ? new Masker(secrets).push(text, true) : text;
}

/** A secret as it is, as `set -x` and `declare -p` quote it, and line by line, since commands and terminals change line ends. */
function formsOf(secret: string): string[] {
  const whole = secret.replace(/^[ \t\r\n]+|[ \t\r\n]+$/g, '');
  const lines = whole.split(/[ \t]*[\r\n][ \t\r\n]*/).filter((line) => line.length >= SHORTEST_LINE);
  const quoted = [
    whole.replaceAll("'", "'\\''"),
    whole.replace(/[\\"$`]/g, '\\$&'),
    whole.replace(/[\\']/g, '\\$&').replace(/[\x7f-\xff]/g, (byte) => `\\${octal(byte)}`),
  ];
  return [whole, ...quoted, ...lines].filter(Boolean);
}
