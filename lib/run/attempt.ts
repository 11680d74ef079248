import { onAbort, TIMED_OUT } from '../base/cancel.ts';
import type { Session } from '../connection/session.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import { toMilliseconds } from '../taskfile/attributes.ts';
import { runBody } from './body.ts';
import type { Attempt, AttemptResult, Run } from './context.ts';
import { fetchDownloads, sendUploads } from './transfers/transfers.ts';

/** Runs a task's uploads, body and downloads once, under its timeout. */
export async function attemptTask(run: Run, step: Step, host: Host, session: Session): Promise<AttemptResult> {
  const { timeout } = step.attributes;
  const stopper = new AbortController();
  const timer = timeout && setTimeout(() => stopper.abort(TIMED_OUT), toMilliseconds(timeout));
  const forget = onAbort(run.operator.cancel.stop, () => stopper.abort());
  const attempt = { run, step, host, session, cancel: { stop: stopper.signal, force: run.operator.cancel.force } };
  try {
    return await runInOrder(attempt);
  } finally {
    clearTimeout(timer);
    forget();
  }
}

async function runInOrder(attempt: Attempt): Promise<AttemptResult> {
  const uploadFailure = await sendUploads(attempt);
  if (uploadFailure === 'unsent') return uploadFailure;
  if (uploadFailure) return { failure: uploadFailure, exported: [] };

  const result = await runBody(attempt);
  if (result === 'unsent' || result.failure) return result;

  const downloadFailure = await fetchDownloads(attempt, result.exported);
  return downloadFailure ? { failure: downloadFailure, exported: [] } : result;
}
