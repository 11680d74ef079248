import { type Location, Refusal } from '../../../base/problem.ts';
import type { Source } from '../../source.ts';

/** A piece of a value: text, or a `${NAME}` with what `${NAME:-default}` or `${NAME-default}` adds. */
export type ValuePart = string | { name: string; operator: ':-' | '-'; fallback: ValuePart[] };

export interface DotenvEntry {
  name: string;
  value: ValuePart[];
  /** Without the value, which may be a secret. */
  location: Location;
}

const BLANK_OR_COMMENT = /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y;
const NAME_AND_SIGN = /[^\S\n]*(?:export[^\S\n]+)?([\p{L}\p{N}_.-]+)[^\S\n]*=[^\S\n]*/uy;
const REFERENCE = String.raw`\$\{([A-Za-z_]\w*)(?:(:?-)((?:\$\{\w+\}|[^{}\n])*))?\}`;
const IN_DOUBLE_QUOTES = new RegExp(String.raw`\\[nrtfv"\\$]|${REFERENCE}`, 'g');
const WITHOUT_QUOTES = new RegExp(String.raw`\\\$(?=\{)|${REFERENCE}`, 'g');
const CONTROL_CHARACTERS: Record<string, string> = { n: '\n', r: '\r', t: '\t', f: '\f', v: '\v' };

/** Reads the `.env` of a Laravel or a Node project. */
export function parseDotenv(source: Source): DotenvEntry[] {
  const { text } = source;
  const entries: DotenvEntry[] = [];
  for (let at = 0; at < text.length; ) {
    const blank = matchAt(BLANK_OR_COMMENT, text, at);
    if (blank) {
      at += blank[0].length;
      continue;
    }
    const [start = '', name] = matchAt(NAME_AND_SIGN, text, at) ?? [];
    const location = { ...source.at(at), text: name ? `${name}=…` : '…' };
    if (!name) {
      const hint = 'Write NAME=value, and put a value of several lines in double quotes.';
      throw new Refusal({ message: `Line ${location.line} of ${location.file} is not NAME=value`, hint, location });
    }
    const read = readValue(text, at + start.length);
    if (!read) {
      const hint = 'Close the quote. Only a # comment may follow it.';
      throw new Refusal({ message: `The quotes around the value of ${name} do not match`, hint, location });
    }
    entries.push({ name, value: read.value, location });
    at = read.end;
  }
  return entries;
}

function readValue(text: string, start: number): { value: ValuePart[]; end: number } | undefined {
  const newline = text.indexOf('\n', start);
  const line = text.slice(start, newline === -1 ? undefined : newline);
  const quote = /^["'`]/.exec(line)?.[0];
  const closing = quote ? closingQuote(text, start, line) : undefined;
  if (closing !== undefined) {
    const inner = text.slice(start + 1, closing);
    const value = quote === "'" ? [inner] : splitValue(inner, quote === '"' ? IN_DOUBLE_QUOTES : WITHOUT_QUOTES);
    return { value, end: closing + 1 };
  }
  if (quote && quote !== '`') return undefined;
  const [beforeComment = ''] = line.split('#', 1);
  return { value: splitValue(beforeComment.trimEnd(), WITHOUT_QUOTES), end: start + line.length };
}

/** Where the quote that opens at `start` closes, with nothing after it but a comment. */
function closingQuote(text: string, start: number, firstLine: string): number | undefined {
  const quote = text.charAt(start);
  let at = start + 1;
  while (at < text.length && text[at] !== quote) at += quote === '"' && text[at] === '\\' ? 2 : 1;
  if (at < text.length && matchAt(BLANK_OR_COMMENT, text, at + 1)) return at;
  // Node's dotenv also takes a line with bare quotes inside, such as JSON in double quotes.
  const last = firstLine.trimEnd().length - 1;
  return at < start + last && firstLine[last] === quote ? start + last : undefined;
}

/** Cuts a value at the escapes and references that `special` finds. */
function splitValue(value: string, special: RegExp): ValuePart[] {
  const parts: ValuePart[] = [];
  let from = 0;
  for (const match of value.matchAll(special)) {
    const [whole, name, operator, fallback = ''] = match;
    parts.push(value.slice(from, match.index));
    if (name) parts.push({ name, operator: operator === ':-' ? ':-' : '-', fallback: splitValue(fallback, special) });
    else parts.push(CONTROL_CHARACTERS[whole.charAt(1)] ?? whole.charAt(1));
    from = match.index + whole.length;
  }
  return [...parts, value.slice(from)].filter((part) => part !== '');
}

function matchAt(sticky: RegExp, text: string, at: number): RegExpExecArray | null {
  sticky.lastIndex = at;
  return sticky.exec(text);
}
