// Runs every *.test.js here and in unit/, or those whose names contain an argument. uvu alone exits 0 when a hook throws or
// `test.run()` is missing, so each file has to show that it passed every one of at least one test.
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

const FILE_LIMIT_MS = 15 * 60_000;

const folder = fileURLToPath(new URL('.', import.meta.url));
const wanted = process.argv.slice(2);
const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.test.js'));
const queue = files.filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)));
const tally = { passed: 0, failed: 0 };

async function runFile(name) {
  const env = { ...process.env, NO_COLOR: '1', ONLY: '' };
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
  console.log(isGood ? `ok    ${name} (${total})` : `FAIL  ${name}\n${text}`);
}

const workers = Array.from({ length: Math.min(6, availableParallelism() + 1) }, async () => {
  while (queue.length > 0) await runFile(queue.shift());
});
await Promise.all(workers);
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed === 0 && tally.passed > 0 ? 0 : 1;
