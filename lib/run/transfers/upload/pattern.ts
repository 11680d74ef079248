import { statSync } from 'node:fs';
import { type Bytes, toBytes, toText } from '../../../base/bytes.ts';
import { entryAt, listFolder, onDisk } from '../disk.ts';
import { globExpression, hasWildcard, matchesAny } from '../globs.ts';

/** The full paths that a pattern matches from `folder`, in order. As in bash, a wildcard passes over a leading dot. */
export function expandPattern(pattern: string, folder: string): Bytes[] {
  const globs = pattern.split('/').filter(Boolean);
  // A ** at the end would match each folder and then its contents again.
  if (globs.at(-1) === '**') globs[globs.length - 1] = '*';
  const start = pattern.startsWith('/') ? '' : toBytes(folder);
  const matches = globs.reduce((paths, glob) => paths.filter(isFolder).flatMap((path) => matchIn(path, glob)), [start]);
  return [...new Set(pattern.endsWith('/') ? matches.filter(isFolder) : matches)].sort();
}

function matchIn(folder: Bytes, glob: string): Bytes[] {
  // A name with brackets in it, as in app/[id]/*.js, is more likely meant as it stands.
  const literal = `${folder}/${toBytes(glob)}`;
  if (entryAt(literal)) return [literal];
  if (glob === '**') return withFoldersBelow(folder);
  if (!hasWildcard(glob)) return [];

  const expression = globExpression(glob, glob.startsWith('.') ? '^' : '^(?!\\.)');
  return listFolder(`${folder}/`)
    .filter((name) => matchesAny([expression], toText(name)))
    .map((name) => `${folder}/${name}`);
}

/** No symlink is followed, since it could lead in a circle. */
function withFoldersBelow(folder: Bytes): Bytes[] {
  const visible = listFolder(`${folder}/`).filter((name) => !name.startsWith('.'));
  const folders = visible.map((name) => `${folder}/${name}`).filter((path) => entryAt(path)?.isDirectory());
  return [folder, ...folders.flatMap(withFoldersBelow)];
}

function isFolder(path: Bytes): boolean {
  return path === '' || Boolean(statSync(onDisk(path), { throwIfNoEntry: false })?.isDirectory());
}
