import { accessSync, constants, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { readBash } from '../../base/assets.ts';
import { quote } from '../../base/quote.ts';
import { removeWithUs } from './orphan-guard.ts';

let folder: string | undefined;
const programs = new Set<string>();

/** A folder for ssh's logs and the programs that it calls, which goes when we do. Absent if none can be made. */
export function privateFolder(): string | undefined {
  folder ??= makeIn(tmpdir()) ?? makeIn('/tmp') ?? makeIn(homedir());
  return folder;
}

/** Makes one of our scripts a program that ssh can start, and gives its path. The package itself may lie in an archive. */
export function installProgram(script: string): string | undefined {
  const parent = privateFolder();
  if (!parent) return undefined;
  const name = basename(script, '.sh');
  const path = join(parent, name);
  // With -p, bash reads no BASH_ENV.
  const source = `#!/bin/sh\nexec bash --norc -p -c ${quote(readBash(script))} ${name} "$@"\n`;
  if (!programs.has(path)) writeFileSync(path, source, { mode: 0o700 });
  programs.add(path);
  return path;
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
