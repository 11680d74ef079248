/** A line of a user's file. */
export interface Location {
  file: string;
  line: number;
  text: string;
}

/** An error or a warning, as data. `report/problem.ts` turns it into text. */
export interface Problem {
  message: string;
  hint?: string;
  location?: Location;
  /** The part of the source line to underline. */
  mark?: string;
  /** The cause is an empty value or list of hosts. `doctor` only warns of that if a missing option could explain it. */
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

/** The problems of a refusal. Any other error is a bug, and is thrown again. */
export function problemsOf(error: unknown): Problem[] {
  if (error instanceof Refusal) return error.problems;
  throw error;
}
