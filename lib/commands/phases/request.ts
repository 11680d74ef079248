import { type FlagValues, listOf } from '../../cli/flags.ts';
import type { Selection } from '../../plan/selection.ts';
import type { SavedRun } from '../../store/state-file.ts';
import type { Evaluated, EvaluationInput, Taskfile } from '../../taskfile/model.ts';

/** What `run` or `exec` has been asked to do. */
export interface Request {
  command: 'run' | 'exec';
  taskfile: Taskfile;
  flags: FlagValues;
  targets: string[];
  /** For the tasks that take arguments. */
  args: string[];
  selection: Selection;
  input: EvaluationInput;
  /** From the environment. */
  sudoPassword: string | undefined;
}

/** The values that a run works with: those of the command line, or those of the run that it resumes. */
export interface Evaluation extends Pick<SavedRun, 'args' | 'options'> {
  selection: Selection;
  file: Evaluated;
  /** The run that this one resumes, with its secrets back in place. */
  resumed?: SavedRun;
}

export function selectionOf(flags: FlagValues): Selection {
  return { only: listOf(flags, 'only') ?? null, except: listOf(flags, 'except') ?? null };
}
