import { randomBytes } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const { Compressor } = await importSource('run/transfers/upload/compression.ts');

const CHUNK = 256 * 1024;
const text = Buffer.alloc(CHUNK, 'export const value = compute(input, options);\n');

/** Checks that the chunks arrive as they were, and gives the share of their bytes that went gzipped. */
async function gzippedShare(chunks, { bytesPerMs = 1, serverHasGzip = true } = {}) {
  const compressor = Object.assign(new Compressor(), { serverHasGzip });
  compressor.onStart(true);
  const arrived = [];
  let gzipped = 0;
  for await (const chunk of compressor.compress(chunks)) {
    compressor.onTaken(bytesPerMs, 1);
    arrived.push(compressor.isGzipped(chunk) ? gunzipSync(chunk) : chunk);
    if (compressor.isGzipped(chunk)) gzipped += arrived.at(-1).length;
  }
  const whole = Buffer.concat(chunks);
  assert.ok(Buffer.concat(arrived).equals(whole));
  return gzipped / whole.length;
}

test('text is gzipped, and random bytes are not', async () => {
  assert.is(await gzippedShare([text, randomBytes(CHUNK), text, text]), 0.75);
});

test('nothing is gzipped for a server without gzip', async () => {
  assert.is(await gzippedShare([text], { serverHasGzip: false }), 0);
});

test('gzip is given up on a link that is faster than it, and kept on a slow one', async () => {
  const chunks = Array(192).fill(text);
  assert.ok((await gzippedShare(chunks, { bytesPerMs: 1e9 })) < 0.5);
  assert.is(await gzippedShare(chunks), 1);
});

test.run();
