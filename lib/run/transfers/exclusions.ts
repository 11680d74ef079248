import { type Bytes, toText } from '../../base/bytes.ts';
import { globExpression, matchesAny, tokensOf } from './globs.ts';
import { TransferError } from './transfer-error.ts';

interface Exclusion {
  /** Without a slash at either end. */
  glob: string;
  /** Matched against the path from FROM, rather than against a name at any depth. */
  isPath: boolean;
}

/** The globs of `exclude:`. One that cannot be read, or could never match, is an error. */
export class Exclusions {
  readonly #exclusions: Exclusion[];
  readonly #covered: RegExp[];
  readonly #enteredFolders: RegExp[];

  constructor(globs: string[]) {
    for (const glob of globs) checkGlob(glob);
    this.#exclusions = globs.map(readExclusion).filter(({ glob }) => glob);
    this.#covered = this.#exclusions.map(({ glob, isPath }) =>
      globExpression(glob, isPath ? '^' : '(?:^|/)', '(?:/|$)'),
    );
    this.#enteredFolders = this.#exclusions.flatMap(({ glob }) => foldersOf(glob)).map((glob) => globExpression(glob));
  }

  /** Whether this path from FROM matches, or a folder above it does. */
  covers(path: Bytes): boolean {
    return this.#covered.length > 0 && matchesAny(this.#covered, toText(path));
  }

  /** Whether a glob names this path on its way to something inside it, as `storage/*` names `storage`. */
  leadsThrough(path: Bytes): boolean {
    return this.#enteredFolders.length > 0 && matchesAny(this.#enteredFolders, toText(path));
  }

  /** A test with which `find .` can pass over excluded things. It may match less than `covers`, and never more. */
  findTest(): string[] {
    const tests = this.#portable().map(({ glob, isPath }) => {
      if (!isPath) return ['-name', glob, '!', '-path', '.'];
      // To find, a * also matches a slash, so whatever lies deeper than the glob is ruled out.
      const deeper = `.${'/*'.repeat(glob.split('/').length + 1)}`;
      return ['-path', `./${glob}`, '!', '-path', deeper];
    });
    return tests.flatMap((test, index) => (index === 0 ? test : ['-o', ...test]));
  }

  /** Those that every tool reads as we do, in any locale. */
  #portable(): Exclusion[] {
    return this.#exclusions.filter(({ glob }) => !/[?[\\]|\*\*/.test(glob));
  }
}

function readExclusion(written: string): Exclusion {
  const path = written
    .replace(/\/(?:\.?\/)*(?:\.$)?/g, '/')
    .replace(/\/$/, '')
    .replace(/\/\*\*$/, '/*');
  const name = /^(?:\*\*\/)?([^/]*)$/.exec(path)?.[1];
  if (name !== undefined) return { glob: name, isPath: false };
  return { glob: path.replace(/^\.?\//, ''), isPath: true };
}

/** `a` and `a/b` for `a/b/c`. One that ends in `**` would name every folder, and is left out. */
function foldersOf(glob: string): string[] {
  const names = glob.split('/');
  return names.slice(0, -1).flatMap((name, index) => (name === '**' ? [] : names.slice(0, index + 1).join('/')));
}

/** Each of these would match nothing, and `delete` would then remove what was meant to stay. */
function checkGlob(glob: string): void {
  const fail = (hint: string) => new TransferError(`${glob} is not a glob that exclude can use`, { hint });
  const tokens = tokensOf(glob);
  if (tokens.includes('[') || tokens.lastIndexOf('{') > tokens.lastIndexOf('}')) {
    throw fail(
      'A comma always ends a glob, so write *.log,*.db for *.{log,db}. For the character itself, write [{] or [[].',
    );
  }
  if (glob.startsWith('!') || glob.includes('/!(')) {
    throw fail(
      'A glob cannot make an exception to another, so name only what is left out. For the character itself, write \\!.',
    );
  }
  if (glob.split('/').includes('..')) throw fail('Give the path from inside the folder that is copied, with no "..".');
}
