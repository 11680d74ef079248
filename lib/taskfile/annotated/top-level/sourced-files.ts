import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse } from 'unbash';
import { type Bytes, toText } from '../../../base/bytes.ts';
import { MAX_FILE_BYTES } from '../../../base/limits.ts';
import type { Location, Problem } from '../../../base/problem.ts';
import type { Listing } from '../../../bash/listing.ts';
import type { Marker } from '../../../bash/markers.ts';
import { endWithHeredocs, walk } from '../../../bash/syntax.ts';
import { Source, shownPath } from '../../source.ts';

const WINDOWS_LINE_ENDS = 'Windows line ends';

/** The files that a top level loads with `source`, from the markers of `top-level.sh`. */
export class SourcedFiles {
  /** The first of them that bash would misread. */
  problem: Problem | undefined;

  /** By the name that bash has for each. */
  readonly #contents = new Map<string, Bytes>();
  #folder = '';

  /** `locate` gives the line of the task file that is running. */
  note(marker: Marker, locate: () => Location | undefined): void {
    if (marker.kind === 'carriage-return')
      this.problem ??= misread('What this line reads', WINDOWS_LINE_ENDS, locate());
    if (marker.kind === 'sourcing') this.#folder = marker.folder;
    if (marker.kind === 'sourced') this.#examine(marker.name, marker.folder, locate);
  }

  /** Bash 3.2 ends at once on a syntax error, and only its message names the file. */
  noteOutput(bytes: Bytes, locate: () => Location | undefined): void {
    const name = this.#folder && /^(.{1,1000}): line \d+: syntax error/m.exec(bytes)?.[1];
    if (name) this.#examine(toText(name), this.#folder, locate);
  }

  #examine(name: string, folder: string, locate: () => Location | undefined): void {
    const path = resolve(folder, name);
    const content = readIfPlain(path);
    if (content === undefined) return;
    this.#contents.set(name, content);
    const cause = causeOfMisreading(content);
    if (cause) this.problem ??= misread(shownPath(path), cause, locate());
  }

  /**
   * A function as it was written, since `declare -f` breaks some heredocs. `place` is its line and file, as
   * `declare -F` gives them.
   */
  definitionOf(name: string, place: string, listing: Listing): string | undefined {
    const [, line, file = ''] = /^(\d+) (.*)$/s.exec(place) ?? [];
    const content = this.#contents.get(file);
    if (content !== undefined) return functionAt(toText(content), Number(line), name);
    return listing.locate(Number(line)) && functionAt(listing.text, Number(line), name);
  }
}

function functionAt(text: string, line: number, name: string): string | undefined {
  const source = new Source('', text);
  let found: string | undefined;
  walk(parse(text), (node) => {
    if (node.type !== 'Function' || node.name.value !== name) return node.type !== 'Word';
    if (line < source.lineOf(node.pos) || line > source.lineOf(node.end)) return false;
    const heredocs = text.slice(node.end, endWithHeredocs(node)).replace(/^.*/, '');
    found = text.slice(node.pos, node.end) + heredocs;
    return false;
  });
  return found;
}

/** A pipe is left alone: reading it would take its text from bash. */
function readIfPlain(path: string): Bytes | undefined {
  if (/^\/(?:dev\/(?:fd\/|std)|proc\/)/.test(path)) return undefined;
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= MAX_FILE_BYTES ? readFileSync(path, 'latin1') : undefined;
  } catch {
    return undefined;
  }
}

function causeOfMisreading(content: Bytes): string | undefined {
  if (/^(?:\xff\xfe|\xfe\xff|[^\0]\0[^\0]\0|\0[^\0]\0[^\0])/.test(content)) return 'the encoding UTF-16';
  const hasWindowsLineEnds = /^[^\n]*\r\n/.test(content);
  if (content.startsWith('\xef\xbb\xbf')) {
    return hasWindowsLineEnds ? `a byte-order mark and ${WINDOWS_LINE_ENDS}` : 'a byte-order mark';
  }
  if (hasWindowsLineEnds) return WINDOWS_LINE_ENDS;
  return content.includes('\r') && !content.includes('\n') ? 'carriage returns for line ends' : undefined;
}

function misread(what: string, cause: string, location: Location | undefined): Problem {
  return {
    message: `${what} has ${cause}, which bash would misread, so nothing was run`,
    hint: 'Read a file of values with "# @dotenv FILE" instead. Save a script as plain UTF-8 with Unix line ends.',
    location,
  };
}
