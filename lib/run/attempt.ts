import { onAbort, TIMED_OUT } from '../base/cancel.ts';
import type { Session } from '../connection/session.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import { toMilliseconds } from '../taskfile/attributes.ts';
import { runBody } from './body.ts';
import type { AttemptResult, Run } from './context.ts';
import { sendUploads } from './transfers/upload.ts';

/** Runs a task's uploads and body once, under its timeout. */
export async function attemptTask(run: Run, step: Step, host: Host, session: Session): Promise<AttemptResult> {
  const { timeout } = step.attributes;
  const stopper = new AbortController();
  const timer = timeout && setTimeout(() => stopper.abort(TIMED_OUT), toMilliseconds(timeout));
  const forget = onAbort(run.operator.cancel.stop, () => stopper.abort());
  const attempt = { run, step, host, session, cancel: { stop: stopper.signal, force: run.operator.cancel.force } };
  try {
    const failure = await sendUploads(attempt);
    if (failure === 'unsent') return failure;
    return failure ? { failure, exported: [] } : await runBody(attempt);
  } finally {
    clearTimeout(timer);
    forget();
  }
}
