import { type Bytes, toBytes } from '../base/bytes.ts';
import type { Location } from '../base/problem.ts';
import { type Code, locateAt } from './listing.ts';
import type { Mark } from './marks.ts';
import { firstLineOf } from './placed-code.ts';

const BASH_MESSAGE = /^stdin: (?:eval: )?line (\d+): (`.*__scotty_.*')?/gm;

/** Makes the messages that bash gives about our script name the user's file and line. */
export function relabelMessages(lines: Bytes, locate: (line: number) => Location | undefined): Bytes {
  if (!lines.includes(': line ')) return lines;
  return lines.replace(BASH_MESSAGE, (_, line, quotedLine = '') => {
    const location = locate(Number(line));
    if (!location) return `bash: line ${line}: ${quotedLine}`;
    // After a syntax error bash quotes the line, with our marks in it.
    return toBytes(`${location.file}: line ${location.line}: ${quotedLine && `\`${location.text}'`}`);
  });
}

/** Follows a script from mark to mark. */
export class Trace {
  /** The statement that the script is at. */
  mark: Mark | undefined;
  /** The one that called the function which that is in. Absent once that function has called another. */
  caller: Mark | undefined;
  hasStarted = false;
  /** Bash 3.2 ends with 1 after one, as after any other failure, so only its words tell. */
  sawSyntaxError = false;

  readonly #marks: Mark[];
  /** The script's code, with what ran last at the end. Pieces from different files may have the same line numbers. */
  readonly #codes: Set<Code>;

  constructor(marks: Mark[], codes: Code[]) {
    this.#marks = marks;
    this.#codes = new Set(codes);
  }

  get command(): string | undefined {
    return this.mark?.command;
  }

  get location(): Location | undefined {
    return this.mark && locationOf(this.mark);
  }

  /** Takes the number in an `at` marker. Code that is in no file, such as the command of `exec`, has no place to show. */
  note(id: number): Mark | undefined {
    const mark = this.#marks[id - 1];
    this.hasStarted = true;
    if (!mark?.code.locate(0)) {
      this.mark = undefined;
      return mark;
    }
    const previous = this.mark;
    if (mark.inFunction !== previous?.inFunction)
      this.caller = previous?.name === mark.inFunction ? previous : undefined;
    this.mark = mark;
    this.#codes.delete(mark.code);
    this.#codes.add(mark.code);
    return mark;
  }

  readonly relabel = (lines: Bytes): Bytes => {
    this.sawSyntaxError ||= lines.includes(': syntax error');
    return relabelMessages(lines, (line) => {
      const holdsLine = (code: Code) => {
        const index = line - firstLineOf(code);
        return index >= 0 && index < code.text.split('\n').length && code.locate(index);
      };
      const code = [...this.#codes].findLast(holdsLine);
      return code?.locate(line - firstLineOf(code));
    });
  };
}

export function locationOf({ code, position }: Mark): Location | undefined {
  return locateAt(code, position);
}
