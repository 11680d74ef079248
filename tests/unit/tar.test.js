import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds, sample } from '../support/random.js';
import { importSource } from '../support/source.js';
import { tool } from '../support/tools.js';

const { DamagedStream, RECORD, TarReader, TarWriter } = await importSource(
  ...['format', 'reader', 'writer'].map((name) => `run/transfers/tar/${name}.ts`),
);

const folder = mkdtempSync(join(tmpdir(), 'scotty-'));
test.after(() => rmSync(folder, { recursive: true }));

// Round the sizes of a block and of the writer's chunks.
const SIZES = [0, 1, 511, 512, 513, 256 * 1024 - 512, 256 * 1024 + 1];
const contentOf = (size) => Buffer.alloc(size, `${size}\0\xff`, 'latin1');
for (const size of SIZES) {
  writeFileSync(join(folder, `${size}`), contentOf(size), { mode: 0o700 });
  utimesSync(join(folder, `${size}`), 1e9, 1e9);
}

// Round the 100 bytes that a header has for a name.
const anyName = fc
  .tuple(fc.constantFrom('a', '\n', '\xff', '\\', ' '), fc.constantFrom(1, 99, 100, 101, 255))
  .map(([byte, length]) => byte.repeat(length));
const anyFiles = fc.array(fc.record({ name: anyName, size: fc.constantFrom(...SIZES) }), { maxLength: 4 });

function pack(files) {
  const members = files.map(({ name, size }) => ({ path: join(folder, `${size}`), name, kind: 'file' }));
  return Buffer.concat([...new TarWriter(() => {}).pack(members, 'last')]);
}

function unpack(archive, { chunkSize = archive.length, recordSize = RECORD } = {}) {
  const entries = [];
  const reader = new TarReader({
    begin: (header) => entries.push({ ...header, content: '' }),
    write: (content) => (entries.at(-1).content += content.toString('latin1')),
    end() {},
  });
  for (let at = 0; at < archive.length; at += chunkSize) reader.push(archive.subarray(at, at + chunkSize));
  reader.end(recordSize);
  return entries;
}

const isDamage = (error) => error instanceof DamagedStream;

test('what is packed is read back, wherever the chunks are cut', () => {
  const readsBack = (files, chunkSize) => {
    const entries = unpack(pack(files), { chunkSize });
    assert.is(entries.pop().name, 'last');
    const plain = { type: '0', mode: 0o700, modified: 1e9, target: '' };
    const expected = files.map((file) => ({ ...plain, ...file, content: contentOf(file.size).toString('latin1') }));
    assert.equal(entries, expected);
  };
  holds([anyFiles, fc.integer({ min: 100, max: 70_000 })], readsBack, 100);
});

test('an archive that is cut short, or has had bytes put into it, is damaged', () => {
  holds([anyFiles, fc.nat(), fc.integer({ min: 1, max: 2000 })], (files, number, count) => {
    const archive = pack(files);
    const at = number % archive.length;
    assert.throws(() => unpack(archive.subarray(0, at)), isDamage);
    const longer = Buffer.concat([archive.subarray(0, at), Buffer.alloc(count, 'x'), archive.subarray(at)]);
    assert.throws(() => unpack(longer), isDamage);
  });
});

test('a header with any byte changed is damaged', () => {
  holds([fc.nat(511).filter((at) => at < 148 || at > 155), fc.integer({ min: 1, max: 255 })], (at, bits) => {
    const archive = pack([{ name: 'a', size: 1 }]);
    archive[at] ^= bits;
    assert.throws(() => unpack(archive), isDamage);
  });
});

for (const [command, ...words] of [['tar'], ['bsdtar'], ['busybox', 'tar']]) {
  test(`${command} unpacks what is packed`, () => {
    const env = { LC_ALL: 'C', TAR_OPTIONS: '--no-unquote' };
    for (const files of sample(anyFiles, 8)) {
      const cwd = mkdtempSync(join(folder, 'unpacked'));
      execFileSync(tool(command), [...words, '-xf', '-'], {
        cwd,
        env,
        input: pack(files.map((file) => ({ ...file, name: `./${file.name}` }))),
      });
      for (const [name, size] of new Map(files.map(({ name, size }) => [name, size]))) {
        assert.ok(readFileSync(Buffer.from(`${cwd}/${name}`, 'latin1')).equals(contentOf(size)));
      }
    }
  });
}

test("long names and targets are read in each of tar's formats", () => {
  const [inner, name] = ['d'.repeat(90), 'n'.repeat(90)];
  mkdirSync(join(folder, inner));
  writeFileSync(join(folder, inner, name), 'content');
  symlinkSync(`${inner}/${name}`, join(folder, 'link'));
  const read = (format, path) =>
    unpack(execFileSync('tar', [`--format=${format}`, '-cf', '-', path], { cwd: folder }))[0];
  for (const format of ['gnu', 'pax', 'ustar']) {
    const entry = read(format, `${inner}/${name}`);
    assert.equal([entry.name, entry.content], [`${inner}/${name}`, 'content']);
  }
  for (const format of ['gnu', 'pax']) assert.is(read(format, 'link').target, `${inner}/${name}`);
});

test.run();
