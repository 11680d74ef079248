import type { JobEnd } from '../connection/job.ts';
import type { Attempt } from './context.ts';
import type { Failure } from './events.ts';

/** What the end of one of a task's jobs means for the task. Gives nothing if the job succeeded. */
export function failureOf(attempt: Attempt, end: Exclude<JobEnd, { kind: 'unsent' }>): Failure | undefined {
  const { run, step, host } = attempt;
  const where = { task: step.task.name, host };
  if (end.kind === 'lost') return { ...where, cause: 'lost', exitCode: 255 };
  if (end.kind === 'exited' && end.code === 0) return undefined;

  const mayStillRun = end.kind === 'stopped' && !end.gone;
  const { signalCode } = run.operator;
  if (signalCode) return { ...where, cause: 'interrupt', exitCode: signalCode, mayStillRun };
  if (end.kind === 'stopped') {
    return { ...where, cause: 'timeout', exitCode: 124, detail: step.attributes.timeout, mayStillRun };
  }
  // In a `tty` task, Ctrl+C goes to the server and never reaches us.
  const cause = step.attributes.tty && end.code === 130 ? 'interrupt' : 'exit';
  return { ...where, cause, exitCode: end.code };
}

/** After these, running the task again could run it twice at once, or against the user's wish. */
export function isUnsettled({ cause, mayStillRun }: Failure): boolean {
  return cause === 'lost' || cause === 'interrupt' || cause === 'lock-lost' || Boolean(mayStillRun);
}
