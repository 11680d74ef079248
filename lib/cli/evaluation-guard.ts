import { Refusal } from '../base/problem.ts';
import { Secrets } from '../run/secrets.ts';
import type { Evaluated, EvaluationInput, Taskfile } from '../taskfile/model.ts';
import { variableOf } from '../taskfile/options.ts';
import { Interrupts } from './interrupts.ts';

export interface Evaluation {
  file: Evaluated;
  secrets: Secrets;
  interrupts: Interrupts;
}

/** Evaluates a file for the length of some work, during which no refusal shows a secret and Ctrl+C is ours to handle. */
export async function withEvaluated<T>(
  taskfile: Taskfile | undefined,
  input: EvaluationInput,
  evaluate: (input: EvaluationInput) => Promise<Evaluated>,
  work: (evaluation: Evaluation) => Promise<T>,
): Promise<T> {
  const names = taskfile?.secretNames ?? [];
  // A secret given as a flag is in our own command line, which a new title overwrites.
  if (names.length > 0) process.title = 'scotty';
  const secrets = new Secrets(names);
  for (const { name, value } of input.values)
    secrets.learn({ name: variableOf(name), value: value === true ? '' : value });
  const interrupts = new Interrupts();
  let file: Evaluated | undefined;
  try {
    file = await evaluate({ ...input, cancel: interrupts.next() });
    secrets.add(Object.values(file.secrets));
    if (interrupts.signalCode) throw new Refusal([]);
    return await work({ file, secrets, interrupts });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { signalCode } = interrupts;
    if (signalCode) throw new Refusal({ message: 'Interrupted, and nothing was run' }, signalCode);
    throw new Refusal(secrets.mask(error.problems), error.exitCode);
  } finally {
    file?.close();
  }
}
