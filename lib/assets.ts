import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships in the package. This module and the bundle both sit one folder below the root. */
export function assetPath(fromRoot: string): string {
  return fileURLToPath(new URL(`../${fromRoot}`, import.meta.url));
}

const cache = new Map<string, string>();

export function readAsset(fromRoot: string): string {
  const text = cache.get(fromRoot) ?? readFileSync(assetPath(fromRoot), 'utf8');
  cache.set(fromRoot, text);
  return text;
}

/** One of our bash files without its comments and indentation, which every server would have to read. */
export function readBash(fromRoot: string): string {
  return readAsset(fromRoot).replace(/^\s*(?:#.*\n\s*)*/gm, '');
}
