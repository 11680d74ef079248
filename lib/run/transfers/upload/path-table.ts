import type { Bytes } from '../../../base/bytes.ts';
import { quote } from '../../../base/quote.ts';
import { callWithPaths } from '../transfer-job.ts';

/** Bash 3.2 mistreats these two bytes in an array. */
const UNSAFE_IN_ARRAY = /[\x01\x7f]/;

/** Short, since bash finds an element by counting from the first. */
const ARRAY_LENGTH = 500;

interface Slice {
  start: number;
  count: number;
}

/** Paths that the server keeps in arrays. A later line then names a run of them in a few bytes, so each travels once. */
export class PathTable {
  /** The number of each path: `ARRAY_LENGTH` times that of its array, plus its index there. */
  readonly #numbers = new Map<Bytes, number>();

  /** The bash that stores these paths, in the place of any earlier ones. */
  *store(paths: Bytes[]): Generator<Bytes> {
    this.#numbers.clear();
    const safe = paths.filter((path) => !UNSAFE_IN_ARRAY.test(path));
    for (const [number, path] of safe.entries()) this.#numbers.set(path, number);
    for (let start = 0; start < safe.length; start += ARRAY_LENGTH) {
      yield `${callWithPaths(`paths_${start / ARRAY_LENGTH}=(`, safe.slice(start, start + ARRAY_LENGTH))})`;
    }
  }

  /** Means the same as `callWithPaths`, whether or not the paths are stored. */
  call(command: Bytes, paths: Bytes[]): Bytes {
    const words: (Slice | Bytes)[] = [];
    for (const path of paths) {
      const number = this.#numbers.get(path);
      const last = words.at(-1);
      if (number === undefined) words.push(quote(`./${path}`));
      else if (typeof last === 'object' && last.start + last.count === number && number % ARRAY_LENGTH > 0)
        last.count++;
      else words.push({ start: number, count: 1 });
    }
    return [command, ...words.map((word) => (typeof word === 'string' ? word : expansionOf(word)))].join(' ');
  }
}

function expansionOf({ start, count }: Slice): Bytes {
  return `"\${paths_${Math.floor(start / ARRAY_LENGTH)}[@]:${start % ARRAY_LENGTH}:${count}}"`;
}
