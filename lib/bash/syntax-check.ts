import { parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../base/problem.ts';
import { type Code, locateAt } from './listing.ts';
import { walk } from './syntax.ts';

export interface Flaw extends Problem {
  /** Bash would take later commands for a heredoc's text, and report success without running them. */
  hidesCommands?: boolean;
}

/** What bash will stumble over in a task's body. Only a rendered one can have any: a Scotty.sh is parsed whole. */
export function findFlaw(code: Code): Flaw | undefined {
  const { text } = code;
  const tree = parse(text);
  const at = (position: number) => locateAt(code, Math.min(position, text.trimEnd().length));
  const [error] = tree.errors ?? [];
  const heredoc = unclosedHeredoc(tree);
  if (!heredoc) return error && { message: `Bash syntax error: ${error.message}`, location: at(error.pos) };
  const ending = heredoc.delimiter?.value ?? '';
  const hidesCommands = text.slice(heredoc.body.pos).includes(ending);
  return {
    message: `This heredoc never ends: no line holds only ${ending}`,
    hint: hidesCommands
      ? `Put ${ending} on a line of its own. A directive at the end of a line joins the next one to it.`
      : undefined,
    location: at(heredoc.pos),
    hidesCommands,
  };
}

export function unclosedHeredoc(tree: SyntaxNode): Extract<SyntaxNode, { type: 'HereDoc' }> | undefined {
  let found: ReturnType<typeof unclosedHeredoc>;
  walk(tree, (node) => {
    if (node.type === 'HereDoc' && !node.closing) found ??= node;
  });
  return found;
}
