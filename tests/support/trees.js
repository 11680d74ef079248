// Random folders, and a model of what an upload makes of them. A tree maps each name to a file, a symlink or a folder.
import { chmodSync, linkSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';

// Few of each, so that the trees of one case often meet at a path. Most contents share a size, and most files a time.
const NAMES = ['a', 'b', 'c', 'two\nlines', "- it's \\*", 'kept'];
const CONTENTS = ['one', 'two', '', 'long one\n'.repeat(9000), 'long two\n'.repeat(9000)];

const file = fc.record({
  content: fc.constantFrom(...CONTENTS),
  mode: fc.constantFrom(0o644, 0o644, 0o755, 0o400),
  time: fc.constantFrom(1e9, 1e9, 1.5e9),
  /** Another name of an earlier file in the tree that is just like it, if there is one. */
  isHardLink: fc.boolean(),
});
const symlink = fc.record({ target: fc.constantFrom('a', '../b', 'nowhere', '%OUTSIDE', '%OUTSIDE/a') });

function treeOf(depth) {
  const kinds = [
    { arbitrary: file, weight: 5 },
    { arbitrary: symlink, weight: 1 },
  ];
  if (depth > 0) {
    const folder = fc.record({ mode: fc.constantFrom(0o755, 0o750), children: treeOf(depth - 1) });
    kinds.push({ arbitrary: folder, weight: 4 });
  }
  return fc.dictionary(fc.constantFrom(...NAMES), fc.oneof(...kinds), { minKeys: depth, maxKeys: 5 });
}

export const anyTree = treeOf(2);

/** What a server may have of a tree: each entry the same, or other only in content or in mode and time, or missing. */
export function earlierVersionOf(tree) {
  const versionOf = (entry) => {
    if (entry.children) return earlierVersionOf(entry.children).map((children) => ({ mode: 0o775, children }));
    if (entry.target) return fc.constant(entry);
    const edited = { ...entry, content: entry.content.toUpperCase() };
    const restamped = file.map((other) => ({ ...other, content: entry.content }));
    return fc.oneof(fc.constant(entry), fc.constant(edited), restamped);
  };
  const versions = Object.entries(tree).map(([name, entry]) => [name, fc.option(versionOf(entry), { freq: 3 })]);
  return fc.tuple(treeOf(1), fc.record(Object.fromEntries(versions))).map(([others, related]) => {
    return { ...others, ...Object.fromEntries(Object.entries(related).filter(([, entry]) => entry)) };
  });
}

/** Each path of a tree with its entry, a folder before its contents. */
export function entriesOf(tree, prefix = '') {
  return Object.entries(tree).flatMap(([name, entry]) => [
    [prefix + name, entry],
    ...entriesOf(entry.children ?? {}, `${prefix}${name}/`),
  ]);
}

export function writeTree(folder, tree, outside) {
  const firstNames = new Map();
  mkdirSync(folder, { recursive: true });
  for (const [path, entry] of entriesOf(tree)) {
    const place = `${folder}/${path}`;
    const twin = entry.isHardLink && firstNames.get(JSON.stringify(entry));
    if (entry.target) symlinkSync(entry.target.replace('%OUTSIDE', outside), place);
    else if (twin) linkSync(twin, place);
    else if (entry.children) mkdirSync(place);
    else {
      writeFileSync(place, entry.content);
      utimesSync(place, entry.time, entry.time);
      firstNames.set(JSON.stringify(entry), place);
    }
    if (!entry.target) chmodSync(place, entry.mode);
  }
}

/** The tree that an upload with `exclude:kept` leaves, by the rules of the manual. Null if it has to fail. */
export function afterUpload(from, to, deletes) {
  const result = deletes ? onlyKept(to) : { ...to };
  for (const [name, entry] of Object.entries(from)) {
    if (name === 'kept') continue;
    const oldFolder = to[name]?.children && to[name];
    if (entry.children) {
      const children = afterUpload(entry.children, oldFolder?.children ?? {}, deletes);
      if (!children) return null;
      result[name] = { mode: (oldFolder || entry).mode, children };
    } else if (Object.keys(result[name]?.children ?? {}).length > 0) return null;
    else result[name] = entry;
  }
  return result;
}

function onlyKept(tree) {
  const entries = Object.entries(tree).flatMap(([name, entry]) => {
    if (name === 'kept') return [[name, entry]];
    const children = onlyKept(entry.children ?? {});
    return Object.keys(children).length > 0 ? [[name, { ...entry, children }]] : [];
  });
  return Object.fromEntries(entries);
}
