import { type Bytes, toText } from '../../base/bytes.ts';
import { TransferError } from './transfer-error.ts';

interface Glob {
  /** Without a slash at either end. */
  pattern: string;
  /** Matched against the path from FROM, rather than against a name at any depth. */
  isPath: boolean;
}

const GLOB_PART = /(?<=^|\/)\*\*\/|\*+|\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|\\.|./gsu;
const CHARACTER_CLASSES: Record<string, string> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  digit: '0-9',
  lower: 'a-z',
  space: '\\s',
  upper: 'A-Z',
  xdigit: '0-9A-Fa-f',
};

/** The globs of `exclude:`. They are matched here, so that they mean the same whichever tools a server has. */
export class Exclusions {
  readonly #globs: Glob[];
  readonly #expressions: RegExp[];

  constructor(patterns: string[]) {
    this.#globs = patterns.map(readGlob).filter(({ pattern }) => pattern);
    this.#expressions = this.#globs.map(toExpression);
  }

  /** Whether this path from FROM matches, or a folder above it does. */
  covers(path: Bytes): boolean {
    if (this.#expressions.length === 0) return false;
    const text = toText(path);
    // macOS may store an accent apart from its letter.
    const composed = text.normalize();
    return this.#expressions.some((expression) => expression.test(composed) || expression.test(text));
  }

  /** A test with which `find .` can pass over excluded things. It may match less than `covers`, and never more. */
  findTest(): string[] {
    const tests = this.#plainGlobs().map(({ pattern, isPath }) => {
      if (!isPath) return ['-name', pattern, '!', '-path', '.'];
      // To find, a * also matches a slash, so whatever lies deeper than the glob is ruled out.
      const deeper = `.${'/*'.repeat(pattern.split('/').length + 1)}`;
      return ['-path', `./${pattern}`, '!', '-path', deeper];
    });
    return tests.flatMap((test, index) => (index === 0 ? test : ['-o', ...test]));
  }

  /** Those that every tool reads as we do, in any locale. */
  #plainGlobs(): Glob[] {
    return this.#globs.filter(({ pattern }) => !/[?[\\]|\*\*/.test(pattern));
  }
}

/** Refuses a glob that cannot be read. */
export function checkGlobs(patterns: string[]): void {
  for (const pattern of patterns) toExpression(readGlob(pattern));
}

function readGlob(written: string): Glob {
  const path = written
    .replace(/\/+/g, '/')
    .replace(/\/$/, '')
    .replace(/\/\*\*$/, '/*');
  const name = /^(?:\*\*\/)?([^/]*)$/.exec(path)?.[1];
  if (name !== undefined) return { pattern: name, isPath: false };
  return { pattern: path.replace(/^(?:\.?\/)+/, ''), isPath: true };
}

function toExpression({ pattern, isPath }: Glob): RegExp {
  refuseUnclosed(pattern);
  const source = pattern.normalize().replace(GLOB_PART, translate);
  try {
    return new RegExp(`${isPath ? '^' : '(?:^|/)'}${source}(?:/|$)`, 'su');
  } catch {
    throw new TransferError(`${pattern} is not a glob that exclude can use`);
  }
}

/** Half of `*.{log,db}` would match nothing, and `delete` would remove what was meant to stay. */
function refuseUnclosed(pattern: string): void {
  const parts: string[] = pattern.match(GLOB_PART) ?? [];
  if (!parts.includes('[') && parts.lastIndexOf('{') <= parts.lastIndexOf('}')) return;
  throw new TransferError(`${pattern} is not a glob that exclude can use`, {
    hint: 'A comma always ends a glob, so write *.log,*.db for *.{log,db}. For the character itself, write [{] or [[].',
  });
}

function translate(part: string): string {
  if (part === '**/') return '(?:.*/)?';
  if (part.startsWith('*')) return '[^/]*';
  if (part === '?') return '[^/]';
  if (part.length > 2 && part.startsWith('[')) return `(?!/)${translateSet(part.slice(1, -1))}`;
  return part.replace(/^\\(?=.)/su, '').replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
}

function translateSet(set: string): string {
  const members = set.replace(/^!/, '^').replace(/\[:(\w+):\]|[\\[\]]/g, (found, name?: string) => {
    // An unknown class is left as it is, which makes the expression invalid.
    return name ? (CHARACTER_CLASSES[name] ?? found) : `\\${found}`;
  });
  return `[${members}]`;
}
