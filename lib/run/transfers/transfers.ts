import type { Variable } from '../../bash/variables.ts';
import type { Transfer } from '../../taskfile/model.ts';
import type { Attempt } from '../context.ts';
import type { Failure, TransferProgress } from '../events.ts';
import { failureOf } from '../job-failure.ts';
import { Meter } from './meter.ts';
import { fillIn, pathVariables } from './paths.ts';
import { checkPreludesOnHost } from './prelude-variables.ts';
import { problemOf } from './transfer-error.ts';
import { JobFailed } from './transfer-job.ts';

type Direction = TransferProgress['direction'];

// Loaded when a run first needs them, since zlib and the hashes would add to every start.
const LOADERS = {
  upload: async () => (await import('./upload/upload.ts')).upload,
  download: async () => (await import('./download/download.ts')).download,
};

/** Copies a task's uploads to its host, up to the first that fails. */
export async function sendUploads(attempt: Attempt): Promise<Failure | 'unsent' | undefined> {
  for (const upload of attempt.step.task.uploads) {
    const failure = await carryOut(attempt, 'upload', upload, []);
    if (failure) return failure === 'unsent' ? failure : { ...failure, location: upload.location };
  }
  return undefined;
}

/** Copies a task's downloads from its host, up to the first that fails. Their paths may use what it has `exported`. */
export async function fetchDownloads(attempt: Attempt, exported: Variable[]): Promise<Failure | undefined> {
  for (const download of attempt.step.task.downloads) {
    const failure = await carryOut(attempt, 'download', download, exported);
    if (!failure) continue;
    // The body has run to its end, so its outcome is known even without a connection, and it must not run again.
    const isCutOff = failure === 'unsent' || failure.cause === 'lost';
    const known = isCutOff ? transferFailure(attempt, 'download', 255, 'The connection was lost.') : failure;
    return { ...known, location: download.location, isFinal: true };
  }
  return undefined;
}

async function carryOut(
  attempt: Attempt,
  direction: Direction,
  written: Transfer,
  exported: Variable[],
): Promise<Failure | 'unsent' | undefined> {
  const { run, step, host } = attempt;
  const move = await LOADERS[direction]();
  let meter: Meter | undefined;
  try {
    const variables = pathVariables(step, host, run.progress, exported);
    const transfer = fillIn(written, run.file, variables);
    meter = new Meter(attempt, direction, transfer);
    const context = { ...attempt, meter };
    await checkPreludesOnHost(context, written, variables, exported);
    await move(context, transfer);
    meter.finish();
    return undefined;
  } catch (error) {
    if (error instanceof JobFailed) return jobFailure(attempt, direction, error);
    const { message, hint } = problemOf(error);
    return { ...transferFailure(attempt, direction, 1, message), advice: hint };
  } finally {
    meter?.stop();
  }
}

function jobFailure(
  attempt: Attempt,
  direction: Direction,
  { end, detail }: JobFailed,
): Failure | 'unsent' | undefined {
  if (end.kind === 'unsent') return 'unsent';
  const failure = failureOf(attempt, end);
  return failure?.cause === 'exit' ? transferFailure(attempt, direction, failure.exitCode, detail) : failure;
}

function transferFailure({ run, step, host }: Attempt, cause: Direction, exitCode: number, detail?: string): Failure {
  const where = { task: step.task.name, host };
  const { signalCode } = run.operator;
  return signalCode ? { ...where, cause: 'interrupt', exitCode: signalCode } : { ...where, cause, exitCode, detail };
}
