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
  const addText = (to: number) =>
    to > from && tokens.push({ kind: 'text', name: '', content: text.slice(from, to), from, to });
  const next = new RegExp(NEXT);
  const reader = new TokenReader(source);
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const token = reader.read(match);
    if (!token) continue;
    addText(match.index);
    tokens.push(token);
    from = next.lastIndex = token.to;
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

class TokenReader {
  readonly #source: Source;
  /** Endings that the rest of the file is known not to have. */
  readonly #absent = new Set<string>();

  constructor(source: Source) {
    this.#source = source;
  }

  /** Gives nothing for what only looks like the start of a token. */
  read(match: RegExpExecArray): Token | undefined {
    const { text } = this.#source;
    const { comment, echo, php, hook, called, bare } = match.groups ?? {};
    const [from, start] = [match.index, match.index + match[0].length];
    const token = (kind: Token['kind'], name: string, end: number, to: number): Token => {
      return { kind, name, content: text.slice(start, end), from, to };
    };
    if (bare) return token('directive', bare, start, start);
    if (called || (php === '@php' && text[start] === '(')) {
      const end = endOfArguments(text, start);
      if (end === -1) throw this.#unclosed(from, match[0], 'a closing bracket or quote');
      return token(called ? 'directive' : 'php', called ?? '', end, end);
    }
    if (php) {
      const [end, to] = this.#endOfPhp(start) ?? [text.length, text.length];
      if (end === text.length && php.startsWith('@')) throw this.#unclosed(from, php, `@end${php.slice(1)}`);
      return php === '<?=' ? token('php', 'echo', end, to) : token('php', '', end, to);
    }
    const ending = this.#find(hook ? `@end(?:${HOOKS})` : comment ? String.raw`--\}\}` : String.raw`\}\}`, start);
    if (!ending && hook && /^[ \t]*@\w+$/.test(this.#source.at(from).text))
      throw this.#unclosed(from, `@${hook}`, `@end${hook}`);
    if (!ending || (echo && ending[0] === start)) return undefined;
    if (echo === '@{{') return { ...token('text', '', ...ending), content: text.slice(from + 1, ending[1]) };
    return token(hook ? 'hook' : comment ? 'comment' : 'echo', hook ?? '', ...ending);
  }

  #endOfPhp(start: number): [number, number] | undefined {
    const { text } = this.#source;
    const directive = this.#find('@end(?:setup|php)', start);
    const tag = searchCode(text.slice(0, directive?.[0]), start, /\?>/);
    return tag === -1 ? directive : [tag, tag + 2];
  }

  #find(pattern: string, from: number): [start: number, end: number] | undefined {
    const search = new RegExp(pattern, 'g');
    search.lastIndex = from;
    const match = this.#absent.has(pattern) ? null : search.exec(this.#source.text);
    if (!match) this.#absent.add(pattern);
    return match ? [match.index, search.lastIndex] : undefined;
  }

  #unclosed(at: number, mark: string, missing: string): Refusal {
    return new Refusal(neverClosed(this.#source.at(at), mark, missing));
  }
}
