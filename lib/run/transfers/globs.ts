import { TransferError } from './transfer-error.ts';

// Globs are matched here and not by a server's tools, so that they mean the same everywhere.

const TOKEN = /(?<=^|\/)\*\*\/|\*+|\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|\\.|./gsu;
const CHARACTER_CLASSES: Record<string, string> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  digit: '0-9',
  lower: 'a-z',
  space: '\\s',
  upper: 'A-Z',
  xdigit: '0-9A-Fa-f',
};

/** A glob cut into its wildcards, its sets in brackets and its single characters. */
export function tokensOf(glob: string): string[] {
  return glob.match(TOKEN) ?? [];
}

export function hasWildcard(glob: string): boolean {
  return tokensOf(glob).some((token) => /^(?:[*?]|\[.)/s.test(token));
}

/** The folder in a glob that comes before its last name and before any wildcard. */
export function plainFolderOf(glob: string): string {
  const names = glob.replace(/\/+$/, '').split('/').slice(0, -1);
  const wild = names.findIndex(hasWildcard);
  return (wild === -1 ? names : names.slice(0, wild)).join('/');
}

/** The regular expression for a glob, between `before` and `after`. By default it matches a whole path. */
export function globExpression(glob: string, before = '^', after = '$'): RegExp {
  try {
    return new RegExp(before + tokensOf(glob.normalize()).map(translate).join('') + after, 'su');
  } catch {
    throw new TransferError(`${glob} is not a glob that Scotty can read`);
  }
}

/** macOS may store an accent apart from its letter, so both forms are tried. */
export function matchesAny(expressions: RegExp[], text: string): boolean {
  const composed = text.normalize();
  return expressions.some((expression) => expression.test(composed) || expression.test(text));
}

function translate(token: string): string {
  if (token === '**/') return '(?:.*/)?';
  if (token.startsWith('*')) return '[^/]*';
  if (token === '?') return '[^/]';
  if (token.length > 2 && token.startsWith('[')) return `(?!/)${translateSet(token.slice(1, -1))}`;
  return token.replace(/^\\(?=.)/su, '').replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
}

function translateSet(set: string): string {
  const members = set.replace(/^!/, '^').replace(/\[:(\w+):\]|[\\[\]]/g, (found, name?: string) => {
    // An unknown class is left as it is, which makes the expression invalid.
    return name ? (CHARACTER_CLASSES[name] ?? found) : `\\${found}`;
  });
  return `[${members}]`;
}
