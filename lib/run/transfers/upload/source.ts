import { existsSync, lstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { type Bytes, toBytes } from '../../../base/bytes.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import { namesIn, onDisk } from '../disk.ts';
import { Exclusions } from '../exclusions.ts';
import { localPath } from '../paths.ts';
import { TransferError } from '../transfer-error.ts';

/** What an upload's FROM has turned out to be. */
export interface Source {
  /** With every symlink resolved. */
  path: Bytes;
  isFolder: boolean;
  exclusions: Exclusions;
}

/** Something below a folder that is uploaded. */
export interface SourceEntry {
  /** From that folder. */
  path: Bytes;
  kind: 'file' | 'folder' | 'symlink' | 'fifo';
  mode: number;
  size: number;
}

/** Finds the FROM of an upload whose variables are filled in, and refuses one that cannot be sent. */
export function findSource(upload: Transfer, folder: string): Source {
  const { from } = upload;
  const refuse = (message: string, hint?: string) => new TransferError(message, { hint, mark: from });
  const path = localPath(from, folder);
  if (!existsSync(path)) throw refuse(`There is no ${from} to upload`, `Paths are taken from ${folder}.`);
  const stats = statSync(path);
  if (!stats.isDirectory() && !stats.isFile()) throw refuse(`${from} is neither a plain file nor a folder`);

  const exclusions = new Exclusions(upload.exclude);
  const source = { path: toBytes(realpathSync(path)), isFolder: stats.isDirectory(), exclusions };
  if (!upload.delete) return source;
  if (!source.isFolder) throw refuse(`delete needs a folder to upload, and ${from} is a file`);
  for (const { kind } of walk(source)) if (kind !== 'folder') return source;
  const message = `${from} is empty${upload.exclude.length > 0 ? ' once exclusions are made' : ''}`;
  throw refuse(`${message}, so delete would remove every file from ${upload.to}`);
}

/** Everything below the source that is not excluded, each folder before its contents. No symlink is followed. */
export function* walk(source: Source, prefix: Bytes = ''): Generator<SourceEntry> {
  for (const name of namesIn(`${source.path}/${prefix}`)) {
    const path = prefix + name;
    if (source.exclusions.covers(path)) continue;
    const stats = lstatSync(onDisk(`${source.path}/${path}`));
    const kind = kindOf(stats);
    if (kind) yield { path, kind, mode: stats.mode & 0o7777, size: kind === 'file' ? stats.size : 0 };
    if (kind === 'folder') yield* walk(source, `${path}/`);
  }
}

/** A socket or a device means nothing on another machine, and has no kind. */
function kindOf(stats: Stats): SourceEntry['kind'] | undefined {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'folder';
  if (stats.isSymbolicLink()) return 'symlink';
  return stats.isFIFO() ? 'fifo' : undefined;
}
