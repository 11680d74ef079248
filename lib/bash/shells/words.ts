import { type Assignment, type Command, type CommandArgument, parse, type SyntaxNode, type WordPart } from 'unbash';
import { walk } from '../syntax.ts';

/** Stands for text that is only known once the task runs. No real word can hold this byte. */
export const UNKNOWN = '\0';

// Marks where an unquoted value falls into several words.
const BREAK = '\x1e';
const FINDS_A_PROGRAM = /^(?:which|command -v|type -[pP]) (\S+)$/;

/** What a variable most likely holds: an array's elements, or one text. Nothing if there is no telling. */
export type LikelyValues = (name: string) => string[] | undefined;

/** The first word of a command, unless its name expands to nothing. */
export function programOf({ name }: Command, lookUp: LikelyValues): string | undefined {
  return name && expand(name, lookUp)[0];
}

/** The name and arguments of a command, as far as they can be told before it runs. */
export function wordsOf({ name, args }: Command, lookUp: LikelyValues): string[] {
  return name ? [name, ...args].flatMap((word) => expand(word, lookUp)) : [];
}

/** Follows the plain assignments of a script. `source` is only asked for, and parsed, when a variable is looked up. */
export function variablesOf(source: () => string): LikelyValues {
  let values: Map<string, string[]> | undefined;
  return (name) => {
    values ??= readAssignments(source(), new Map());
    return values.get(name);
  };
}

function readAssignments(source: string, values: Map<string, string[]>): Map<string, string[]> {
  const lookUp: LikelyValues = (name) => values.get(name);
  walk(parse(source), (node) => {
    for (const name of namesFilledBy(node)) values.set(name, [UNKNOWN]);
    // The file's arrays and helpers are wrapped in an `eval`.
    if (node.type === 'Command' && node.name?.value === 'eval' && node.args[0]?.type === 'Word') {
      readAssignments(node.args[0].value, values);
    }
    if (node.type !== 'Assignment') return node.type !== 'Word';
    const value = assignedBy(node, lookUp);
    const earlier = values.get(node.name);
    // Which of two assignments counts depends on how the task goes. An empty one is mostly a default, as in `SUDO=`.
    if (!earlier?.join('')) values.set(node.name, value);
    else if (value.join('') && value.join(' ') !== earlier.join(' ')) values.set(node.name, [UNKNOWN]);
    return false;
  });
  return values;
}

function namesFilledBy(node: SyntaxNode): string[] {
  if (node.type === 'For' || node.type === 'Select') return [node.name.value];
  const fills = node.type === 'Command' && /^(?:read|mapfile|readarray|printf)$/.test(node.name?.value ?? '');
  return fills ? node.args.map(({ text }) => text) : [];
}

function assignedBy({ value, append, index }: Assignment, lookUp: LikelyValues): string[] {
  if (append || index) return [UNKNOWN];
  if (value.type === 'Word') return [expand(value, lookUp).join(' ')];
  // The file's own arrays come with their keys.
  return value.elements.flatMap((word) => expand(word, lookUp)).map((element) => element.replace(/^\[\d+\]=/, ''));
}

function expand(word: CommandArgument, lookUp: LikelyValues): string[] {
  if (word.type === 'Assignment') return [word.text];
  if (!word.parts) return [word.value];
  const joined = word.parts.map((part) => expandPart(part, lookUp, false)).join('');
  const fields = joined.split(BREAK).filter(Boolean);
  const staysWhenEmpty = /['"]/.test(word.text) && !word.text.includes('@');
  return fields.length === 0 && staysWhenEmpty ? [''] : fields;
}

function expandPart(part: WordPart, lookUp: LikelyValues, isQuoted: boolean): string {
  if ('value' in part) return part.value;
  if (part.type === 'DoubleQuoted') return part.parts.map((child) => expandPart(child, lookUp, true)).join('');
  const joined = valuesOf(part, lookUp).join(BREAK);
  return isQuoted ? joined : joined.replace(/\s+/g, BREAK);
}

function valuesOf(part: WordPart, lookUp: LikelyValues): string[] {
  if (part.type === 'SimpleExpansion') return variable(part.text.slice(1), lookUp)?.slice(0, 1) ?? [UNKNOWN];
  if (part.type === 'CommandExpansion') {
    const command = part.script?.commands[0]?.command;
    const line = command?.type === 'Command' ? wordsOf(command, lookUp).join(' ') : '';
    return [FINDS_A_PROGRAM.exec(line)?.[1] ?? UNKNOWN];
  }
  if (part.type !== 'ParameterExpansion' || part.prefix) return [UNKNOWN];
  const { parameter, index, operation } = part;
  const values = variable(parameter, lookUp);
  if (index) return (index.text === '@' && !operation && values) || [UNKNOWN];
  if (!operation) return values?.slice(0, 1) ?? [UNKNOWN];
  if (operation.type !== 'Default' || operation.operator.endsWith('+')) return [UNKNOWN];
  if (values?.[0]) return values.slice(0, 1);
  return operation.operator.endsWith('?') ? [UNKNOWN] : [expand(operation.operand, lookUp).join(' ')];
}

/** A few names say what they hold, even where the value comes from the server. */
function variable(name: string, lookUp: LikelyValues): string[] | undefined {
  const values = lookUp(name);
  if (values && values[0] !== UNKNOWN) return values;
  if (/^(?:0|BASH|(?:LOGIN_|USER_)?SHELL)$/.test(name)) return ['sh'];
  return /^(?:MAYBE_)?SUDO(?:_CMD|_BIN)?$/i.test(name) ? ['sudo'] : values;
}
