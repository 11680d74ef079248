import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const bashFiles = new Map<string, string>();

/** The path of a file that ships in the package. This module and the bundle both sit one folder below the root. */
export function assetPath(fromRoot: string): string {
  return join(import.meta.dirname, '..', fromRoot);
}

export function readAsset(fromRoot: string): string {
  return readFileSync(assetPath(fromRoot), 'utf8');
}

/** One of our bash files without its comments and indentation, which every server would have to read. */
export function readBash(fromRoot: string): string {
  const text = bashFiles.get(fromRoot) ?? readAsset(fromRoot).replace(/^\s*(?:#.*\n\s*)*/gm, '');
  bashFiles.set(fromRoot, text);
  return text;
}
