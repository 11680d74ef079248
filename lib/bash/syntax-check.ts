import { parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../base/problem.ts';
import { type Code, locateAt } from './listing.ts';
import { walk } from './syntax.ts';

/** What bash will stumble over in a task's body. Only a rendered one can have any: a Scotty.sh is parsed whole. */
export function findSyntaxProblem(code: Code): Problem | undefined {
  const tree = parse(code.text);
  const at = (position: number) => locateAt(code, Math.min(position, code.text.trimEnd().length));
  const [error] = tree.errors ?? [];
  const heredoc = unclosedHeredoc(tree);
  if (!heredoc) return error && { message: `Bash syntax error: ${error.message}`, location: at(error.pos) };
  const ending = heredoc.delimiter?.value ?? '';
  const hint = `Put ${ending} on a line of its own. A directive at the end of a line joins the next one to it.`;
  return {
    message: `This heredoc never ends: no line holds only ${ending}`,
    hint: swallowsCommands(code) ? hint : undefined,
    location: at(heredoc.pos),
  };
}

/** Whether bash would take later commands for a heredoc's text, and report success without running them. */
export function swallowsCommands({ text }: Code): boolean {
  const heredoc = unclosedHeredoc(parse(text));
  return heredoc !== undefined && text.slice(heredoc.body.pos).includes(heredoc.delimiter?.value ?? '');
}

export function unclosedHeredoc(tree: SyntaxNode): Extract<SyntaxNode, { type: 'HereDoc' }> | undefined {
  let found: ReturnType<typeof unclosedHeredoc>;
  walk(tree, (node) => {
    if (node.type === 'HereDoc' && !node.closing) found ??= node;
  });
  return found;
}
