import { Buffer } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { type Bytes, partialMatchLength } from './bytes.ts';

/** Unguessable, so that nothing a task prints can pass for a marker. */
export function randomToken(): string {
  // Not from `crypto`, which takes some milliseconds to load, and the first login would wait for that.
  const bytes = Buffer.alloc(8);
  const device = openSync('/dev/urandom', 'r');
  readSync(device, bytes);
  closeSync(device);
  return bytes.toString('hex');
}

/**
 * Separates a stream into output and markers, wherever its reads happen to be cut.
 * A marker is `␟TOKEN<`, its fields between NUL bytes, and `␟TOKEN>`: see `tell.sh`.
 */
export class MarkerReader {
  readonly #prefix: Bytes;
  readonly #onOutput: (bytes: Bytes) => void;
  readonly #onMarker: (fields: Bytes[]) => void;
  #held = '';
  #marker: Bytes | undefined;

  constructor(token: string, onOutput: (bytes: Bytes) => void, onMarker: (fields: Bytes[]) => void) {
    this.#prefix = `\x1f${token}`;
    this.#onOutput = onOutput;
    this.#onMarker = onMarker;
  }

  push(chunk: Bytes): void {
    const bytes = this.#held + chunk;
    let from = 0;
    for (let at = bytes.indexOf(this.#prefix); at !== -1; at = bytes.indexOf(this.#prefix, from)) {
      const next = at + this.#prefix.length + 2;
      if (next > bytes.length) break;
      this.#take(bytes.slice(from, at));
      from = next;
      // A marker that opens inside another replaces it: the first one's writer was killed halfway.
      const finished = bytes[next - 2] === '>' ? this.#marker : undefined;
      this.#marker = bytes[next - 2] === '<' ? '' : undefined;
      if (finished) this.#onMarker(finished.slice(0, -1).split('\0'));
    }
    const rest = bytes.slice(from);
    const held = Math.max(...['<\0', '>\0'].map((end) => partialMatchLength(rest, this.#prefix + end)));
    this.#held = rest.slice(rest.length - held);
    this.#take(rest.slice(0, rest.length - held));
  }

  #take(bytes: Bytes): void {
    if (this.#marker !== undefined) this.#marker += bytes;
    else if (bytes) this.#onOutput(bytes);
  }
}
