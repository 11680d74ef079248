import { existsSync, lstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { type Bytes, toBytes, toDisplayText } from '../../../base/bytes.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import { listFolder, modifiedSeconds, onDisk } from '../disk.ts';
import type { Exclusions } from '../exclusions.ts';
import { hasWildcard, plainFolderOf } from '../globs.ts';
import { expandHome, localPath } from '../paths.ts';
import { TransferError } from '../transfer-error.ts';
import { expandPattern } from './pattern.ts';

/** What an upload's FROM has turned out to be. Its paths have every symlink resolved. */
export type UploadSource = FileSource | FolderSource;

export interface FileSource {
  kind: 'file';
  path: Bytes;
  /** What it is called if TO is a folder. */
  name: Bytes;
}

/** A folder's contents, or the matches of a pattern by their names, which are sent as if a folder held just them. */
export type FolderSource = { kind: 'folder'; path: Bytes } | { kind: 'matches'; paths: Map<Bytes, Bytes> };

/** Something that a folder upload puts below TO. */
export interface SourceEntry {
  /** From TO. */
  path: Bytes;
  kind: 'file' | 'folder' | 'symlink' | 'fifo';
  mode: number;
  size: number;
  /** In whole seconds, as tar keeps it. */
  modified: number;
  /** An earlier entry that is another name of the same file. */
  hardLinkTo?: SourceEntry;
}

/** Finds the FROM of an upload whose variables are filled in, and fails if it cannot be sent. */
export function findSource(upload: Transfer, folder: string, exclusions: Exclusions): UploadSource {
  const { from } = upload;
  const path = localPath(from, folder);
  const source = existsSync(path) ? sourceAt(toBytes(path), from) : matchSource(from, folder, exclusions);
  if (!upload.delete) return source;

  const fail = (message: string, hint?: string) => new TransferError(message, { hint, mark: from });
  if (source.kind === 'file') throw fail(`delete needs a folder to upload, and ${from} is a file`);
  if (source.kind === 'matches') {
    const hint =
      'It would remove from TO all that the pattern does not match. Upload the folder, with exclude: for the rest.';
    throw fail(`delete needs a folder to upload, and ${from} is a pattern`, hint);
  }
  for (const { kind } of walk(source, exclusions)) if (kind !== 'folder') return source;
  const message = `${from} is empty${upload.exclude.length > 0 ? ' once exclusions are made' : ''}`;
  throw fail(`${message}, so delete would remove every file from ${upload.to}`);
}

/** Where an entry is on this machine. */
export function localPathOf(source: FolderSource, path: Bytes): Bytes {
  if (source.kind === 'folder') return `${source.path}/${path}`;
  return path.replace(/^[^/]*/, (name) => source.paths.get(name) as Bytes);
}

/** Everything in the source that is not excluded, each folder before its contents. No symlink is followed. */
export function* walk(source: FolderSource, exclusions: Exclusions): Generator<SourceEntry> {
  const firstNames = new Map<string, SourceEntry>();
  function* walkNames(prefix: Bytes, names: Iterable<Bytes>): Generator<SourceEntry> {
    for (const name of names) {
      const path = prefix + name;
      if (exclusions.covers(path)) continue;
      const place = localPathOf(source, path);
      const stats = lstatSync(onDisk(place));
      const entry = entryFor(path, stats);
      if (!entry) continue;
      if (entry.kind === 'file' && stats.nlink > 1) {
        const inode = inodeOf(place);
        entry.hardLinkTo = firstNames.get(inode);
        if (!entry.hardLinkTo) firstNames.set(inode, entry);
      }
      yield entry;
      if (entry.kind === 'folder') yield* walkNames(`${path}/`, listFolder(place));
    }
  }
  yield* walkNames('', source.kind === 'folder' ? listFolder(source.path) : source.paths.keys());
}

function sourceAt(path: Bytes, from: string): UploadSource {
  const stats = statSync(onDisk(path));
  if (stats.isDirectory()) return { kind: 'folder', path: realPathOf(path) };
  if (stats.isFile()) return { kind: 'file', path: realPathOf(path), name: basename(path) };
  throw new TransferError(`${from} is neither a plain file nor a folder`, { mark: from });
}

function matchSource(from: string, folder: string, exclusions: Exclusions): UploadSource {
  const fail = (message: string, hint = `Paths are taken from ${folder}.`) =>
    new TransferError(message, { hint, mark: from });
  if (!hasWildcard(from)) throw fail(`There is no ${from} to upload`);
  const found = expandPattern(expandHome(from), folder);
  // In `out/app-*/dist` the pattern only finds the folder. In `dist/*` it picks what goes into TO.
  const picksNames = hasWildcard(basename(from));
  const start = toBytes(localPath(plainFolderOf(from), folder));
  const isExcluded = (path: Bytes) => exclusions.covers(basename(path)) || exclusions.covers(relative(start, path));
  const matches = picksNames ? found.filter((path) => !isExcluded(path)) : found;
  const [first] = matches;
  if (!first) {
    throw fail(
      `Nothing matches ${from}${found.length > 0 ? ' once exclusions are made' : ''}, so there is nothing to upload`,
    );
  }
  const single = matches.length === 1 ? sourceAt(first, from) : undefined;
  if (single && (single.kind === 'file' || !picksNames)) return single;

  const paths = new Map<Bytes, Bytes>();
  for (const path of matches) {
    const name = basename(path);
    if (paths.has(name)) {
      const hint = 'Every match goes straight into TO, so one would replace the other.';
      throw fail(`${from} matches more than one ${toDisplayText(name)}`, hint);
    }
    paths.set(name, realPathOf(path));
  }
  return { kind: 'matches', paths };
}

function entryFor(path: Bytes, stats: Stats): SourceEntry | undefined {
  const kind = kindOf(stats);
  const size = kind === 'file' ? stats.size : 0;
  return kind && { path, kind, mode: stats.mode & 0o7777, size, modified: modifiedSeconds(stats) };
}

/** A socket or a device means nothing on another machine, and has no kind. */
function kindOf(stats: Stats): SourceEntry['kind'] | undefined {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'folder';
  if (stats.isSymbolicLink()) return 'symlink';
  return stats.isFIFO() ? 'fifo' : undefined;
}

/** As bigints, since an inode's number may be too large for a double. */
function inodeOf(path: Bytes): string {
  const { dev, ino } = lstatSync(onDisk(path), { bigint: true });
  return `${dev}:${ino}`;
}

function realPathOf(path: Bytes): Bytes {
  return realpathSync.native(onDisk(path), 'latin1');
}
