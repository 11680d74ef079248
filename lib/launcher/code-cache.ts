// V8 runs cached code unchecked: it compares only the source's length, and has no checksum. So a cache file holds the
// source, to prove that it is current, and the code twice, to prove that it is whole. Loading node:crypto costs more.
import {
  closeSync,
  constants,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';

const FILE_PREFIX = 'code-';
/** Enough for the few pairs of a Scotty and a Node that one user's projects have. */
const FILES_KEPT = 20;
const OLD_AFTER_MS = 24 * 60 * 60 * 1000;

interface CodeCache {
  code: Buffer;
  /** It is still right, but may lack functions that have been needed since. */
  isOld: boolean;
}

/** Nothing if the environment names no home. */
export function cachePath(source: Buffer, kind: string): string | undefined {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const base = [XDG_CACHE_HOME, join(HOME, '.cache')].find(isAbsolute);
  return base && join(base, 'scotty', `${FILE_PREFIX}${process.version}-${process.arch}-${source.length}-${kind}`);
}

/** The compiled code of exactly this source, if this user has saved it. */
export function readCodeCache(path: string, source: Buffer): CodeCache | undefined {
  const file = readPrivateFile(path);
  if (!file?.content.subarray(0, source.length).equals(source)) return undefined;
  const copies = file.content.subarray(source.length);
  const code = copies.subarray(0, copies.length / 2);
  if (code.length === 0 || !code.equals(copies.subarray(code.length))) return undefined;
  return { code, isOld: Date.now() - file.stats.mtimeMs > OLD_AFTER_MS };
}

/** Saves the code if there is a private place for it. Nothing depends on its success. */
export function writeCodeCache(path: string, source: Buffer, code: Buffer): void {
  try {
    const folder = dirname(path);
    makeOwnFolder(dirname(folder));
    makeOwnFolder(folder);
    if (!isPrivate(statSync(folder))) return;
    // Written under another name first, so that a run beside this one never reads half a file.
    const draft = `${path}.${process.pid}`;
    const descriptor = openSync(draft, 'wx', 0o600);
    try {
      writeFileSync(descriptor, Buffer.concat([source, code, code]));
      renameSync(draft, path);
    } finally {
      closeSync(descriptor);
      rmSync(draft, { force: true });
    }
    removeOldFiles(folder);
  } catch {
    // A read-only home or a full disk only means a slower start.
  }
}

function readPrivateFile(path: string): { content: Buffer; stats: Stats } | undefined {
  try {
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    try {
      const stats = fstatSync(descriptor);
      return isPrivate(stats) ? { content: readFileSync(descriptor), stats } : undefined;
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return undefined;
  }
}

function isPrivate({ uid, mode }: Stats): boolean {
  return uid === process.geteuid?.() && (mode & 0o022) === 0;
}

/** Makes no missing home, and under sudo leaves nothing of root's in somebody else's. */
function makeOwnFolder(path: string): void {
  if (statSync(dirname(path)).uid === process.geteuid?.()) mkdirSync(path, { mode: 0o700, recursive: true });
}

function removeOldFiles(folder: string): void {
  const newestFirst = readdirSync(folder)
    .filter((name) => name.startsWith(FILE_PREFIX))
    .map((name) => join(folder, name))
    .map((path) => ({ path, time: statSync(path).mtimeMs }))
    .sort((a, b) => b.time - a.time);
  for (const { path } of newestFirst.slice(FILES_KEPT)) rmSync(path, { force: true });
}
