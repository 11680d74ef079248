import type { Bytes } from '../../../base/bytes.ts';
import { parentOf, scratchName } from '../disk.ts';
import { call, callsWithPaths } from '../transfer-job.ts';
import type { SourceEntry } from './source.ts';

const OWNER_MAY_FILL = 0o700;

/**
 * Where an upload gathers what is new before it renames that into place. Each folder of TO that gets something has a
 * staging folder inside it. So a file is made on the disk, and with the group and ACL, of the folder that it is for, and
 * no other folder has to be writable. A new folder is filled in the staging folder above it, and moves as a whole.
 */
export class StagingFolders {
  readonly name = scratchName();

  readonly #existing: Set<Bytes>;
  readonly #made = new Set<Bytes>();

  /** `existing` are the folders that TO has already, with '' for TO itself. */
  constructor(existing: Set<Bytes>) {
    this.#existing = existing;
  }

  /** The nearest folder above a path that TO has already. */
  parentInTarget(path: Bytes): Bytes {
    let parent = parentOf(path);
    while (!this.#existing.has(parent)) parent = parentOf(parent);
    return parent;
  }

  folderIn(parent: Bytes): Bytes {
    return parent ? `${parent}/${this.name}` : this.name;
  }

  /** Where a path waits, from TO. */
  stagedPath(path: Bytes): Bytes {
    const parent = this.parentInTarget(path);
    return `${this.folderIn(parent)}/${pathFrom(parent, path)}`;
  }

  /** The bash that makes the staging folders for these paths, unless earlier lines have. */
  prepare(paths: Bytes[]): Bytes[] {
    const parents = [...new Set(paths.map((path) => this.parentInTarget(path)))].filter(
      (parent) => !this.#made.has(parent),
    );
    for (const parent of parents) this.#made.add(parent);
    return callsWithPaths(
      'make_staging_folders',
      parents.map((parent) => this.folderIn(parent)),
    );
  }

  /**
   * The bash that makes the new ones among these folders, with one `mkdir` for each run that shares a mode. They are
   * not left to tar, which would make those above a copied file by the umask.
   */
  makeFolders(folders: SourceEntry[]): Bytes[] {
    const missing = folders.filter(({ path }) => !this.#existing.has(path));
    const byDepth = missing.map((folder) => ({ ...folder, depth: folder.path.split('/').length }));
    const runs: { mode: number; paths: Bytes[] }[] = [];
    for (const folder of byDepth.sort((a, b) => a.depth - b.depth || a.mode - b.mode)) {
      const mode = folder.mode | OWNER_MAY_FILL;
      if (runs.at(-1)?.mode !== mode) runs.push({ mode, paths: [] });
      runs.at(-1)?.paths.push(this.stagedPath(folder.path));
    }
    const closed = missing.filter(({ mode }) => (mode & OWNER_MAY_FILL) !== OWNER_MAY_FILL);
    return [
      ...this.prepare(missing.map(({ path }) => path)),
      ...closed.map(({ mode, path }) => call('close_later', mode.toString(8), `./${path}`)),
      ...runs.flatMap(({ mode, paths }) => callsWithPaths(`mkdir -m ${mode.toString(8)}`, paths)),
    ];
  }
}

/** A path as seen from a folder above it. */
export function pathFrom(folder: Bytes, path: Bytes): Bytes {
  return folder ? path.slice(folder.length + 1) : path;
}
