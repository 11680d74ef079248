import type { FlagValues } from '../../cli/flags.ts';
import type { SavedRun } from '../../store/state-file.ts';
import type { Evaluated, EvaluationInput, Taskfile } from '../../taskfile/model.ts';

/** What `run` or `exec` has been asked to do. */
export interface Request {
  command: 'run' | 'exec';
  taskfile: Taskfile;
  flags: FlagValues;
  targets: string[];
  only: string[] | null;
  input: EvaluationInput;
}

/** The values that a run works with: those of the command line, or those of the run that it resumes. */
export interface Evaluation extends Pick<SavedRun, 'only' | 'options'> {
  file: Evaluated;
  /** How far the resumed run had come. */
  steps?: SavedRun['steps'];
}
