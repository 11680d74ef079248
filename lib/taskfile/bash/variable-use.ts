import { type Assignment, type Command, parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../../base/problem.ts';
import { type Code, locateAt } from '../../bash/listing.ts';
import { applyEdits, contains, type Edit, walk } from '../../bash/syntax.ts';
import type { Variable } from '../../bash/variables.ts';
import { VARIABLE_NAME } from '../attributes.ts';

const DECLARERS = ['export', 'declare', 'typeset', 'readonly'];

/** Which variables some bash reads, and which it sets without reading. */
export function variableUse(texts: string[]): { read: Set<string>; overwritten: Set<string> } {
  const use = { read: new Set<string>(), overwritten: new Set<string>() };
  for (const text of texts) {
    walk(parse(text), (node) => {
      const name = nameReadBy(node);
      if (name) use.read.add(name);
      if (node.type === 'Assignment' && !readsItself(node)) use.overwritten.add(node.name);
    });
  }
  return use;
}

/** A top-level statement in which assignments that would replace one of these variables leave it as it is. */
export function keepingValues(text: string, names: string[]): string {
  if (!names.some((name) => text.includes(name))) return text;
  const edits: Edit[] = [];
  for (const node of lastingAssignments(parse(text))) {
    if (!names.includes(node.name) || readsItself(node)) continue;
    const sameLines = node.text.replace(/[^\n]/g, '').replaceAll('\n', '\\\n');
    edits.push({ from: node.pos, to: node.end, text: `${node.name}="$${node.name}${sameLines}"` });
  }
  return applyEdits(text, edits);
}

/** A top-level statement in which `$0` and `$BASH_SOURCE` read `variable`, as the script that bash is given has no file. */
export function withOwnPath(text: string, variable: string): string {
  if (!/BASH_SOURCE|\$\{?0/.test(text)) return text;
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

/** The variables that one executed command gives a value, and those that it exports. */
export function namesSetBy(command: string): { assigned: string[]; exported: string[] } {
  const tree = parse(command);
  const assigned = lastingAssignments(tree).map(({ name }) => name);
  const exported: string[] = [];
  // Bash tells a loop by its first line alone, which does not parse.
  assigned.push(...(/^(?:for|printf -v|let) (\w+)/.exec(command)?.slice(1) ?? []));
  walk(tree, (node) => {
    if (assignsDefault(node)) assigned.push(node.parameter);
    if (node.type !== 'Command') return node.type !== 'CommandExpansion';
    const words = node.args.map((word) => (word.type === 'Word' ? word.value.replace(/=.*/s, '') : word.name));
    if (exportsItsArguments(node, words)) exported.push(...words);
    if (node.name?.value === 'read' || node.name?.value === 'readonly') assigned.push(...words);
    return true;
  });
  return { assigned: [...assigned, ...exported], exported };
}

/** The arrays and integers that one executed command declares without a value: bash does not list those. */
export function declaredBy(command: string): Variable[] {
  const [, flags = '', names = ''] = /^(?:declare|typeset)((?: -\w+)+) (.*)/.exec(command) ?? [];
  const kind = /a/i.test(flags) ? { value: [], associative: flags.includes('A') } : { value: null, integer: true };
  const bare = /[aAi]/.test(flags) && !/[pf]/i.test(flags) ? names.split(' ') : [];
  return bare.filter((name) => VARIABLE_NAME.test(name) && !names.includes('(')).map((name) => ({ name, ...kind }));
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

function assignsDefault(node: SyntaxNode): node is Extract<SyntaxNode, { type: 'ParameterExpansion' }> {
  return (
    node.type === 'ParameterExpansion' && node.operation?.type === 'Default' && node.operation.operator.endsWith('=')
  );
}

function localReference(node: SyntaxNode): string | undefined {
  const name = ['HOME', 'PATH'].find((wanted) => contains(node, (part) => nameReadBy(part) === wanted));
  const hasTilde = contains(node, (part) => part.type === 'Word' && /^(?:[^'"]*:)?~(?:$|[/:])/.test(part.text));
  if (name) return `$${name}`;
  return hasTilde ? '~' : undefined;
}

/** Leaves out those in functions and substitutions, and those that only last for one command. */
function lastingAssignments(root: SyntaxNode): Assignment[] {
  const found: Assignment[] = [];
  walk(root, (node) => {
    if (node.type !== 'Command') return node.type !== 'Function' && node.type !== 'Word';
    if (node.name && !DECLARERS.includes(node.name.value)) return false;
    for (const candidate of node.name ? node.args : node.prefix) {
      if (candidate.type === 'Assignment') found.push(candidate);
    }
    return false;
  });
  return found;
}

function exportsItsArguments({ name }: Command, words: string[]): boolean {
  if (name?.value === 'export') return !words.includes('-n');
  return DECLARERS.includes(name?.value ?? '') && words.some((word) => /^-\w*x/.test(word));
}

function readsItself(node: Assignment): boolean {
  return Boolean(node.append || node.index) || contains(node, (part) => nameReadBy(part) === node.name);
}

function nameReadBy(node: SyntaxNode): string | undefined {
  if (node.type === 'SimpleExpansion') return node.text.slice(1);
  if (node.type === 'ParameterExpansion') return node.parameter;
  return node.type === 'ArithmeticWord' ? node.value.replace(/^\$/, '') : undefined;
}
