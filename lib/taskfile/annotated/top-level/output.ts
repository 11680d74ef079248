import { type Bytes, toBytes, toText } from '../../../base/bytes.ts';
import { maskAll } from '../../../base/mask.ts';
import { factsOf } from '../../../bash/facts.ts';
import type { Listing } from '../../../bash/listing.ts';
import type { Declarations } from '../declarations.ts';

const MOST_HELD = 1024 * 1024;
const PRINTS_A_QUESTION = /^(?:echo|printf)\b/;
const PRINTS_FIXED_TEXT = /^(?:(?:echo|printf)\b|cat +<<)[^$`]*$/;

/** What one command printed. */
interface Piece {
  command: string;
  bytes: Bytes;
}

/**
 * The output of a top level that has secrets. It may hold one before its variable does, so it waits for the end. Only
 * when a person is asked something does as much of it come early as is safe.
 */
export class HeldOutput {
  readonly #show: (bytes: Bytes) => void;
  readonly #knownSecrets: () => string[];
  #pieces: Piece[] = [];
  #size = 0;
  #command = '';
  #commandBefore = '';
  #isAsking = false;

  constructor(show: (bytes: Bytes) => void, knownSecrets: () => string[]) {
    this.#show = show;
    this.#knownSecrets = knownSecrets;
  }

  push(bytes: Bytes): void {
    this.#pieces.push({ command: this.#command, bytes });
    this.#size += bytes.length;
    if (this.#isAsking) this.#release(this.#pieces.slice(-1));
    while (this.#size > MOST_HELD) this.#size -= this.#pieces.shift()?.bytes.length ?? this.#size;
  }

  noteCommand(command: string): void {
    this.#commandBefore = this.#command;
    this.#command = command;
    this.#isAsking = false;
  }

  /** The command that has just started reads the keyboard. With `areAllKnown`, no later line finds another secret. */
  noteQuestion(areAllKnown: boolean): void {
    const question = PRINTS_A_QUESTION.test(this.#commandBefore) ? this.#commandBefore : undefined;
    const isSafe = ({ command }: Piece) => areAllKnown || PRINTS_FIXED_TEXT.test(command) || command === question;
    this.#release(this.#pieces.filter(isSafe));
    this.#isAsking = true;
  }

  end(): void {
    this.#release(this.#pieces);
  }

  #release(pieces: Piece[]): void {
    const released = new Set(pieces);
    const bytes = pieces.map((piece) => piece.bytes).join('');
    this.#pieces = this.#pieces.filter((piece) => !released.has(piece));
    this.#size -= bytes.length;
    if (bytes) this.#show(toBytes(maskAll(toText(bytes), this.#knownSecrets())));
  }
}

/** Whether a statement from this line of the listing on could give a secret a value that is not typed in. */
export function mayFindSecrets(
  { statements, helpers, secrets }: Declarations,
  listing: Listing,
  line: number,
): boolean {
  return statements.some((statement) => {
    if (listing.endOf(statement) < line) return false;
    const facts = factsOf(statement.text, helpers);
    const isTyped = (name: string) => !facts.uses.has('redirected-input') && !facts.assignsOtherThanByRead.has(name);
    const mayFind = (name: string) => facts.assigns.has(name) && !isTyped(name);
    return statement.dotenv || facts.setsUnnamed || [...secrets.keys()].some(mayFind);
  });
}
