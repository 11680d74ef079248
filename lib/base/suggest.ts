const NAMES_LISTED = 15;

/** "Did you mean…" when a name is close, otherwise (or with nothing typed) the names there are. */
export function suggest(typed: string, names: Iterable<string>, plural: string): string | undefined {
  const known = [...new Set(names)];
  const match = typed && (closest(typed, known) ?? known.find((name) => isStartOf(typed, name)));
  if (match) return `Did you mean ${match}?`;
  if (known.length === 0) return undefined;
  return `The ${plural} are: ${known.slice(0, NAMES_LISTED).join(', ')}${known.length > NAMES_LISTED ? ', …' : '.'}`;
}

/** The name with the smallest edit distance (`slips`), if any is near enough to be a typo. */
export function closest(typed: string, names: Iterable<string>, slips = slipsAllowed(typed)): string | undefined {
  let best: string | undefined;
  let limit = slips;
  for (const name of names) {
    if (Math.abs(name.length - typed.length) > limit) continue;
    const found = distance(typed.toLowerCase(), name.toLowerCase());
    if (found > limit) continue;
    best = name;
    limit = found - 1;
  }
  return best;
}

function slipsAllowed(typed: string): number {
  return Math.min(3, Math.max(1, Math.floor(typed.replace(/^-+/, '').length / 3)));
}

/** Whether what was typed is the start of a name, and long enough to mean it. */
export function isStartOf(typed: string, name: string): boolean {
  return typed.replace(/^-+/, '').length >= 3 && name.toLowerCase().startsWith(typed.toLowerCase());
}

/** Edit distance, where swapping two neighbours counts as one slip. */
function distance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  const at = (row: number[], index: number) => row[index] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(previous, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(older, j - 2) + 1 : Infinity;
      row.push(Math.min(at(previous, j) + 1, at(row, j - 1) + 1, replaced, swapped));
    }
    older = previous;
    previous = row;
  }
  return at(previous, b.length);
}
