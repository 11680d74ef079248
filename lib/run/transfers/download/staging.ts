import type { Buffer } from 'node:buffer';
import {
  closeSync,
  fchmodSync,
  futimesSync,
  linkSync,
  mkdirSync,
  openSync,
  rmSync,
  symlinkSync,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { type Bytes, toDisplayText } from '../../../base/bytes.ts';
import { randomToken } from '../../../base/marker-reader.ts';
import { entryAt, foldedPath, onDisk, parentOf } from '../disk.ts';
import type { Exclusions } from '../exclusions.ts';
import type { Meter } from '../meter.ts';
import { type Header, TYPES } from '../tar/format.ts';
import type { EntrySink } from '../tar/reader.ts';
import { TransferError } from '../transfer-error.ts';
import type { Destination } from './destination.ts';

/** A server does not get to make a file here setuid. */
export const PERMISSIONS = 0o777;
const LONGEST_PATH = 4096;
/** Devices and named pipes, which mean nothing on another machine. */
const PASSED_OVER = ['3', '4', TYPES.fifo];

/**
 * A private folder, on the disk of TO, in which a download is unpacked. Every entry is made anew, inside a folder that
 * was made here too, so no name and no link in the archive can lead anywhere else.
 */
export class Staging implements EntrySink {
  readonly destination: Destination;
  /** The file or the folder as it has arrived. */
  readonly content: Bytes;
  /** By their paths from `content`, parents first. One that the archive only implied has no header. */
  readonly folders = new Map<Bytes, Header | undefined>();

  readonly #root: Bytes;
  readonly #exclusions: Exclusions;
  readonly #meter: Meter;
  /** Where each plain file is, for the hard links to it. */
  readonly #files = new Map<Bytes, Bytes>();
  readonly #symlinks = new Map<Bytes, Bytes>();
  readonly #pathsByFolded = new Map<string, Bytes>();
  #open: { descriptor: number; header: Header } | undefined;
  #spareCount = 0;

  constructor(destination: Destination, exclusions: Exclusions, meter: Meter) {
    this.destination = destination;
    this.#exclusions = exclusions;
    this.#meter = meter;
    let home = destination.isFolder ? destination.path : dirname(destination.path);
    while (!entryAt(home)) home = dirname(home);
    this.#root = join(home, `.scotty-download.${randomToken()}`);
    this.content = `${this.#root}/new`;
    mkdirSync(onDisk(this.#root), 0o700);
  }

  begin(header: Header): void {
    const path = pathInside(header.name);
    if (!this.destination.isFolder) this.#beginSingleFile(path, header);
    else if (header.type === TYPES.file) this.#beginFile(path, header, this.#placeFor(path));
    else if (header.type === TYPES.symlink) this.#addSymlink(path, header.target);
    else if (header.type === TYPES.hardLink) this.#addHardLink(path, header);
    else if (header.type === TYPES.folder) this.#addFolder(path, header);
    else if (!PASSED_OVER.includes(header.type)) throw unwelcome(header.name, 'which is of an unknown kind');
  }

  write(content: Buffer): void {
    if (!this.#open) return;
    for (let at = 0; at < content.length; ) at += writeSync(this.#open.descriptor, content, at);
    this.#meter.add(content.length);
  }

  end(): void {
    if (!this.#open) return;
    const { descriptor, header } = this.#open;
    fchmodSync(descriptor, header.mode & PERMISSIONS);
    futimesSync(descriptor, header.modified, header.modified);
    this.#close();
  }

  /** An unused path that goes with the rest of the staging folder. */
  sparePath(): Bytes {
    return `${this.#root}/${this.#spareCount++}`;
  }

  remove(): void {
    try {
      this.#close();
    } finally {
      rmSync(onDisk(this.#root), { recursive: true, force: true });
    }
  }

  #beginSingleFile(path: Bytes, header: Header): void {
    const isTheFile = header.type === TYPES.file && this.#files.size === 0;
    if (!isTheFile) throw unwelcome(header.name, 'where one plain file was asked for');
    this.#meter.totalBytes = header.size;
    this.#beginFile(path, header, this.content);
  }

  #beginFile(path: Bytes, header: Header, place: Bytes): void {
    this.#open = { descriptor: openSync(onDisk(place), 'wx', 0o600), header };
    this.#files.set(path, place);
  }

  #addSymlink(path: Bytes, target: Bytes): void {
    symlinkSync(onDisk(target), onDisk(this.#placeFor(path)));
    this.#symlinks.set(path, target);
  }

  #addHardLink(path: Bytes, { name, target }: Header): void {
    // A symlink with two names, as `cp -al` makes, is copied: on macOS, linking to it would reach its target.
    const symlinkTarget = this.#symlinks.get(pathInside(target));
    if (symlinkTarget) {
      this.#addSymlink(path, symlinkTarget);
      return;
    }
    const original = this.#files.get(pathInside(target));
    if (!original) throw unwelcome(name, 'a hard link to something that is not a file of this download');
    const place = this.#placeFor(path);
    linkSync(onDisk(original), onDisk(place));
    this.#files.set(path, place);
  }

  #addFolder(path: Bytes, header: Header): void {
    if (path && this.#exclusions.covers(path)) return;
    this.#makeFolder(path);
    // TO keeps its own mode, as in an upload.
    if (path) this.folders.set(path, header);
  }

  /** An excluded file is kept aside, since one that is wanted may turn out to be a hard link to it. */
  #placeFor(path: Bytes): Bytes {
    if (this.#exclusions.covers(path)) return this.sparePath();
    this.#makeFolder(parentOf(path));
    return this.#claim(path);
  }

  /** The place of a path. It may be taken by another spelling, on a disk that ignores case as a Mac's does. */
  #claim(path: Bytes): Bytes {
    const place = `${this.content}/${path}`;
    const folded = foldedPath(path);
    const earlier = this.#pathsByFolded.get(folded);
    if (earlier !== undefined && earlier !== path && entryAt(place)) {
      const names = `${toDisplayText(earlier)} and ${toDisplayText(path)}`;
      throw new TransferError(`The server has both ${names}, which are one name on this machine's disk`, {
        hint: 'Leave one out with exclude:, or pack the folder with tar in the task and download that file.',
      });
    }
    this.#pathsByFolded.set(folded, path);
    return place;
  }

  #makeFolder(path: Bytes): void {
    if (this.folders.has(path)) return;
    if (path) this.#makeFolder(parentOf(path));
    const place = this.#claim(path);
    if (path && entryAt(place)) throw unwelcome(path, 'both as a folder and as something else');
    mkdirSync(onDisk(place));
    this.folders.set(path, undefined);
  }

  #close(): void {
    const descriptor = this.#open?.descriptor;
    this.#open = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A name in the archive as a plain path from FROM. */
function pathInside(name: Bytes): Bytes {
  if (name.length > LONGEST_PATH) throw unwelcome(name.slice(0, 100), 'the start of a path that is too long');
  const parts = name.split('/').filter((part) => part !== '' && part !== '.');
  if (name.startsWith('/') || parts.includes('..')) throw unwelcome(name, 'which lies outside the download');
  return parts.join('/');
}

function unwelcome(name: Bytes, reason: string): TransferError {
  return new TransferError(`The server sent ${JSON.stringify(toDisplayText(name))}, ${reason}`);
}
