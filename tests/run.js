// Runs every *.test.js here and in unit/, or those whose names contain an argument. uvu exits 0 when a hook throws or
// `test.run()` is missing, so a file passes only if it reports at least one test, and all of them passed.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FILE_LIMIT_MS = 30 * 60_000;

const folder = fileURLToPath(new URL('.', import.meta.url));
const wanted = process.argv.slice(2);
const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.test.js'));
const queue = files.filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)));
// The recipes' files take longest, so they start first.
queue.sort((a, b) => b.startsWith('recipe') - a.startsWith('recipe'));
const tally = { passed: 0, failed: 0 };
// Each test has a new home, so without this every one would compile Scotty afresh.
const codeCache = mkdtempSync(join(tmpdir(), 'scotty-cache-'));
process.once('exit', () => rmSync(codeCache, { recursive: true, force: true }));

async function runFile(name) {
  const env = { ...process.env, NO_COLOR: '1', ONLY: '', SHARED_CODE_CACHE: codeCache };
  const started = Date.now();
  const child = spawn(process.execPath, [folder + name], {
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: FILE_LIMIT_MS,
  });
  let text = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      text += chunk;
    });
  }
  const code = await new Promise((resolve) => child.on('close', resolve));
  const count = (label) => Number(new RegExp(`${label}:\\s+(\\d+)`).exec(text)?.[1] ?? 0);
  const [total, passed] = [count('Total'), count('Passed')];
  const isGood = code === 0 && total > 0 && passed === total;
  tally.passed += passed;
  tally.failed += isGood ? 0 : Math.max(1, total - passed);
  const seconds = Math.round((Date.now() - started) / 1000);
  console.log(isGood ? `ok    ${name} (${total} in ${seconds} s)` : `FAIL  ${name}\n${text}`);
}

// More than there are processors, since many tests wait for a timeout or a slow line.
const workers = Array.from({ length: Math.min(6, availableParallelism() + 2) }, async () => {
  while (queue.length > 0) await runFile(queue.shift());
});
await Promise.all(workers);
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed === 0 && tally.passed > 0 ? 0 : 1;
