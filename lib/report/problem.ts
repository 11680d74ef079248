import { relative } from 'node:path';
import { toBytes } from '../base/bytes.ts';
import type { Location, Problem } from '../base/problem.ts';
import { withoutPassword } from '../connection/address.ts';
import { onGitHub, output } from './output.ts';
import { oneLine, type Style, styleFor, widthOf, wrap } from './style.ts';

type Severity = keyof typeof SEVERITIES;

/** `annotation` is the command of GitHub Actions. */
const SEVERITIES = {
  error: { word: 'error', colour: 'red', annotation: 'error' },
  warning: { word: 'warning', colour: 'magenta', annotation: 'warning' },
  interrupt: { word: 'stopped', colour: 'magenta', annotation: 'error' },
} as const;
const SOURCE_SHOWN = 160;
const NARROWEST = 30;

/** The one shape of every error and warning: message, place, source line, carets, and what to do. */
export function formatProblem(problem: Problem, severity: Severity, style: Style): string {
  const width = process.stderr.isTTY ? process.stderr.columns - 3 : 0;
  const [headline = '', ...more] = problem.message.split('\n').map(oneLine);
  const { word, colour } = SEVERITIES[severity];
  const label = style[colour](style.bold(`${word}:`));
  const [opening = '', ...rest] = wrap(headline, width - word.length).map(style.bold);
  const lines = [`${label} ${opening}`, ...[...rest, ...more].map((line) => `  ${line}`)];
  if (problem.location) lines.push(...sourceLines(problem.location, problem.mark, width, style));
  const advice = problem.hint ? problem.hint.split('\n').flatMap((line) => wrap(oneLine(line), width)) : [];
  lines.push(...advice.map((line) => `  ${line}`));
  return `${lines.join('\n')}\n`;
}

/** Writes a problem to stderr. With `annotate`, GitHub Actions also gets it as a note on the file's line. */
export function showProblem(problem: Problem, severity: Severity, annotate = onGitHub): void {
  if (annotate) {
    const { location, message } = problem;
    const place = location ? ` file=${escapeProperty(inWorkspace(location.file))},line=${location.line}` : '';
    output.writeUntouched(toBytes(`::${SEVERITIES[severity].annotation}${place}::${escapeData(message)}\n`));
  }
  output.write(formatProblem(problem, severity, styleFor('stderr')), 'stderr');
}

/** Text as the data of a workflow command. */
export function escapeData(text: string): string {
  return text.replace(/[%\r\n]/g, encodeURIComponent);
}

/** An annotation's path counts from the checkout, wherever the step runs. */
function inWorkspace(file: string): string {
  const path = relative(process.env.GITHUB_WORKSPACE ?? '.', file);
  return path.startsWith('..') ? file : path;
}

function escapeProperty(text: string): string {
  return text.replace(/[%\r\n:,]/g, encodeURIComponent);
}

function sourceLines({ file, line, text }: Location, mark: string | undefined, width: number, style: Style): string[] {
  const whole = oneLine(/@servers\b/.test(text) ? withoutPassword(text) : text).trim();
  // A line that wrapped would leave its carets under the wrong words.
  const room = width > NARROWEST ? Math.min(SOURCE_SHOWN, width - String(line).length - 4) : SOURCE_SHOWN;
  const at = mark ? indexOfMark(whole, oneLine(mark)) : -1;
  const from = whole.length > room ? Math.max(0, Math.min(at - Math.floor(room / 3), whole.length - room)) : 0;
  const shown = `${from ? '…' : ''}${whole.slice(from, from + room)}${whole.length > from + room ? '…' : ''}`;
  const lines = [`  ${style.cyan(`${oneLine(file)}:${line}`)}`];
  if (shown) lines.push(`  ${style.dim(`${line} │`)} ${shown}`);
  if (at === -1 || !mark) return lines;
  const start = at - from + (from ? 1 : 0);
  const carets = '^'.repeat(widthOf(shown.slice(start, start + mark.length)));
  const gutter = style.dim(`${' '.repeat(String(line).length)} │`);
  return [...lines, `  ${gutter} ${' '.repeat(widthOf(shown.slice(0, start)))}${style.red(carets)}`];
}

/** Prefers a place where the mark is a whole word: `t` is not the t of `@task`. */
function indexOfMark(line: string, mark: string): number {
  for (let at = line.indexOf(mark); at !== -1; at = line.indexOf(mark, at + 1)) {
    if (!/[\w@]/.test(line.charAt(at - 1)) && !/\w/.test(line.charAt(at + mark.length))) return at;
  }
  return /^\w+$/.test(mark) ? -1 : line.indexOf(mark);
}
