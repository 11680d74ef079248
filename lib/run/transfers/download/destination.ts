import { basename, dirname, join } from 'node:path';
import { type Bytes, toBytes, toDisplayText } from '../../../base/bytes.ts';
import { Refusal } from '../../../base/problem.ts';
import type { Host } from '../../../plan/hosts.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import type { Attempt, Run } from '../../context.ts';
import { entryAt, linkTarget } from '../disk.ts';
import { localPath } from '../paths.ts';

const MOST_LINKS = 40;

/** Where a download goes. Nothing that the server says has a part in it, except whether FROM is a folder. */
export interface Destination {
  /** In full, with no symlink before its last name. It need not exist. */
  path: Bytes;
  isFolder: boolean;
}

/** The hosts that download to each TO, so that no two get the same. */
export class Claims {
  readonly #hosts = new Map<Bytes, Host>();

  add(path: Bytes, host: Host, { to, location }: Transfer): void {
    const rival = this.#hosts.get(path) ?? host;
    this.#hosts.set(path, rival);
    if (rival.address.text === host.address.text) return;
    throw new Refusal({
      message: `${rival.label} and ${host.label} would both download to ${to}`,
      hint: 'Give each host a place of its own with $SCOTTY_HOST in that path, or pick one host with --only.',
      location,
    });
  }

  /** Whether this lies inside a TO, where a server may have put it. */
  isInside(path: Bytes): boolean {
    const above = dirname(path);
    return above !== path && (this.#hosts.has(above) || this.isInside(above));
  }
}

const claimsByRun = new WeakMap<Run, Claims>();

/** Refuses a TO that another host has had in this run. With an export in it, that cannot always be told beforehand. */
export function claimDestination({ run, host }: Attempt, download: Transfer): void {
  const claims = claimsByRun.get(run) ?? new Claims();
  claimsByRun.set(run, claims);
  claims.add(resolveDestination(download.to, run.folder, claims), host, download);
}

export function destinationOf({ run }: Attempt, { from, to }: Transfer, isFolder: boolean): Destination {
  const path = resolveDestination(to, run.folder, claimsByRun.get(run));
  const stats = entryAt(path);
  const goesInside = isFolder || to.endsWith('/') || stats?.isDirectory();
  if (stats && goesInside && !stats.isDirectory()) throw new Refusal({ message: `${to} is not a folder` });
  if (stats && !goesInside && !stats.isFile()) throw new Refusal({ message: `${to} is not a plain file` });
  if (isFolder || !goesInside) return { path, isFolder };

  const name = basename(from);
  if (name === '.' || name === '..' || name === '') throw new Refusal({ message: `${from} is not a file` });
  return { path: join(path, toBytes(name)), isFolder };
}

/** TO in full, with its symlinks followed even to what is not there yet. A link inside one of the `claims` is refused. */
export function resolveDestination(to: string, folder: string, claims?: Claims): Bytes {
  let linkCount = 0;
  const follow = (path: Bytes): Bytes => {
    if (dirname(path) === path) return path;
    const place = join(follow(dirname(path)), basename(path));
    if (!entryAt(place)?.isSymbolicLink()) return place;
    if (++linkCount > MOST_LINKS) throw new Refusal({ message: `${to} is a loop of symlinks` });
    if (claims?.isInside(place)) {
      throw new Refusal({ message: `${toDisplayText(place)} is a symlink inside another download's folder` });
    }
    const target = linkTarget(place);
    // Left as it is spelt, because a `..` that follows a symlink cannot be cut short.
    return follow(target.startsWith('/') ? target : `${dirname(place)}/${target}`);
  };
  return follow(toBytes(localPath(to, folder)));
}
