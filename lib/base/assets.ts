import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { withDescriptorNumbers } from './descriptors.ts';

// This module is in `lib/base` when it runs as source, and in `dist` once it is bundled.
const PACKAGE_ROOT = join(import.meta.dirname, basename(import.meta.dirname) === 'base' ? '../..' : '..');

const bashFiles = new Map<string, string>();

/** The path of a file that ships in the package. */
export function assetPath(fromRoot: string): string {
  return join(PACKAGE_ROOT, fromRoot);
}

export function readAsset(fromRoot: string): string {
  return readFileSync(assetPath(fromRoot), 'utf8');
}

/** One of our bash files without its comments and indentation, which every server would have to read. */
export function readBash(fromRoot: string): string {
  const text = bashFiles.get(fromRoot) ?? withDescriptorNumbers(readAsset(fromRoot).replace(/^\s*(?:#.*\n\s*)*/gm, ''));
  bashFiles.set(fromRoot, text);
  return text;
}
