import { type Location, type Problem, Refusal } from '../../base/problem.ts';
import { HOOK_KINDS } from '../model.ts';
import type { Source } from '../source.ts';
import { endOfArguments, searchCode } from './php-text.ts';

export interface Token {
  kind: 'text' | 'comment' | 'echo' | 'php' | 'hook' | 'directive';
  /** A directive's or a hook's name. */
  name: string;
  /** The text itself; the PHP inside; or a directive's arguments, brackets included. */
  content: string;
  from: number;
  to: number;
}

/** The control directives that open a block. Each is closed by its name after `end`. */
export const CONTROLS = ['if', 'unless', 'foreach', 'for', 'while'];
export const CONTROL_ENDS = CONTROLS.map((name) => `end${name}`);

const HOOKS = HOOK_KINDS.join('|');
const WITH_ARGUMENTS = `servers|task|story|macro|import|include|set|option|elseif|${CONTROLS.join('|')}`;
// As in Envoy, whatever follows the name of a closing directive is text, and the control ones may follow a letter.
const NEXT = new RegExp(
  [
    String.raw`(?<comment>\{\{--)`,
    String.raw`(?<echo>@?\{\{)`,
    String.raw`(?<php><\?(?:php\b|=)|(?<!\w)@(?:setup|php)(?![\w./-]))`,
    String.raw`(?<!\w)@(?<hook>${HOOKS})(?![\w./-])`,
    String.raw`(?<!\w)@(?<called>${WITH_ARGUMENTS})(?=\s*\()`,
    String.raw`@(?<bare>end(?:if|foreach|for|while)|(?<!\w@)(?:end(?:unless|task|story|macro|setup|php)|else\b))`,
  ].join('|'),
  'g',
);

/** Cuts a Blade file into tokens that cover all of it. */
export function tokenize(source: Source): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  let from = 0;
  const addText = (to: number) => {
    if (to > from) tokens.push({ kind: 'text', name: '', content: text.slice(from, to), from, to });
  };
  const next = new RegExp(NEXT);
  const reader = new TokenReader(source);
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const token = reader.read(match);
    if (!token) continue;
    addText(match.index);
    tokens.push(token);
    from = token.to;
    next.lastIndex = token.to;
  }
  addText(text.length);
  return tokens;
}

/** PHP only notices a missing `@endif` at the end of the file. This turns that error into one at the `@if`. */
export function unclosedControl(source: Source, tokens: Token[], { message }: Problem): Problem | undefined {
  const open: Token[] = [];
  for (const token of tokens.filter(({ kind }) => kind === 'directive')) {
    if (CONTROLS.includes(token.name)) open.push(token);
    else if (token.name === `end${open.at(-1)?.name}`) open.pop();
  }
  const last = message.includes('end of file') ? open.at(-1) : undefined;
  return last && neverClosed(source.at(last.from), `@${last.name}`, `@end${last.name}`);
}

function neverClosed(location: Location, mark: string, missing: string): Problem {
  return { message: `This ${mark} is never closed`, hint: `It lacks ${missing}.`, location, mark };
}

/** What starts a token, such as `{{` or `@task`. */
interface OpeningMark {
  mark: string;
  from: number;
  to: number;
}

type ClosingMark = [from: number, to: number];

class TokenReader {
  readonly #source: Source;
  /** Endings that the rest of the file is known not to have. */
  readonly #absent = new Set<string>();

  constructor(source: Source) {
    this.#source = source;
  }

  /** Gives nothing for what only looks like the start of a token. */
  read(match: RegExpExecArray): Token | undefined {
    const { comment, php, hook, called, bare } = match.groups ?? {};
    const opening = { mark: match[0], from: match.index, to: match.index + match[0].length };
    if (bare) return this.#token('directive', bare, opening, [opening.to, opening.to]);
    if (called) return this.#withArguments('directive', called, opening);
    if (php === '@php' && this.#source.text[opening.to] === '(') return this.#withArguments('php', '', opening);
    if (php) return this.#phpBlock(opening);
    if (hook) return this.#hook(hook, opening);
    return comment ? this.#comment(opening) : this.#echo(opening);
  }

  #withArguments(kind: Token['kind'], name: string, opening: OpeningMark): Token {
    const end = endOfArguments(this.#source.text, opening.to);
    if (end === -1) throw this.#unclosed(opening, 'a closing bracket or quote');
    return this.#token(kind, name, opening, [end, end]);
  }

  #phpBlock(opening: OpeningMark): Token {
    const { mark } = opening;
    const { length } = this.#source.text;
    const closing = this.#endOfPhp(opening.to);
    if (!closing && mark.startsWith('@')) throw this.#unclosed(opening, `@end${mark.slice(1)}`);
    return this.#token('php', mark === '<?=' ? 'echo' : '', opening, closing ?? [length, length]);
  }

  #hook(name: string, opening: OpeningMark): Token | undefined {
    const closing = this.#find(`@end(?:${HOOKS})`, opening.to);
    if (closing) return this.#token('hook', name, opening, closing);
    const isAloneOnItsLine = /^[ \t]*@\w+$/.test(this.#source.at(opening.from).text);
    if (isAloneOnItsLine) throw this.#unclosed(opening, `@end${name}`);
    return undefined;
  }

  #comment(opening: OpeningMark): Token | undefined {
    const closing = this.#find(String.raw`--\}\}`, opening.to);
    return closing && this.#token('comment', '', opening, closing);
  }

  #echo(opening: OpeningMark): Token | undefined {
    const closing = this.#find(String.raw`\}\}`, opening.to);
    if (!closing || closing[0] === opening.to) return undefined;
    if (opening.mark === '{{') return this.#token('echo', '', opening, closing);
    // `@{{ x }}` stands for `{{ x }}`.
    const content = this.#source.text.slice(opening.from + 1, closing[1]);
    return { ...this.#token('text', '', opening, closing), content };
  }

  #token(kind: Token['kind'], name: string, opening: OpeningMark, [closingFrom, to]: ClosingMark): Token {
    return { kind, name, content: this.#source.text.slice(opening.to, closingFrom), from: opening.from, to };
  }

  #endOfPhp(start: number): ClosingMark | undefined {
    const { text } = this.#source;
    const directive = this.#find('@end(?:setup|php)', start);
    const tag = searchCode(text.slice(0, directive?.[0]), start, /\?>/);
    return tag === -1 ? directive : [tag, tag + 2];
  }

  #find(pattern: string, from: number): ClosingMark | undefined {
    const search = new RegExp(pattern, 'g');
    search.lastIndex = from;
    const match = this.#absent.has(pattern) ? null : search.exec(this.#source.text);
    if (!match) this.#absent.add(pattern);
    return match ? [match.index, search.lastIndex] : undefined;
  }

  #unclosed({ from, mark }: OpeningMark, missing: string): Refusal {
    return new Refusal(neverClosed(this.#source.at(from), mark, missing));
  }
}
