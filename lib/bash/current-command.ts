import { type Bytes, toBytes, toDisplayText } from '../base/bytes.ts';
import type { Location } from '../base/problem.ts';
import type { Listing } from './listing.ts';

const COMMANDS_REMEMBERED = 5_000;
// What bash calls a script that has no file, in its different versions.
const BASH_MESSAGE = /^(?:bash|environment|main): (?:eval: )?line (\d+): /gm;

/** Works out, from the markers of `trace.sh`, which command a script is at. */
export class Trace {
  command: string | undefined;

  readonly #listing: Listing;
  readonly #lines = new Map<string, number>();
  #line = 0;
  #function = '';

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  get location(): Location | undefined {
    return this.#listing.locate(this.#listing.startOf(this.command ?? '', this.#line));
  }

  /** Takes an `at` marker, and says whether the script has moved on. */
  note([, , lineField, inFunction = '', commandField = '']: Bytes[]): boolean {
    const command = toDisplayText(commandField);
    const line = Number(lineField);
    if (/__scotty_|^_task$/.test(command)) return false;
    if (!this.#listing.locate(line)) {
      // Inside a trap, bash names the command that set it off, but not that command's line.
      if (command === this.command) return false;
      const found = this.#lines.get(command) ?? this.#listing.find(command, this.#line);
      if (found === undefined || command.startsWith('( ')) return false;
      this.#line = found;
    } else {
      // Entering a function, or running one from a trap, repeats the command that led there.
      if (command === this.command && inFunction !== this.#function) return false;
      const isSubstitution = line === this.#line && this.command?.includes(`(${command}`);
      if (isSubstitution) return false;
      [this.#line, this.#function] = [line, inFunction];
      if (this.#lines.size < COMMANDS_REMEMBERED) this.#lines.set(command, line);
    }
    this.command = command;
    return true;
  }

  /** Bash's own messages count the generated script's lines. This makes them name the user's. */
  relabel(lines: Bytes): Bytes {
    if (!lines.includes(': line ')) return lines;
    return lines.replace(BASH_MESSAGE, (whole, line) => {
      // For a block's redirection, bash gives the line that opens the function around it.
      const opensTask = this.#listing.locate(Number(line) + 1) && this.location;
      const location = this.#listing.locate(Number(line)) ?? opensTask;
      return location ? `${toBytes(location.file)}: line ${location.line}: ` : whole;
    });
  }
}
