import type { Buffer } from 'node:buffer';
import { constants, lstatSync, readdirSync, readlinkSync, type Stats } from 'node:fs';
import { type Bytes, toBuffer, toText } from '../../base/bytes.ts';
import { randomToken } from '../../base/marker-reader.ts';

// Transfers keep paths as bytes, because a name need not be UTF-8.

/** What has become a symlink or a named pipe since it was listed is neither followed nor waited for. */
export const READ_PLAIN_FILE = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** A path as `node:fs` takes it. */
export function onDisk(path: Bytes): string | Buffer {
  return /[\x80-\xff]/.test(path) ? toBuffer(path) : path;
}

/** What is at a path, if anything. A symlink is not followed. */
export function entryAt(path: Bytes): Stats | undefined {
  return lstatSync(onDisk(path), { throwIfNoEntry: false });
}

export function listFolder(folder: Bytes): Bytes[] {
  return readdirSync(onDisk(folder), 'latin1');
}

export function linkTarget(path: Bytes): Bytes {
  return readlinkSync(onDisk(path), 'latin1');
}

/** The folder that a relative path is in, or '' at the top. */
export function parentOf(path: Bytes): Bytes {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

/** The same for all the paths that a Mac's disk takes for one: it ignores case, and how an accent is stored. */
export function foldedPath(path: Bytes): string {
  return toText(path).normalize().toLowerCase();
}

/** How the names start that this process's uploads need only for a moment. */
export const SCRATCH_PREFIX = `.scotty-upload.${randomToken().slice(0, 8)}`;

export function scratchName(): Bytes {
  return SCRATCH_PREFIX + randomToken().slice(0, 8);
}

/** In whole seconds and not before 1970, as tar keeps it. */
export function modifiedSeconds({ mtimeMs }: Stats): number {
  return Math.max(0, Math.floor(mtimeMs / 1000));
}

export function isSystemError(error: unknown): error is Error {
  return error instanceof Error && 'syscall' in error;
}
