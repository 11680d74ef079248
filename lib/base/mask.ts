import { partialMatchLength } from './bytes.ts';
import { spellingsOf } from './spellings.ts';

export const MASK = '***';

/** Hides texts in a stream, wherever its pieces are cut. Texts that overlap become one mask. */
export class Masker {
  readonly #hidden: () => string[];
  #held = '';
  /** How many characters at the start of `#held` are already covered by a mask in the output. */
  #covered = 0;

  /** `hidden` is called for each piece, since a task may set a new secret while it is printing. */
  constructor(hidden: () => string[]) {
    this.#hidden = hidden;
  }

  /** Gives what can be shown so far. The possible start of a secret waits for the next piece. */
  push(piece: string, isLast = false): string {
    const hidden = this.#hidden();
    if (hidden.length === 0) return piece;
    const text = this.#held + piece;
    const waiting = isLast ? 0 : hidden.reduce((most, secret) => Math.max(most, partialMatchLength(text, secret)), 0);
    const limit = text.length - waiting;
    let shown = '';
    let from = this.#covered;
    for (const [start, end] of matchesIn(text, hidden)) {
      if (start >= limit) break;
      if (start >= from) shown += text.slice(from, start) + MASK;
      from = Math.max(from, end);
    }
    this.#held = text.slice(limit);
    this.#covered = Math.max(0, from - limit);
    return shown + text.slice(from, limit);
  }
}

/** Hides these secrets in a whole text, in all their spellings. */
export function maskAll(text: string, secrets: string[]): string {
  const hidden = secrets.flatMap((secret) => [...spellingsOf(secret).keys()]);
  return new Masker(() => hidden).push(text, true);
}

function matchesIn(text: string, hidden: string[]): [start: number, end: number][] {
  const found: [number, number][] = [];
  for (const secret of hidden) {
    for (let at = text.indexOf(secret); at !== -1; at = text.indexOf(secret, at + 1)) {
      found.push([at, at + secret.length]);
    }
  }
  return found.sort((a, b) => a[0] - b[0]);
}
