import { type Bytes, toBytes, toDisplayText } from '../base/bytes.ts';
import type { Location } from '../base/problem.ts';
import type { Listing } from './listing.ts';

const COMMANDS_REMEMBERED = 5_000;
const OUR_COMMAND = /__scotty_|^_(?:task|prelude\d+|stage\d+)(?: |$)/;
// What bash calls a script that has no file, in its different versions.
const BASH_MESSAGE = /^(?:stdin|bash|environment|main): (?:eval: )?line (\d+): /gm;

/** Works out, from the markers of `instrument.sh`, which command a script is at. */
export class Trace {
  command: string | undefined;
  /** Bash 3.2 ends with 1 after one, as after any other failure, so only its words tell. */
  sawSyntaxError = false;

  readonly #listing: Listing;
  readonly #lines = new Map<string, number>();
  #line = 0;
  #function = '';
  /** The last command outside a subshell. */
  #outerCommand: string | undefined;
  #isInTrap = false;
  /** The command that called the function in which the script now is. */
  #call: { command: string; line: number } | undefined;

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  get location(): Location | undefined {
    return this.#listing.locate(this.#listing.startOf(this.command ?? '', this.#line));
  }

  /** Where the helper that the script is in was called. Absent once that helper has called another. */
  get caller(): { command: string; location: Location } | undefined {
    if (!this.#call) return undefined;
    const { command, line } = this.#call;
    const location = this.#listing.locate(this.#listing.startOf(command, line));
    return location && { command, location };
  }

  /** Takes an `at` marker, and says whether the script has moved on. */
  note([, , lineField, inFunction = '', commandField = '', subshell = '0']: Bytes[]): boolean {
    const command = toDisplayText(commandField);
    const line = Number(lineField);
    // Since bash 4.4, an EXIT trap starts by naming the `eval` that the whole script ran in.
    if (command.includes('__scotty_script')) this.#isInTrap = true;
    if (OUR_COMMAND.test(command)) return false;
    const hasMoved = this.#listing.locate(line)
      ? this.#noteAtLine(command, line, inFunction)
      : this.#noteWithoutLine(command, line);
    if (!hasMoved) return false;
    this.command = command;
    if (subshell === '0') this.#outerCommand = command;
    return true;
  }

  #noteAtLine(command: string, line: number, inFunction: string): boolean {
    if (inFunction !== this.#function) {
      // Entering a function repeats the command that led there.
      if (command === this.command) return false;
      // What a trap calls is not what the script is at.
      if (this.#isInTrap && !OUR_COMMAND.test(inFunction) && inFunction !== '') return false;
      const previous = this.command ?? '';
      this.#call = previous.split(' ')[0] === inFunction ? { command: previous, line: this.#line } : undefined;
    }
    const isSubstitution = line === this.#line && this.command?.includes(`(${command}`);
    if (isSubstitution) return false;
    this.#isInTrap = false;
    this.#line = line;
    this.#function = inFunction;
    if (this.#lines.size < COMMANDS_REMEMBERED) this.#lines.set(command, line);
    return true;
  }

  /** A trap starts by naming the command that set it off, but not that command's line. */
  #noteWithoutLine(command: string, line: number): boolean {
    if (this.#listing.isBeforeCode(line)) {
      if (this.#isInTrap) return false;
      this.#isInTrap = true;
      // After a subshell, a bash before 5 names the command before it.
      if (command === this.#outerCommand) return false;
    }
    if (command === this.command || command.startsWith('( ')) return false;
    const found = this.#lines.get(command) ?? this.#listing.find(command, this.#line);
    if (found !== undefined) this.#line = found;
    return found !== undefined;
  }

  /** Bash's own messages count the generated script's lines. This makes them name the user's. */
  relabel(lines: Bytes): Bytes {
    if (!lines.includes(': line ')) return lines;
    this.sawSyntaxError ||= /: line \d+: syntax error/.test(lines);
    return lines.replace(BASH_MESSAGE, (whole, line) => {
      // For a block's redirection, bash gives the line that opens the function around it.
      const opensTask = this.#listing.locate(Number(line) + 1) && this.location;
      const location = this.#listing.locate(Number(line)) ?? opensTask;
      return location ? `${toBytes(location.file)}: line ${location.line}: ` : whole;
    });
  }
}
