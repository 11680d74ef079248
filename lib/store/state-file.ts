import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { Refusal } from '../base/problem.ts';
import { sha256 } from '../base/sha256.ts';
import type { StepRecord } from '../plan/progress.ts';
import type { OptionValue } from '../taskfile/options.ts';

const VERSION = 1;

export const START_AGAIN = 'Run without --resume to start again.';

/** A failed run, as docs/stored-formats.md describes it. Later releases must go on reading this. */
export interface SavedRun {
  file: string;
  targets: string[];
  failedAt: string;
  /** The SHA-256 of the file's top level. */
  topLevel: string;
  only: string[] | null;
  options: OptionValue[];
  values: unknown;
  steps: StepRecord[];
}

/** Where the last failed run of some targets of a file is kept. */
export class StateFile {
  readonly path: string;

  constructor(taskfile: string, targets: string[]) {
    const given = process.env.XDG_STATE_HOME;
    const home = given && isAbsolute(given) ? given : join(homedir(), '.local/state');
    const key = sha256(JSON.stringify([realpathSync(taskfile), targets])).slice(0, 32);
    this.path = join(home, 'scotty', `${key}.json`);
  }

  read(): SavedRun | undefined {
    if (!existsSync(this.path)) return undefined;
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
    if (stored?.version === VERSION && stored.run && stored.checksum === sha256(JSON.stringify(stored.run))) {
      return stored.run;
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
    if (existsSync(this.path)) rmSync(this.path, { force: true });
  }
}
