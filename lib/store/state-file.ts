import {
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { Refusal } from '../base/problem.ts';
import { sha256 } from '../base/sha256.ts';
import type { StepRecord } from '../plan/progress.ts';
import type { Selection } from '../plan/selection.ts';
import type { OptionValue } from '../taskfile/options.ts';

const VERSION = 3;
const NEW_IN_VERSION_2 = { args: [], except: null, servers: null, hostsMark: null, flags: [] };
const NEW_IN_VERSION_3 = { fingerprints: null };
const ID_LENGTH = 8;

const OWN_FOLDER = 'Make that folder yours, or set XDG_STATE_HOME to one that is.';

export const START_AGAIN = 'Run without --resume to start again.';

/** A failed run, as docs/stored-formats.md describes it. Later releases must go on reading this. */
export interface SavedRun extends Selection {
  file: string;
  targets: string[];
  args: string[];
  failedAt: string;
  /** The SHA-256 of the file's top level. */
  topLevel: string;
  /** Which remote servers it ran on: see `serverMarks`. Null in a run from version 1, which knew only addresses. */
  servers: string[] | null;
  /** See `hostsMark`. Null in a run from version 1. */
  hostsMark: string | null;
  /** Scotty's own flags that the command to resume it has to repeat. */
  flags: string[];
  /** By secret: see `fingerprintOf`. Null in a run from version 1 or 2. */
  fingerprints: Record<string, string> | null;
  options: OptionValue[];
  values: unknown;
  steps: StepRecord[];
}

/** One saved run on the disk. */
export class StateFile {
  readonly path: string;
  /** Tells it from the other saved runs of its targets. */
  readonly id: string;

  /** The saved runs of these targets of a task file. Refuses a folder that cannot be read. */
  static all(taskfile: string, targets: string[]): StateFile[] {
    const key = keyOf(taskfile, targets);
    return namesInStateFolder()
      .filter((name) => name.startsWith(key) && name.endsWith('.json'))
      .map((name) => new StateFile(name));
  }

  /** Where a run on these servers is saved, beside those on other servers. */
  static of(taskfile: string, { targets, servers }: SavedRun): StateFile {
    return new StateFile(`${keyOf(taskfile, targets)}-${sha256(JSON.stringify(servers)).slice(0, ID_LENGTH)}.json`);
  }

  private constructor(name: string) {
    this.path = join(stateFolder(), name);
    this.id = basename(name, '.json').slice(-ID_LENGTH);
  }

  read(): SavedRun {
    let stored: { version?: unknown; checksum?: unknown; run?: SavedRun } | undefined;
    try {
      stored = JSON.parse(readFileSync(this.path, 'utf8'));
    } catch {
      // Refused below, with every other kind of damage.
    }
    if (typeof stored?.version === 'number' && stored.version > VERSION) {
      const message = `The saved run in ${this.path} is from a newer Scotty (format version ${stored.version})`;
      throw new Refusal({ message, hint: 'Upgrade Scotty, or run without --resume to start again.' });
    }
    if (stored?.run && stored.checksum === sha256(JSON.stringify(stored.run))) {
      if (stored.version === VERSION) return stored.run;
      if (stored.version === 2) return { ...stored.run, ...NEW_IN_VERSION_3 };
      if (stored.version === 1) return { ...stored.run, ...NEW_IN_VERSION_2, ...NEW_IN_VERSION_3 };
    }
    throw new Refusal({ message: `The saved run in ${this.path} is damaged or cannot be read`, hint: START_AGAIN });
  }

  write(run: SavedRun): void {
    const text = JSON.stringify({ version: VERSION, checksum: sha256(JSON.stringify(run)), run });
    const beside = `${this.path}.${process.pid}.tmp`;
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    try {
      writeFileSync(beside, `${text}\n`, { mode: 0o600, flush: true });
      renameSync(beside, this.path);
    } finally {
      rmSync(beside, { force: true });
    }
  }

  remove(): void {
    try {
      unlinkSync(this.path);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT') return;
      const message = `The saved run in ${this.path} is out of date, but cannot be removed (${code})`;
      throw new Refusal({ message, hint: `Do not resume it. ${OWN_FOLDER}` });
    }
  }
}

function stateFolder(): string {
  const given = process.env.XDG_STATE_HOME;
  return join(given && isAbsolute(given) ? given : join(homedir(), '.local/state'), 'scotty');
}

function namesInStateFolder(): string[] {
  try {
    return readdirSync(stateFolder());
  } catch (error) {
    const { code, path = 'the state folder' } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return [];
    throw new Refusal({ message: `The saved runs in ${path} cannot be read (${code})`, hint: OWN_FOLDER });
  }
}

function keyOf(taskfile: string, targets: string[]): string {
  return sha256(JSON.stringify([realpathSync(taskfile), targets])).slice(0, 32);
}
