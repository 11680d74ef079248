import { chmodSync, linkSync, mkdirSync, renameSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Bytes, toDisplayText } from '../../../base/bytes.ts';
import { entryAt, listFolder, onDisk } from '../disk.ts';
import { TransferError } from '../transfer-error.ts';
import { PERMISSIONS, type Staging } from './staging.ts';

/** One rename from the staging folder into TO. */
interface Move {
  from: Bytes;
  to: Bytes;
  /** Set if something is there now, which is never a folder. `plain-file` is one that no folder takes the place of. */
  replaces?: 'plain-file' | 'other';
}

/**
 * Moves a whole download into TO by renames, and takes them back if one fails. It is synchronous, so that an interrupt
 * cannot come in between.
 */
export function putInPlace(staging: Staging): void {
  const { content, destination } = staging;
  if (!entryAt(content)) throw new TransferError('The server sent nothing');
  const keptFolders = new Set<Bytes>();
  const moves = [...movesFor(staging, '', keptFolders)];

  mkdirSync(onDisk(dirname(destination.path)), { recursive: true });
  const undoings: (() => void)[] = [];
  try {
    for (const move of moves) carryOut(move, staging, undoings);
  } catch (error) {
    for (const undo of undoings.toReversed()) undo();
    throw error;
  }

  // Last, and from the inside out, because a folder's mode may shut us out of it.
  for (const [path, header] of [...staging.folders].toReversed()) {
    const place = `${destination.path}/${path}`;
    if (!header || keptFolders.has(path)) continue;
    utimesSync(onDisk(place), header.modified, header.modified);
    chmodSync(onDisk(place), header.mode & PERMISSIONS);
  }
}

/** A folder that is there is kept and filled. Anything else is replaced, so no symlink is ever followed. */
function* movesFor(staging: Staging, path: Bytes, keptFolders: Set<Bytes>): Generator<Move> {
  const from = path ? `${staging.content}/${path}` : staging.content;
  const to = path ? `${staging.destination.path}/${path}` : staging.destination.path;
  const isFolder = staging.folders.has(path);
  const old = entryAt(to);
  if (!old) return yield { from, to };
  if (!old.isDirectory()) return yield { from, to, replaces: old.isFile() && !isFolder ? 'plain-file' : 'other' };
  if (!isFolder) throw new TransferError(`A file cannot replace the folder ${toDisplayText(to)}`);
  keptFolders.add(path);
  for (const name of listFolder(from)) yield* movesFor(staging, path ? `${path}/${name}` : name, keptFolders);
}

function carryOut({ from, to, replaces }: Move, staging: Staging, undoings: (() => void)[]): void {
  const rename = (source: Bytes, target: Bytes) => renameSync(onDisk(source), onDisk(target));
  let isPlaceEmpty = !replaces;
  // A single file needs no way back.
  if (replaces && staging.destination.isFolder) {
    const backup = staging.sparePath();
    isPlaceEmpty = replaces === 'other' || !tryToLink(to, backup);
    if (isPlaceEmpty) rename(to, backup);
    undoings.push(() => rename(backup, to));
  }
  rename(from, to);
  if (isPlaceEmpty) undoings.push(() => rename(to, from));
}

/** A second name keeps the old file without its place ever being empty. Not every disk or owner allows one. */
function tryToLink(path: Bytes, secondName: Bytes): boolean {
  try {
    linkSync(onDisk(path), onDisk(secondName));
    return true;
  } catch {
    return false;
  }
}
