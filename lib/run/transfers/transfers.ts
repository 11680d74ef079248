import { problemsOf } from '../../base/problem.ts';
import type { Variable } from '../../bash/variables.ts';
import type { JobEnd } from '../../connection/job.ts';
import type { Transfer } from '../../taskfile/model.ts';
import type { Attempt } from '../context.ts';
import type { Failure, TransferProgress } from '../events.ts';
import { failureOf } from '../job-failure.ts';
import { isSystemError } from './disk.ts';
import { download } from './download/download.ts';
import { Meter } from './meter.ts';
import { fillIn, pathVariables } from './paths.ts';
import { JobFailed } from './transfer-job.ts';
import { upload } from './upload/upload.ts';

type Direction = TransferProgress['direction'];

interface FailedTransfer extends Pick<Failure, 'detail' | 'location'> {
  end: Exclude<JobEnd, { kind: 'unsent' }>;
  /** The connection had gone before the job was on its way. */
  isUnsent?: boolean;
}

/** Copies a task's uploads to its host, up to the first that fails. */
export async function sendUploads(attempt: Attempt): Promise<Failure | 'unsent' | undefined> {
  const failed = await transferAll(attempt, 'upload', attempt.step.task.uploads);
  if (!failed) return undefined;
  return failed.isUnsent ? 'unsent' : toFailure(attempt, 'upload', failed);
}

/** Copies a task's downloads from its host, up to the first that fails. Their paths may use what it has `exported`. */
export async function fetchDownloads(attempt: Attempt, exported: Variable[]): Promise<Failure | undefined> {
  const failed = await transferAll(attempt, 'download', attempt.step.task.downloads, exported);
  if (!failed) return undefined;
  // The body has run to its end, so its outcome is known even without a connection, and it must not run again.
  const cutOff: FailedTransfer = { ...failed, end: { kind: 'exited', code: 255 }, detail: 'The connection was lost.' };
  return { ...toFailure(attempt, 'download', failed.end.kind === 'lost' ? cutOff : failed), isFinal: true };
}

async function transferAll(
  attempt: Attempt,
  direction: Direction,
  transfers: Transfer[],
  exported: Variable[] = [],
): Promise<FailedTransfer | undefined> {
  const { run, step, host } = attempt;
  for (const written of transfers) {
    let meter: Meter | undefined;
    try {
      const transfer = fillIn(written, run.file, pathVariables(step, host, run.progress, exported));
      meter = new Meter(attempt, direction, transfer);
      await (direction === 'upload' ? upload : download)(attempt, transfer, meter);
      meter.finish();
    } catch (error) {
      return { ...explain(error), location: written.location };
    } finally {
      meter?.stop();
    }
  }
  return undefined;
}

function explain(error: unknown): FailedTransfer {
  if (error instanceof JobFailed) {
    const { end, detail } = error;
    return end.kind === 'unsent' ? { end: { kind: 'lost' }, isUnsent: true } : { end, detail };
  }
  const detail = isSystemError(error) ? error.message : problemsOf(error)[0]?.message;
  return { end: { kind: 'exited', code: 1 }, detail };
}

function toFailure(attempt: Attempt, direction: Direction, { end, detail, location }: FailedTransfer): Failure {
  const failure = failureOf(attempt, end) as Failure;
  if (failure.cause !== 'exit') return { ...failure, location };
  return { ...failure, cause: direction, location, detail };
}
