#!/usr/bin/env node
// This is dist/scotty.cjs. Compiling the program is most of a short command's time, so V8's result is kept between runs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { cachePath, readCodeCache, writeCodeCache } from './code-cache.ts';

const PROGRAM = join(import.meta.dirname, 'program.cjs');

const isNode = !process.versions.bun && !process.versions.deno;
const { SCOTTY_DEBUG, NODE_DISABLE_COMPILE_CACHE } = process.env;
// Node applies a source map only to a file that it has loaded itself, so debugging goes without the cache.
if (isNode && SCOTTY_DEBUG) process.setSourceMapsEnabled(true);
if (isNode && !SCOTTY_DEBUG && !NODE_DISABLE_COMPILE_CACHE) startWithCache();
else module.require(PROGRAM);

function startWithCache(): void {
  const source = readFileSync(PROGRAM);
  const path = cachePath(source, commandKind());
  const cache = path ? readCodeCache(path, source) : undefined;
  const wrapped = `(function (require, __dirname, __filename) {${source.toString().replace('#!', '//')}\n})`;
  const script = new Script(wrapped, { filename: PROGRAM, cachedData: cache?.code });

  // V8 saves only the functions that have been called, so a cache is made after a whole run, and added to now and then.
  if (path && (!cache || cache.isOld || script.cachedDataRejected)) {
    process.once('exit', (exitCode) => {
      if (exitCode === 0) writeCodeCache(path, source, script.createCachedData());
    });
  }
  script.runInThisContext()((name: string) => module.require(name), import.meta.dirname, PROGRAM);
}

/** Each kind has a cache of its own, so that a listing does not pay for loading the runner. */
function commandKind(): string {
  const command = process.argv[2] ?? 'tasks';
  return ['tasks', 'run', 'exec', 'completion'].includes(command) ? command : 'other';
}
