import type { Statement, SyntaxNode } from 'unbash';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { closest } from '../../base/suggest.ts';
import { contains } from '../../bash/syntax.ts';
import { HOOK_KINDS } from '../model.ts';
import type { Source } from '../source.ts';
import { namesRecipes } from './recipes/files.ts';
import { splitWords, type Word } from './words.ts';

const FIRST_NAMES = [
  'servers',
  'task',
  'macro',
  'endmacro',
  'option',
  'upload',
  'secret',
  'import',
  ...HOOK_KINDS,
] as const;
/**
 * Files that predate these annotations may have comments that start much like them. So a slip in one of these names
 * counts only if the rest of the line has the annotation's shape too.
 */
const LATER_SHAPES = {
  prelude: /^\s*(?:on\s*[=:].*)?$/,
  dotenv: /^\s+(?:"[^"]*"|\S*[./$]\S*|\S*env)(?:\s+(?:optional|export))*\s*$/,
  download: /^(?=.*[./$~])(?:\s+(?:"[^"]*"|'[^']*'|\S*[^\s.])){2}(?:\s+exclude[=:].*)?\s*$/,
  recipe: { test: namesRecipes },
};
const LATER_NAMES = Object.keys(LATER_SHAPES) as (keyof typeof LATER_SHAPES)[];
const NAMES = [...FIRST_NAMES, ...LATER_NAMES];
/** Four or more plain words, none of them ours: a comment, even after one of those names. */
const SENTENCE = /^(?!.*\b(?:exclude|delete|optional|export)\b)(?:\s+\p{L}[\p{L}'-]*[,.]?){4,}\s*$/u;
/** Two or three plain words. With one of `FUNCTION_WORDS` among them, they are not the paths of a download. */
const PHRASE = /^(?:\s+\p{L}[\p{L}'-]*,?){2,3}[.:!]?\s*$/u;
const FUNCTION_WORDS =
  'the a an this that these those it its them all any our your my some from to for of with and first later';
/** Words and tools in their own right, one slip from an annotation. */
const NOT_SLIPS = ['preclude', 'downloaded', 'downloader', 'dotenvx'];
const NODES_WITHOUT_ANNOTATIONS = ['Function', 'Word', 'HereDocBody', 'Assignment'];

export interface Annotation {
  name: (typeof NAMES)[number];
  words: Word[];
  description: string;
  location: Location;
  /** The lines of a macro up to its `@endmacro`. */
  block: { words: Word[]; location: Location }[];
}

interface CommentLine {
  number: number;
  /** After the `#`; absent on a blank line. */
  comment?: string;
  name?: Annotation['name'];
  rest?: string;
}

/** The annotations between two top-level statements, where there is nothing but comments and blank lines. */
export function readAnnotations(source: Source, from: number, to: number, problems: Problem[]): Annotation[] {
  const gap = source.text.slice(from, to);
  if (!gap.includes('@')) return [];
  const first = source.lineOf(from);
  const startsMidLine = from > 0 && source.text[from - 1] !== '\n';
  const lines = gap.split('\n').map((text, index) => {
    const number = first + index;
    if (index === 0 && startsMidLine) return { number };
    return collecting(problems, () => readLine(text, number, source)) ?? { number };
  });

  const annotations: Annotation[] = [];
  for (let index = 0; index < lines.length; index++) {
    const { name, number, rest = '' } = lines[index] as CommentLine;
    if (!name) continue;
    const start = index;
    const end = name === 'macro' ? findEndOfMacro(lines, start) : undefined;
    index = end ?? index;
    collecting(problems, () => {
      const location = source.line(number);
      const { words, comment } = splitWords(rest, location);
      const around = [plainComments(lines, start, -1), name === 'task' ? plainComments(lines, start, 1) : []];
      const description = name === 'option' ? comment : around.flat().join(' ') || comment;
      const block = lines.slice(start + 1, end ?? 0).map((line) => {
        const at = source.line(line.number);
        return { words: splitWords(line.comment ?? '', at).words, location: at };
      });
      annotations.push({ name, words, description, location, block });
    });
  }
  return annotations;
}

/** Annotations inside a top-level `if`, loop or group. Passing over one could run a task on the wrong machine. */
export function buriedAnnotations(statement: Statement, source: Source): Problem[] {
  const lines = [...source.text.slice(statement.pos, statement.end).matchAll(/(?<=\n)[ \t]*#[ \t]*@([\w-]+)(.*)/g)];
  return lines.flatMap(({ 1: name = '', 2: rest = '', index }) => {
    const at = statement.pos + index;
    const hides = (node: SyntaxNode) =>
      NODES_WITHOUT_ANNOTATIONS.includes(node.type) && node.pos <= at && at < node.end;
    if (!NAMES.some((known) => known === name) || isProse(name, rest) || contains(statement, hides)) return [];
    const hint =
      'Annotations are read before anything runs. Move it out, and let a variable decide, as in: # @servers web=$TARGET';
    return { message: `This @${name} is inside a block`, hint, location: source.at(at), mark: `@${name}` };
  });
}

function readLine(text: string, number: number, source: Source): CommentLine {
  const comment = /^\s*#(.*)$/s.exec(text)?.[1];
  const [, space, typed, rest] = /^\s*@(\s*)([A-Za-z][\w-]*)(.*)$/s.exec(comment ?? '') ?? [];
  if (!typed) return { number, comment };
  if (isProse(typed, rest ?? '')) return { number, comment };
  const name = NAMES.find((known) => known === typed);
  if (name || space) return { number, comment, name, rest };

  const meant = annotationMeant(typed, rest ?? '');
  if (!meant) return { number, comment };
  throw new Refusal({
    message: `Unknown annotation @${typed}`,
    hint: `Did you mean @${meant}?`,
    location: source.line(number),
    mark: `@${typed}`,
  });
}

/** Whether a line that starts with one of the later names is a comment, as it was for earlier releases. */
function isProse(name: string, rest: string): boolean {
  if (!Object.hasOwn(LATER_SHAPES, name)) return false;
  if (name === 'recipe') return rest.trim() !== '' && !namesRecipes(withoutRemark(rest));
  if (SENTENCE.test(rest)) return true;
  const words = rest.toLowerCase().match(/[\p{L}'-]+/gu) ?? [];
  return name === 'download' && PHRASE.test(rest) && words.some((word) => FUNCTION_WORDS.split(' ').includes(word));
}

function withoutRemark(rest: string): string {
  return rest.replace(/\s#.*/s, '');
}

function annotationMeant(typed: string, rest: string): string | undefined {
  // Two slips in a long name still count, but `@access` is not `@success`.
  const long = FIRST_NAMES.filter((known) => known.length > 6 && known[0] === typed[0]);
  const later = NOT_SLIPS.includes(typed) ? [] : LATER_NAMES.filter((name) => closest(typed, [name], 1));
  const shaped = later.filter((name) => LATER_SHAPES[name].test(withoutRemark(rest)));
  return closest(typed, [...FIRST_NAMES, ...shaped], 1) ?? closest(typed, long, 2);
}

function findEndOfMacro(lines: CommentLine[], start: number): number | undefined {
  let index = start + 1;
  while (index < lines.length && !lines[index]?.name) index++;
  return lines[index]?.name === 'endmacro' ? index : undefined;
}

/** The prose directly above or below a line, passing over the annotations that go with a task. */
function plainComments(lines: CommentLine[], start: number, step: 1 | -1): string[] {
  const found: string[] = [];
  for (let index = start + step; ; index += step) {
    const { comment, name } = lines[index] ?? {};
    const endsProse = comment === undefined || (name && name !== 'upload' && name !== 'download');
    if (endsProse) return step === 1 ? found : found.reverse();
    if (/[\p{L}\p{N}]/u.test(comment) && !/^(?:!|\s*@|\s*shellcheck\s)/.test(comment)) found.push(comment.trim());
  }
}
