import { basename, dirname, join } from 'node:path';
import { type Bytes, toBytes, toDisplayText } from '../../../base/bytes.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import type { Attempt } from '../../context.ts';
import { entryAt, linkTarget } from '../disk.ts';
import { localPath } from '../paths.ts';
import { TransferError } from '../transfer-error.ts';
import type { DownloadClaims } from './claims.ts';

const MOST_LINKS = 40;

/** Where a download goes. Nothing that the server says has a part in it, except whether FROM is a folder. */
export interface Destination {
  /** In full, with no symlink before its last name. It need not exist. */
  path: Bytes;
  isFolder: boolean;
}

/** Refuses a TO that another host has had in this run. With an export in it, that cannot always be told beforehand. */
export function claimDestination({ run, host }: Attempt, download: Transfer): void {
  const claims = run.downloadClaims;
  claims.add(resolveDestination(download.to, run.folder, claims), host, download);
}

export function destinationOf({ run }: Attempt, { from, to }: Transfer, isFolder: boolean): Destination {
  const path = resolveDestination(to, run.folder, run.downloadClaims);
  const stats = entryAt(path);
  const goesInside = isFolder || to.endsWith('/') || stats?.isDirectory();
  if (stats && goesInside && !stats.isDirectory()) throw new TransferError(`${to} is not a folder`);
  if (stats && !goesInside && !stats.isFile()) throw new TransferError(`${to} is not a plain file`);
  if (isFolder || !goesInside) return { path, isFolder };

  const name = basename(from);
  if (name === '.' || name === '..' || name === '') throw new TransferError(`${from} is not a file`);
  return { path: join(path, toBytes(name)), isFolder };
}

/** TO in full, with its symlinks followed even to what is not there yet. A link inside one of the `claims` is refused. */
export function resolveDestination(to: string, folder: string, claims?: DownloadClaims): Bytes {
  let linkCount = 0;
  const follow = (path: Bytes): Bytes => {
    if (dirname(path) === path) return path;
    const place = join(follow(dirname(path)), basename(path));
    if (!entryAt(place)?.isSymbolicLink()) return place;
    if (++linkCount > MOST_LINKS) throw new TransferError(`${to} is a loop of symlinks`);
    if (claims?.isInside(place)) {
      throw new TransferError(`${toDisplayText(place)} is a symlink inside another download's folder`);
    }
    const target = linkTarget(place);
    // Left as it is spelt, because a `..` that follows a symlink cannot be cut short.
    return follow(target.startsWith('/') ? target : `${dirname(place)}/${target}`);
  };
  return follow(toBytes(localPath(to, folder)));
}
