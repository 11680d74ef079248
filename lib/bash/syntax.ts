import { forEachChild, type SyntaxNode } from 'unbash';

export interface Edit {
  from: number;
  to: number;
  text: string;
}

/** Visits a node and everything below it. Returning false leaves a node's children out. */
export function walk(node: SyntaxNode, visit: (node: SyntaxNode) => unknown): void {
  if (visit(node) !== false) forEachChild(node, (child) => walk(child, visit));
}

export function contains(root: SyntaxNode, matches: (node: SyntaxNode) => boolean): boolean {
  let found = false;
  walk(root, (node) => {
    found ||= matches(node);
    return !found;
  });
  return found;
}

/** What is inside a node, less the statements of its blocks and substitutions. */
export function partsOf(root: SyntaxNode): SyntaxNode[] {
  const parts: SyntaxNode[] = [];
  walk(root, (node) => parts.push(node) && node.type !== 'CompoundList' && node.type !== 'Script');
  return parts;
}

/** A node's own `end` stops before the bodies of its heredocs. */
export function endWithHeredocs(root: SyntaxNode): number {
  let end = root.end;
  walk(root, (node) => {
    if (node.type === 'HereDoc') end = Math.max(end, (node.closing ?? node.body).end);
    return node.type !== 'Word' && node.type !== 'HereDoc';
  });
  return end;
}

/** Applies edits that do not overlap. */
export function applyEdits(source: string, edits: Edit[]): string {
  let result = '';
  let from = 0;
  for (const edit of edits.toSorted((a, b) => a.from - b.from)) {
    result += source.slice(from, edit.from) + edit.text;
    from = edit.to;
  }
  return result + source.slice(from);
}

export function isLoop({ type }: SyntaxNode): boolean {
  return type === 'For' || type === 'ArithmeticFor' || type === 'While' || type === 'Select';
}

export function isSubstitution({ type }: SyntaxNode): boolean {
  return type === 'CommandExpansion' || type === 'ProcessSubstitution';
}
