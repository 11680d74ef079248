/** A line of a user's file. */
export interface Location {
  file: string;
  line: number;
  text: string;
}

/** What went wrong, as facts: `report/problem.ts` gives every one the same shape. */
export interface Problem {
  message: string;
  hint?: string;
  location?: Location;
  /** The part of the source line to underline. */
  mark?: string;
  /** What came to nothing, perhaps only for lack of a flag: `doctor` is given none. */
  empty?: 'value' | 'hosts';
}

/** Stops a command before any task has run. */
export class Refusal extends Error {
  readonly problems: Problem[];
  readonly exitCode: number;

  constructor(problems: Problem | Problem[], exitCode = 1) {
    const list = [problems].flat();
    super(list[0]?.message);
    this.problems = list;
    this.exitCode = exitCode;
  }
}

/** Runs `work`, and adds what it refuses to `problems` instead of throwing. */
export function collecting<T>(problems: Problem[], work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    problems.push(...problemsOf(error));
    return undefined;
  }
}

/** The problems of a refusal. Any other error is a fault of ours, and is thrown on. */
export function problemsOf(error: unknown): Problem[] {
  if (error instanceof Refusal) return error.problems;
  throw error;
}
