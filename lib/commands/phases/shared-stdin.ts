import { Buffer } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { fstatSync, openSync, readFileSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { Refusal } from '../../base/problem.ts';

const STDIN = 0;
const CHUNK_BYTES = 64 * 1024;
/** The ioctl that counts the bytes that wait in a pipe or a socket. */
const FIONREAD = process.platform === 'linux' ? 0x541b : 0x4004667f;

/** Input that starts from its beginning for each reader. */
export type SharedInput = AsyncIterable<Uint8Array>;

/** What is left of the file on our stdin, if it is one. The file's position stays, so a loop that reads it goes on. */
export function fileOnStdin(): SharedInput | undefined {
  const stats = fstatSync(STDIN);
  // A file in /proc claims to be empty.
  return stats.isFile() ? partOfFile(STDIN, positionOfStdin(), stats.size || Infinity) : undefined;
}

/** Copies all of our stdin to an unlinked temp file, so that no host starts on input that could still be cut short. */
export async function spoolStdin(stop: AbortSignal): Promise<SharedInput> {
  try {
    const path = join(tmpdir(), `scotty-stdin-${randomUUID()}`);
    const spool = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    for await (const chunk of addAbortSignal(stop, process.stdin)) writeFileSync(spool, chunk);
    return partOfFile(spool, 0, Infinity);
  } catch (error) {
    throw new Refusal({
      message: `Nothing was run, because stdin cannot be kept in ${tmpdir()} (${(error as NodeJS.ErrnoException).code})`,
      hint: 'Set TMPDIR to a folder that has room for it, or give a file with <.',
    });
  }
}

/** Whether a pipe on our stdin has bytes in it. Takes none of them. Without perl, any pipe counts. */
export function isInputWaiting(): boolean {
  const stats = fstatSync(STDIN);
  if (!stats.isFIFO() && !stats.isSocket()) return false;
  const count = askPerl(`$n = pack "i", 0; ioctl STDIN, ${FIONREAD}, $n or die; print unpack "i", $n`);
  return count === undefined ? stats.isFIFO() : count > 0;
}

function partOfFile(descriptor: number, start: number, end: number): SharedInput {
  return {
    async *[Symbol.asyncIterator]() {
      for (let position = start; position < end; ) {
        const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
        const count = readSync(descriptor, chunk, 0, chunk.length, position);
        if (count === 0) return;
        position += count;
        yield chunk.subarray(0, count);
      }
    },
  };
}

function positionOfStdin(): number {
  try {
    return Number(/^pos:\s*(\d+)/.exec(readFileSync('/proc/self/fdinfo/0', 'utf8'))?.[1] ?? 0);
  } catch {
    return askPerl('print sysseek(STDIN, 0, 1) + 0') ?? 0;
  }
}

/** Node has no lseek and no ioctl. Perl has both, and comes with macOS and most Linux systems. */
function askPerl(program: string): number | undefined {
  try {
    return Number(execFileSync('perl', ['-e', program], { stdio: ['inherit', 'pipe', 'ignore'], encoding: 'utf8' }));
  } catch {
    return undefined;
  }
}
