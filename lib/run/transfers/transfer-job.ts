import type { Buffer } from 'node:buffer';
import { readBash } from '../../base/assets.ts';
import { type Bytes, toBuffer } from '../../base/bytes.ts';
import { onAbort, TIMED_OUT } from '../../base/cancel.ts';
import { quote } from '../../base/quote.ts';
import type { Marker } from '../../bash/markers.ts';
import { ownScript } from '../../bash/script.ts';
import type { JobEnd } from '../../connection/job.ts';
import type { InputOptions } from '../../connection/job-input.ts';
import type { Attempt } from '../context.ts';
import { JobOutput } from '../job-output.ts';
import type { Meter } from './meter.ts';

// Well within the command line of any system.
const MOST_BYTES_IN_A_CALL = 60_000;

/** What one upload or download on a host works with. */
export interface TransferContext extends Attempt {
  meter: Meter;
}

/** The far end of a transfer. */
export interface TransferJob {
  /** The .sh files below this folder that it needs besides transfer-job.sh. */
  scripts: string[];
  /** Bash that calls the functions of those files. */
  lines: string[];
  input?: AsyncIterable<Buffer>;
  inputOptions?: InputOptions;
  onMarker?(marker: Marker): void;
  /** While this gives a function, stdout is data for that function: it is neither masked nor shown. */
  receiver?(): ((data: Buffer) => void) | undefined;
}

/** A transfer's job that did not exit 0. */
export class JobFailed extends Error {
  readonly end: JobEnd;
  readonly detail: string | undefined;

  constructor(end: JobEnd, detail?: string) {
    super(detail);
    this.end = end;
    this.detail = detail;
  }
}

/** Runs the job, and throws unless it succeeds. An error in the job's input or callbacks ends it, and is thrown on. */
export async function runTransferJob(context: TransferContext, job: TransferJob): Promise<void> {
  const { run, step, host, session, cancel, meter } = context;
  const output = new JobOutput(run, { task: step.task.name, host });
  const stopper = new AbortController();
  const forget = onAbort(cancel.stop, () => stopper.abort(cancel.stop.reason));
  const errors: unknown[] = [];
  let explanation: string | undefined;
  const guarded = (work: () => void): undefined => {
    try {
      if (errors.length === 0) work();
    } catch (error) {
      errors.push(error);
      // With this reason, the job gets TERM and not INT.
      stopper.abort(TIMED_OUT);
    }
  };

  const sources = ['transfer-job', ...job.scripts].map((name) => readBash(`lib/run/transfers/${name}.sh`));
  const script = ownScript(`${run.locks.prefaceFor(host)}${sources.join('')}${job.lines.join('\n')}\n`);
  meter.wireBytes += script.length;
  const end = await session.run({
    script,
    inputOptions: job.inputOptions,
    input: job.input && untilError(job.input, errors, meter),
    cancel: { stop: stopper.signal, force: cancel.force },
    onOutput(stream, bytes) {
      const receive = stream === 'stdout' && job.receiver?.();
      return receive ? guarded(() => receive(toBuffer(bytes))) : output.push(stream, bytes);
    },
    onMarker(marker) {
      meter.wireBytes += Object.values(marker).join().length;
      if (marker.kind === 'refused') explanation = marker.reason;
      else guarded(() => job.onMarker?.(marker));
    },
  });
  forget();
  output.end();

  const isSettled = end.kind === 'exited' || (end.kind === 'stopped' && end.gone);
  if (errors.length > 0 && isSettled && !cancel.stop.aborted) throw errors[0];
  if (end.kind !== 'exited' || end.code !== 0) throw new JobFailed(end, explanation);
  if (errors.length > 0) throw errors[0];
}

/** An error just ends the input. The job then misses the last entry, and fails. */
async function* untilError(chunks: AsyncIterable<Buffer>, errors: unknown[], meter: Meter): AsyncGenerator<Buffer> {
  try {
    for await (const chunk of chunks) {
      meter.wireBytes += chunk.length;
      yield chunk;
    }
  } catch (error) {
    errors.push(error);
  }
}

/** A line of bash that gives a command these words. */
export function call(command: string, ...words: string[]): string {
  return [command, ...words.map(quote)].join(' ');
}

/** A line of bash that gives a command these relative paths, none of which it can take for an option. */
export function callWithPaths(command: Bytes, paths: Bytes[]): Bytes {
  return call(command, ...paths.map((path) => `./${path}`));
}

/** As few such lines as it takes. */
export function callsWithPaths(command: Bytes, paths: Bytes[]): Bytes[] {
  return batchesOf(paths, (path) => path).map((batch) => callWithPaths(command, batch));
}

/** A list cut so that the paths of each part fit on one command line. */
export function batchesOf<Item>(items: Item[], pathOf: (item: Item) => Bytes): Item[][] {
  const batches: Item[][] = [];
  let room = 0;
  for (const item of items) {
    const { length } = pathOf(item);
    if (room < length) {
      batches.push([]);
      room = MOST_BYTES_IN_A_CALL;
    }
    batches.at(-1)?.push(item);
    // A word also takes a pointer, its ./ and a NUL.
    room -= length + 11;
  }
  return batches;
}
