/** Binary search: the last index of a list for which `holds` does, if it holds for a first stretch and no more. */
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
