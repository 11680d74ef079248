import { type Problem, Refusal } from '../base/problem.ts';
import { output } from '../report/output.ts';
import { showProblem } from '../report/problem.ts';
import { noTaskfile } from '../taskfile/find.ts';
import type { EvaluationInput, Taskfile } from '../taskfile/model.ts';
import { resolveOptions } from '../taskfile/options.ts';
import type { Arguments } from './flags.ts';

/** What a command is given: its arguments, and the task file if there is one. */
export interface Invocation extends Arguments {
  taskfile: Taskfile | undefined;
  /** What stood in the way of reading a file. Only `doctor` is called in spite of it. */
  problems: Problem[];
  /** From the environment. */
  sudoPassword: string | undefined;
}

export function needTaskfile({ taskfile }: Invocation): Taskfile {
  if (!taskfile) throw noTaskfile();
  return taskfile;
}

export function refuseWords(words: string[], hint: string): void {
  if (words.length > 0) throw new Refusal({ message: `Unexpected argument ${words[0]}`, hint });
}

/** What the file prints while it is evaluated goes to stderr, which keeps stdout for results. */
export function evaluationInput(
  { taskfile, given }: Pick<Invocation, 'taskfile' | 'given'>,
  targets: string[] = [],
): EvaluationInput {
  return {
    targets,
    values: resolveOptions(taskfile?.options ?? [], given),
    print: (bytes) => output.writeBytes(bytes, 'stderr'),
    warn: (problem) => showProblem(problem, 'warning', false),
  };
}
