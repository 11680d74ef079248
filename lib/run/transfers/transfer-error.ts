import { type Problem, problemsOf } from '../../base/problem.ts';
import { isSystemError } from './disk.ts';

/** A transfer cannot be made. Found before the run, this refuses the run. Found later, it fails the task. */
export class TransferError extends Error {
  readonly problem: Problem;

  constructor(message: string, details: Omit<Problem, 'message'> = {}) {
    super(message);
    this.problem = { message, ...details };
  }
}

/** What has stopped a transfer: one of our checks, the disk, or a variable with no value. Anything else is thrown on. */
export function problemOf(error: unknown): Problem {
  if (error instanceof TransferError) return error.problem;
  return isSystemError(error) ? { message: error.message } : (problemsOf(error)[0] as Problem);
}
