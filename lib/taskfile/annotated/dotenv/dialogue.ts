import { PassThrough } from 'node:stream';
import { toBuffer, toBytes } from '../../../base/bytes.ts';
import { type Problem, Refusal } from '../../../base/problem.ts';
import type { Marker } from '../../../bash/markers.ts';
import { textsOf } from '../../../bash/variables.ts';
import type { TopLevelStatement } from '../declarations.ts';
import type { Observations } from '../top-level/observations.ts';
import { DotenvSize, dotenvScript, namesIn, readDotenvFile } from './dotenv.ts';
import type { DotenvEntry } from './syntax.ts';

interface Surroundings {
  folder: string;
  /** The variables that the command line set. */
  kept: string[];
}

/** Answers `dotenv.sh` as the top level comes to each `@dotenv`. */
export class DotenvDialogue {
  readonly answers = new PassThrough();

  readonly #statements: TopLevelStatement[];
  readonly #surroundings: Surroundings;
  readonly #observations: Observations;
  readonly #variables = new Map<string, string>();
  readonly #size = new DotenvSize();
  #entries: DotenvEntry[] = [];
  #isExported = false;
  #beingAssigned: DotenvEntry | undefined;
  #refusal: Problem[] = [];

  constructor(statements: TopLevelStatement[], surroundings: Surroundings, observations: Observations) {
    this.#statements = statements;
    this.#surroundings = surroundings;
    this.#observations = observations;
  }

  /** Why the top level ended at a `@dotenv`, if it did. */
  get problems(): Problem[] {
    if (!this.#beingAssigned) return this.#refusal;
    const { name, location } = this.#beingAssigned;
    const hint = 'The top level has made it readonly, or an integer while this is not a number.';
    return [{ message: `${name} cannot take this value`, hint, location }];
  }

  note(marker: Marker): void {
    if (marker.kind === 'dotenv-variable' && marker.variable)
      this.#variables.set(marker.name, textsOf(marker.variable).join(','));
    else if (marker.kind === 'dotenv') this.answers.write(toBuffer(toBytes(`${this.#answer(marker.statement)}\0`)));
    else if (marker.kind === 'dotenv-entry') this.#noteEntry(this.#entries[marker.entry]);
    else if (marker.kind === 'dotenv-end') this.#beingAssigned = undefined;
  }

  #noteEntry(entry: DotenvEntry | undefined): void {
    this.#beingAssigned = entry;
    if (entry) this.#observations.noteDotenvEntry(entry.name, namesIn(entry.value), this.#isExported, entry.location);
  }

  #answer(index: number): string {
    const dotenv = this.#statements[index]?.dotenv;
    if (!dotenv) return '';
    const { folder, kept } = this.#surroundings;
    try {
      this.#entries = readDotenvFile(dotenv, (name) => this.#variables.get(name), folder, kept);
      for (const entry of this.#entries) this.#size.add(entry);
      this.#isExported = dotenv.export;
      return dotenvScript(this.#entries, dotenv.export);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#refusal = error.problems;
      return 'builtin exit 1';
    }
  }
}
