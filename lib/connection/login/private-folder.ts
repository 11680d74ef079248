import { accessSync, constants, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { removeWithUs } from './orphan-guard.ts';

let folder: string | undefined;

/** A folder for ssh's logs and our askpass program, which goes when we do. Absent if none can be made. */
export function privateFolder(): string | undefined {
  folder ??= makeIn(tmpdir()) ?? makeIn('/tmp') ?? makeIn(homedir());
  return folder;
}

function makeIn(parent: string): string | undefined {
  let path: string;
  try {
    path = mkdtempSync(resolve(parent, '.scotty-ssh-'));
  } catch {
    return undefined;
  }
  const remove = () => rmSync(path, { recursive: true, force: true, maxRetries: 2 });
  if (!canHoldPrograms(path)) {
    remove();
    return undefined;
  }
  process.once('exit', remove);
  removeWithUs(path);
  return path;
}

/** Not so on a disk that is full, or mounted with `noexec`. */
function canHoldPrograms(path: string): boolean {
  const trial = join(path, 'trial');
  try {
    writeFileSync(trial, '\n', { mode: 0o700 });
    accessSync(trial, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
