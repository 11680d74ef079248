/** Like `findLastIndex`, by binary search. All the items that pass the test must come before those that fail it. */
export function lastIndexWhere<T>(items: T[], holds: (item: T) => boolean): number {
  let low = -1;
  let high = items.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (holds(items[middle] as T)) low = middle;
    else high = middle;
  }
  return low;
}
