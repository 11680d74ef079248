import { Refusal } from '../base/problem.ts';
import { Secrets } from '../run/secrets.ts';
import type { Evaluated, EvaluationInput, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { Interrupts } from './interrupts.ts';

/** Evaluates a file. From then on it handles Ctrl+C, and masks the file's secrets in any refusal. */
export class EvaluationGuard {
  readonly secrets: Secrets;
  readonly interrupts = new Interrupts();

  readonly #taskfile: Taskfile;
  readonly #evaluated: Evaluated[] = [];

  constructor(taskfile: Taskfile, options: OptionValue[]) {
    this.#taskfile = taskfile;
    this.secrets = new Secrets(taskfile.secretNames);
    // A secret given as a flag is in our own command line, which a new title overwrites.
    if (taskfile.secretNames.length > 0) process.title = 'scotty';
    for (const { name, value } of options) {
      this.secrets.learn({ name: variableOf(name), value: value === true ? '' : value });
    }
  }

  async evaluate(input: EvaluationInput): Promise<Evaluated> {
    const file = await this.#taskfile.evaluate({ ...input, cancel: this.interrupts.next() });
    this.#evaluated.push(file);
    this.secrets.add(Object.values(file.secrets));
    if (this.interrupts.signalCode) throw new Refusal([]);
    return file;
  }

  /** The error to throw in place of one that was caught. */
  explain(error: unknown): unknown {
    if (!(error instanceof Refusal)) return error;
    const { signalCode } = this.interrupts;
    if (signalCode) return new Refusal({ message: 'Interrupted, and nothing was run' }, signalCode);
    return new Refusal(this.secrets.mask(error.problems), error.exitCode);
  }

  close(): void {
    for (const file of this.#evaluated) file.close();
  }
}
