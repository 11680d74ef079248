import fc from 'fast-check';

/** Characters and words that bash, printf or a terminal would make something of. */
export const AWKWARD = [
  ...'\'"\\$`!*?~#&;|<>(){}[] \t\n\r=%-\x01\x1b\x1f\x7faé€😀',
  '$(touch ran)',
  '${X}',
  "'\\''",
  '\\0',
  '%s',
  '-n',
];

const SPLINTERS = [
  ...AWKWARD,
  ...['\0', '# @task ', '# @macro ', '# @endmacro\n', '<<E\n', 'done() {'],
  ...['@endtask', '@task(', '@if(', '{{', '}}', '{{--', '@setup', '?>'],
];

/** Checks a property on the same inputs in every run. */
export function holds(arbitraries, predicate, numRuns = 200) {
  fc.assert(fc.property(...arbitraries, predicate), { seed: 1, numRuns, includeErrorInReport: true });
}

/** The same values in every run, for a test that is too slow to repeat for each one or to shrink. */
export function sample(arbitrary, count, seed = 1) {
  return fc.sample(arbitrary, { seed, numRuns: count, unbiased: true });
}

/** Texts of up to `most` of these pieces. */
export function textsOf(pieces, most) {
  return fc.array(fc.constantFrom(...pieces), { maxLength: most, size: 'max' }).map((parts) => parts.join(''));
}

/** A text cut into pieces anywhere. */
export function cutsOf(text) {
  const cutAt = (places) => [0, ...places.sort((a, b) => a - b)].map((from, at, all) => text.slice(from, all[at + 1]));
  return fc.array(fc.nat(text.length)).map(cutAt);
}

/** A file with one to four places spoilt: text is removed, copied from elsewhere in it, or put in. */
export function mutationsOf(text) {
  const place = fc.noBias(fc.nat(text.length - 1));
  const copied = fc.tuple(place, fc.nat(59)).map(([from, length]) => text.slice(from, from + length));
  const edit = fc.record({
    at: place,
    inserted: fc.oneof(fc.constant(''), fc.constantFrom(...SPLINTERS), copied),
    removed: fc.oneof(fc.constant(0), fc.constant(1), fc.nat(39)),
  });
  const apply = (result, { at, inserted, removed }) => result.slice(0, at) + inserted + result.slice(at + removed);
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => edits.reduce(apply, text));
}
