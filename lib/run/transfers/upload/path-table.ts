import type { Bytes } from '../../../base/bytes.ts';
import { quote } from '../../../base/quote.ts';
import { batchesOf, callWithPaths } from '../transfer-job.ts';

/** Bash 3.2 mistreats these two bytes in an array. */
const UNSAFE_IN_ARRAY = /[\x01\x7f]/;

interface Slice {
  array: number;
  start: number;
  count: number;
}

/** Paths that the server keeps in arrays. A later line then names a run of them in a few bytes, so each travels once. */
export class PathTable {
  readonly #places = new Map<Bytes, { array: number; index: number }>();
  #arrayCount = 0;

  /** The bash that stores these paths. The arrays are short, since bash finds an element by counting from the first. */
  *store(paths: Bytes[]): Generator<Bytes> {
    const safe = paths.filter((path) => !UNSAFE_IN_ARRAY.test(path));
    for (const batch of batchesOf(safe, (path) => path)) {
      const array = this.#arrayCount++;
      for (const [index, path] of batch.entries()) this.#places.set(path, { array, index });
      yield `${callWithPaths(`paths_${array}=(`, batch)})`;
    }
  }

  /** Means the same as `callWithPaths`, whether or not the paths are stored. */
  call(command: Bytes, paths: Bytes[]): Bytes {
    const words: (Slice | Bytes)[] = [];
    for (const path of paths) {
      const place = this.#places.get(path);
      const last = words.at(-1);
      if (!place) words.push(quote(`./${path}`));
      else if (typeof last === 'object' && last.array === place.array && last.start + last.count === place.index) {
        last.count++;
      } else words.push({ array: place.array, start: place.index, count: 1 });
    }
    return [command, ...words.map((word) => (typeof word === 'string' ? word : expansionOf(word)))].join(' ');
  }
}

function expansionOf({ array, start, count }: Slice): Bytes {
  return `"\${paths_${array}[@]:${start}:${count}}"`;
}
