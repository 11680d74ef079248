import { type Assignment, parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../../base/problem.ts';
import { assignsDefault, buildsOnItself, expandsTilde, nameReadBy, writesOf } from '../../bash/commands.ts';
import { factsOf } from '../../bash/facts.ts';
import { type Code, locateAt } from '../../bash/listing.ts';
import { applyEdits, contains, type Edit, walk } from '../../bash/syntax.ts';

/** Which variables some bash reads, and which it sets without reading. */
export function variableUse(texts: string[]): { read: Set<string>; overwritten: Set<string> } {
  const { reads, replaces, locals } = factsOf(texts);
  return { read: new Set(reads), overwritten: new Set([...replaces, ...locals]) };
}

/** A top-level statement in which assignments that would replace one of these variables leave it as it is. */
export function keepingValues(text: string, names: string[]): string {
  if (!names.some((name) => factsOf(text).assigns.has(name))) return text;
  const edits: Edit[] = [];
  for (const node of lastingAssignments(parse(text))) {
    if (!names.includes(node.name) || buildsOnItself(node)) continue;
    const sameLines = node.text.replace(/[^\n]/g, '').replaceAll('\n', '\\\n');
    edits.push({ from: node.pos, to: node.end, text: `${node.name}="$${node.name}${sameLines}"` });
  }
  return applyEdits(text, edits);
}

/** A top-level statement in which `$0` and `$BASH_SOURCE` read `variable`, as the script that bash is given is not the user's file. */
export function withOwnPath(text: string, variable: string): string {
  const { reads } = factsOf(text);
  if (!reads.has('0') && !reads.has('BASH_SOURCE')) return text;
  const edits: Edit[] = [];
  walk(parse(text), (node) => {
    const [own] =
      /^\$(?:\{(?:0|BASH_SOURCE(?:\[0\])?)(?![\w[])|0|BASH_SOURCE\b)/.exec(text.slice(node.pos, node.end)) ?? [];
    if (!own || !/^(?:0|BASH_SOURCE)$/.test(nameReadBy(node) ?? '')) return node.type !== 'Function';
    edits.push({
      from: node.pos,
      to: node.pos + own.length,
      text: own.includes('{') ? `\${${variable}` : `\${${variable}}`,
    });
    return false;
  });
  return applyEdits(text, edits);
}

/** Top-level values that hold something of this machine's, which a server is unlikely to share. */
export function localValueWarnings(statements: Code[]): Problem[] {
  return statements.flatMap((code) =>
    valuesSetIn(parse(code.text)).flatMap(([name, node]) => {
      const mark = localReference(node);
      if (!mark) return [];
      return {
        message: `${name} gets this machine's ${mark}, and remote tasks are given that value`,
        hint: `For the server's own ${mark}, set ${name} in a "# @prelude" function, or inside the task.`,
        location: locateAt(code, node.pos),
        mark,
      };
    }),
  );
}

/** The lasting assignments, and each `${NAME:=value}`. */
function valuesSetIn(root: SyntaxNode): [name: string, node: SyntaxNode][] {
  const found = lastingAssignments(root).map((node): [string, SyntaxNode] => [node.name, node]);
  walk(root, (node) => {
    if (assignsDefault(node)) found.push([node.parameter, node]);
    return node.type !== 'Function' && node.type !== 'CommandExpansion';
  });
  return found;
}

function localReference(node: SyntaxNode): string | undefined {
  const name = ['HOME', 'PATH'].find((wanted) => contains(node, (part) => nameReadBy(part) === wanted));
  if (name) return `$${name}`;
  return contains(node, expandsTilde) ? '~' : undefined;
}

/** Leaves out those in functions and substitutions, and those that only last for one command. */
function lastingAssignments(root: SyntaxNode): Assignment[] {
  const found: Assignment[] = [];
  walk(root, (node) => {
    if (node.type !== 'Command') return node.type !== 'Function' && node.type !== 'Word';
    for (const { assignment, scope } of writesOf(node, false))
      if (assignment && scope === 'shell') found.push(assignment);
    return false;
  });
  return found;
}
