import { lastIndexWhere } from '../base/binary-search.ts';
import type { Location } from '../base/problem.ts';

const LONGEST_COMMAND = 100;

/** Bash from a user's file that knows where each of its lines came from. */
export interface Code {
  text: string;
  /** Lines count from 0. */
  locate(line: number): Location | undefined;
}

/** The line that holds this position of the code's text. */
export function locateAt({ text, locate }: Code, position: number): Location | undefined {
  return locate(text.slice(0, position).split('\n').length - 1);
}

/** A generated script that can trace its line numbers back to the user's files. */
export class Listing {
  text = '';
  #nextLine = 1;
  readonly #parts: { first: number; lines: string[]; code: Code }[] = [];

  /** Adds whole lines of our own. */
  add(text: string): void {
    if (!text) return;
    const lines = text.endsWith('\n') ? text : `${text}\n`;
    this.text += lines;
    for (let at = lines.indexOf('\n'); at !== -1; at = lines.indexOf('\n', at + 1)) this.#nextLine++;
  }

  /** Adds a user's code, as `text` if it was rewritten line for line. */
  addCode(code: Code, text = code.text): void {
    this.#parts.push({ first: this.#nextLine, lines: code.text.split('\n'), code });
    this.add(`${text}\n`);
  }

  locate(line: number): Location | undefined {
    const part = this.#partAt(line);
    return part?.code.locate(line - part.first);
  }

  /** The last line of this code. */
  endOf(code: Code): number {
    const part = this.#parts.findLast((candidate) => candidate.code === code);
    return part ? part.first + part.lines.length - 1 : 0;
  }

  /** Whether a line comes before all of the user's code, as those of a trap do: bash counts them from 1. */
  isBeforeCode(line: number): boolean {
    return line < (this.#parts[0]?.first ?? 0);
  }

  /** Bash may give a later line of a command that spans several. This finds the one that it starts on. */
  startOf(command: string, line: number): number {
    const part = this.#partAt(line);
    const [word = ''] = /^[^\s'"$=(]*/.exec(command) ?? [];
    for (let at = line; part && at >= Math.max(part.first, line - LONGEST_COMMAND); at--) {
      if (part.lines[at - part.first]?.includes(word)) return at;
    }
    return line;
  }

  #partAt(line: number) {
    const part = this.#parts[lastIndexWhere(this.#parts, ({ first }) => first <= line)];
    return part && line < part.first + part.lines.length ? part : undefined;
  }
}
