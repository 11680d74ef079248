// A top-level `: "${NAME:?hint}"` is how a file, and above all a recipe, asks for a setting.
import { parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../../../base/problem.ts';
import { factsOf } from '../../../bash/facts.ts';
import { applyEdits, type Edit, isSubstitution, partsOf, walk } from '../../../bash/syntax.ts';

/** A top-level statement in which such a line fails without bash's own message. */
export function withQuietRequirements(text: string): string {
  if (!factsOf(text).calls.has(':')) return text;
  const edits: Edit[] = [];
  walk(parse(text), (node) => {
    if (requirementOf(node))
      edits.push(
        { from: node.pos, to: node.pos, text: '{ ' },
        { from: node.end, to: node.end, text: '; } 2>/dev/null' },
      );
    return node.type !== 'Command' && node.type !== 'Function';
  });
  return applyEdits(text, edits);
}

/** What to say instead, if the command at which a top level has failed is such a line. */
export function missingSetting(command: string): Problem | undefined {
  const node = parse(command).commands[0]?.command;
  const required = node && requirementOf(node);
  return required && { message: `The setting ${required.name} is missing`, hint: required.hint, mark: required.name };
}

function requirementOf(node: SyntaxNode): { name: string; hint?: string } | undefined {
  if (node.type !== 'Command' || node.name?.value !== ':' || node.redirects.length > 0) return undefined;
  const parts = partsOf(node);
  const [expansion, ...others] = parts.filter((part) => part.type.endsWith('Expansion') || isSubstitution(part));
  if (expansion?.type !== 'ParameterExpansion' || others.length > 0) return undefined;
  const { parameter, operation } = expansion;
  if (operation?.type !== 'Default' || !operation.operator.endsWith('?')) return undefined;
  return { name: parameter, hint: operation.operand.value || undefined };
}
