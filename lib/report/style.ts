import picocolors from 'picocolors';
import type { Stream } from '../connection/job.ts';

export type Style = ReturnType<typeof picocolors.createColors>;

const ESCAPE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)?|[ -/]*[0-~])?/g;
const WIDE =
  /\p{Emoji_Presentation}|\ufe0f|[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;
// Intl.Segmenter would know more, but takes as long to load as all the rest of `scotty tasks`.
const GRAPHEME = /[\u{1f1e6}-\u{1f1ff}]{2}|.(?:\p{M}|[\u{1f3fb}-\u{1f3ff}]|\u200d.)*/gsu;

let chosen: boolean | undefined;

/** `--ansi` or `--no-ansi`, which come before the environment. */
export function chooseColour(wanted: boolean): void {
  chosen = wanted;
}

/** picocolors would also colour whenever `CI` is set, so the decision is ours. */
export function styleFor(stream: Stream): Style {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  const forced = FORCE_COLOR ? !['0', 'false'].includes(FORCE_COLOR) : undefined;
  return picocolors.createColors(chosen ?? forced ?? (!NO_COLOR && Boolean(process[stream].isTTY) && TERM !== 'dumb'));
}

/** Keeps colours, and drops every code that would move the cursor or change the terminal. */
export function onlyColours(text: string): string {
  return text.replace(ESCAPE, (code) => (/^\x1b\[[\d;:]*m$/.test(code) ? code : ''));
}

/** Any text as one line with no control characters. */
export function oneLine(text: string): string {
  return text.replace(ESCAPE, '').replace(/\p{Cc}/gu, ' ');
}

/** What is left on the screen of a line that redraws itself with carriage returns. */
export function lastFrame(line: string): string {
  return line.includes('\r') ? (line.split('\r').findLast((frame) => oneLine(frame).trim()) ?? '') : line;
}

/** The columns that a text takes on a terminal. */
export function widthOf(text: string): number {
  const plain = text.replace(ESCAPE, '');
  return /^[ -~]*$/.test(plain) ? plain.length : cellsOf(plain).reduce((sum, { width }) => sum + width, 0);
}

export function pad(text: string, width: number): string {
  return text + ' '.repeat(Math.max(0, width - widthOf(text)));
}

/** Cuts a text without escape codes to a width, with an ellipsis if it was longer. */
export function fit(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  let used = 0;
  for (const cell of cellsOf(text.slice(0, Math.max(0, width) * 8))) {
    used += cell.width;
    if (used < width) kept += cell.text;
  }
  return width > 0 ? `${kept}…` : '';
}

/** Like `fit`, but keeps the end. */
export function fitEnd(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  let used = 0;
  for (const cell of cellsOf(text).reverse()) {
    used += cell.width;
    if (used < width) kept = cell.text + kept;
  }
  return `…${kept}`;
}

/** Breaks a line between words. A width too small to be of use leaves it whole. */
export function wrap(line: string, width: number): string[] {
  const pieces = width > 20 ? line.match(new RegExp(`.{1,${width}}(?: |$)|\\S+ ?`, 'g')) : null;
  return pieces?.map((piece) => piece.trimEnd()) ?? [line];
}

/** Rows of cells as lines whose columns line up. */
export function columns(rows: string[][], indent = '  '): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, widthOf(cell));
  }
  const line = (row: string[]) => row.flatMap((cell, index) => (widths[index] ? pad(cell, widths[index]) : []));
  return rows.map((row) => (indent + line(row).join('  ')).trimEnd());
}

export function duration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)}s`;
  const hours = Math.floor(seconds / 3600);
  const minutes = Math.floor(seconds / 60) % 60;
  return hours ? `${hours}h ${minutes}m` : `${minutes}m ${seconds % 60}s`;
}

/** A count of bytes in decimal units, as network speeds are given. */
export function size(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const amount = bytes / 1000 ** power;
  return `${amount.toFixed(power > 0 && amount < 100 ? 1 : 0)} ${units[power]}`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The columns that a line of ours may take on this stream. A log has no limit of its own. */
export function lineWidthOn(stream: Stream): number {
  return process[stream].isTTY ? (process[stream].columns || 80) - 1 : 120;
}

/** As many names as fit in a width, and how many more there are. */
export function listWithin(names: string[], width: number): string {
  for (let most = Math.min(names.length, width); most > 2; most--) {
    if (widthOf(listUpTo(names, most)) <= width) return listUpTo(names, most);
  }
  return listUpTo(names, 2);
}

/** Up to `most` names, and how many more there are. */
export function listUpTo(names: string[], most = 4): string {
  return names.length > most
    ? `${names.slice(0, most - 1).join(', ')} and ${names.length - most + 1} more`
    : names.join(', ');
}

function cellsOf(text: string): { text: string; width: number }[] {
  return (text.match(GRAPHEME) ?? []).map((cell) => ({ text: cell, width: WIDE.test(cell) ? 2 : 1 }));
}
