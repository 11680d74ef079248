import type { Bytes } from '../../../base/bytes.ts';
import type { Location } from '../../../base/problem.ts';
import type { Listing } from '../../../bash/listing.ts';
import type { MarkerOf } from '../../../bash/markers.ts';
import { relabelMessages } from '../../../bash/trace.ts';

/** Works out, from what the DEBUG trap of `top-level.sh` tells, which line of the file a top level is at. */
export class TopLevelTrace {
  command = '';

  readonly #listing: Listing;
  #line = 0;
  #function = '';
  #isInTrap = false;

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  get location(): Location | undefined {
    return this.#listing.locate(this.#listing.startOf(this.command, this.#line));
  }

  note({ line, inFunction, command }: MarkerOf<'command'>): void {
    if (command.includes('__scotty_')) return;
    // Bash counts the lines of a trap from 1.
    if (this.#listing.isBeforeCode(line)) this.#isInTrap = true;
    if (!this.#listing.locate(line)) return;
    const isElsewhere = inFunction !== this.#function;
    // Entering a function repeats the command that led there. What a trap calls is not what the top level is at.
    if (isElsewhere && (command === this.command || (this.#isInTrap && inFunction !== ''))) return;
    const isSubstitution = line === this.#line && this.command.includes(`(${command}`);
    if (isSubstitution) return;
    this.#isInTrap = false;
    this.command = command;
    this.#line = line;
    this.#function = inFunction;
  }

  /** For a block's redirection, bash gives the line that opens the block around the whole top level. */
  relabel(lines: Bytes): Bytes {
    const opensBlock = (line: number) => this.#listing.locate(line + 1) && this.location;
    return relabelMessages(lines, (line) => this.#listing.locate(line) ?? opensBlock(line));
  }
}
