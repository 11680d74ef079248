import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Refusal } from '../base/problem.ts';
import { findTaskfile, isFile } from './find.ts';
import type { Taskfile } from './model.ts';
import { readSource } from './source.ts';

export interface FileChoice {
  path?: string;
  conf?: string;
}

/** Reads the file that was chosen, or else the nearest one. Gives nothing if there is none to find. */
export async function loadTaskfile({ path, conf }: FileChoice): Promise<Taskfile | undefined> {
  if (path === '' || conf === '') throw new Refusal({ message: `--${path === '' ? 'path' : 'conf'} needs a file` });
  if (path !== undefined) return isFile(path) ? read(resolve(path), process.cwd()) : loadForOwnPath(path, conf);
  if (conf !== undefined) {
    const withEnding = `${conf}.blade.php`;
    return read(resolve(!isFile(conf) && existsSync(withEnding) ? withEnding : conf), process.cwd());
  }
  const found = findTaskfile();
  return found === undefined ? undefined : read(found, dirname(found));
}

/**
 * Envoy files use `--path` for a folder on the server, so one that is no file here may be theirs. A mistyped task
 * file must never be: the default file would run in its place, on its own servers.
 */
async function loadForOwnPath(path: string, conf: string | undefined): Promise<Taskfile> {
  const meansAFile = /\.(?:sh|php|blade)$/.test(path) || ['.blade.php', '.sh'].some((ending) => isFile(path + ending));
  const taskfile = meansAFile ? undefined : await loadTaskfile({ conf }).catch(() => undefined);
  const usesPath = taskfile?.format === 'blade' && taskfile.flagUse('path');
  return usesPath ? taskfile : read(resolve(path), process.cwd());
}

async function read(path: string, folder: string): Promise<Taskfile> {
  const source = readSource(path);
  const looksLikeBlade = /^[ \t]*@(?:(?:servers|task|story|macro|import)\s*\(|setup\b)/m;
  const hasAnnotations = /^[ \t]*#[ \t]*@(?:servers|task|macro|import)\b(?!\s*\()/m;
  const isBlade = /\.(?:sh|php)$/.test(path)
    ? path.endsWith('.php')
    : looksLikeBlade.test(source.text) && !hasAnnotations.test(source.text);
  if (isBlade) return (await import('./blade/taskfile.ts')).readBladeFile(source, folder);
  return (await import('./annotated/taskfile.ts')).readBashFile(source, folder);
}
