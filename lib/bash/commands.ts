// What one simple command does to the shell that runs it. `facts.ts` adds these up for a whole script.
import type { Assignment, Command, CommandArgument, SyntaxNode } from 'unbash';
import { contains } from './syntax.ts';

const DECLARERS = ['export', 'readonly', 'declare', 'typeset', 'local'];
const LEADING_NAME = /^[A-Za-z_]\w*/;
const SET_LETTERS: Record<string, string> = {
  a: 'allexport',
  e: 'errexit',
  T: 'functrace',
  u: 'nounset',
  v: 'verbose',
  x: 'xtrace',
};

/** A command without the `builtin` or `command` before it. */
export interface Call {
  name: string;
  args: readonly CommandArgument[];
  /** The arguments without their quotes. Expansions stay as they are written. */
  words: string[];
}

/** A variable that a command sets or declares. */
export interface VariableWrite {
  name: string;
  /** Absent for `read NAME`, a bare `export NAME` and the like. */
  assignment?: Assignment;
  /** `function` is for `local`, and for a `declare` that is in a function. */
  scope: 'shell' | 'function' | 'command';
  hasValue: boolean;
}

export function callOf({ name, args }: Command): Call | undefined {
  if (!name) return undefined;
  const words = [name, ...args].map((word) => (word.type === 'Word' ? word.value : word.text));
  let at = 0;
  while (['builtin', 'command'].includes(words[at] ?? '') && !words[at + 1]?.startsWith('-') && words[at + 1]) at++;
  return { name: words[at] ?? '', args: args.slice(at), words: words.slice(at + 1) };
}

export function isDeclaration({ name }: Call): boolean {
  return DECLARERS.includes(name);
}

/** The letters of the flags before the first other word. */
export function flagsOf({ words }: Call): string {
  const end = words.findIndex((word) => !/^-\w+$/.test(word));
  return words
    .slice(0, end === -1 ? undefined : end)
    .join('')
    .replaceAll('-', '');
}

export function writesOf(command: Command, isInFunction: boolean): VariableWrite[] {
  const call = callOf(command);
  const inFront = command.prefix.flatMap((node): VariableWrite[] => {
    if (node.type !== 'Assignment') return [];
    return [{ name: node.name, assignment: node, scope: call ? 'command' : 'shell', hasValue: true }];
  });
  if (!call) return inFront;
  if (isDeclaration(call)) return [...inFront, ...declaredBy(call, isInFunction)];
  const filled = namesFilledBy(call).flatMap((word) => LEADING_NAME.exec(word) ?? []);
  return [...inFront, ...filled.map((name): VariableWrite => ({ name, scope: 'shell', hasValue: true }))];
}

function declaredBy(call: Call, isInFunction: boolean): VariableWrite[] {
  const flags = flagsOf(call);
  if (/[fFp]/.test(flags)) return [];
  const isGlobal = call.name === 'export' || call.name === 'readonly' || flags.includes('g');
  const scope = !isGlobal && (isInFunction || call.name === 'local') ? 'function' : 'shell';
  return call.args.flatMap((word): VariableWrite[] => {
    if (word.type === 'Assignment') return [{ name: word.name, assignment: word, scope, hasValue: true }];
    const [, name, sign] = /^([A-Za-z_]\w*)(\+?=|$)/.exec(word.value) ?? [];
    return name ? [{ name, scope, hasValue: Boolean(sign) }] : [];
  });
}

function namesFilledBy(call: Call): string[] {
  const { name, words } = call;
  switch (name) {
    case 'read':
      return operandsOf(call, 'dinNptu');
    case 'mapfile':
    case 'readarray':
      return operandsOf(call, 'CcdnOsu');
    case 'printf':
      return words[0] === '-v' ? words.slice(1, 2) : [];
    case 'getopts':
      return words.slice(1, 2);
    case 'let':
      return words;
    default:
      return [];
  }
}

/** The words that are neither flags nor the values of the flags `withValue`. */
export function operandsOf({ words }: Call, withValue: string): string[] {
  const takesValue = (word = '') => /^-\w+$/.test(word) && withValue.includes(word.slice(-1));
  return words.filter((word, index) => !word.startsWith('-') && !takesValue(words[index - 1]));
}

/** The options that a `set` or `shopt` turns on or off, by their long names. */
export function shellOptionsOf(call: Call): { name: string; isOn: boolean }[] {
  if (call.name === 'shopt') {
    const flags = flagsOf(call);
    const names = /[su]/.test(flags) ? operandsOf(call, '') : [];
    return names.map((name) => ({ name, isOn: flags.includes('s') }));
  }
  if (call.name !== 'set') return [];
  const options = [];
  const words = [...call.words];
  for (let word = words.shift(); word && /^[-+]\w+$/.test(word); word = words.shift()) {
    for (const letter of word.slice(1)) {
      const name = letter === 'o' ? words.shift() : SET_LETTERS[letter];
      if (name) options.push({ name, isOn: word.startsWith('-') });
    }
  }
  return options;
}

/** What a `trap` command sets. The action `-` takes a trap away. */
export function trapOf({ name, words }: Call): { action: string; signals: string[] } | undefined {
  const [action, ...signals] = words[0] === '--' ? words.slice(1) : words;
  if (name !== 'trap' || action === undefined || /^-\w/.test(action)) return undefined;
  return { action, signals: signals.map((signal) => (signal === '0' ? 'EXIT' : signal.toUpperCase())) };
}

/** The variable that this part of a word or of some arithmetic reads. */
export function nameReadBy(node: SyntaxNode): string | undefined {
  if (node.type === 'SimpleExpansion') return node.text.slice(1);
  if (node.type === 'ParameterExpansion') return node.parameter;
  return node.type === 'ArithmeticWord' ? LEADING_NAME.exec(node.value.replace(/^\$\{?/, ''))?.[0] : undefined;
}

/** Whether the new value builds on the old one, as in `A+=x`, `A[1]=x` or `A=${A:-x}`. */
export function buildsOnItself(node: Assignment): boolean {
  return Boolean(node.append || node.index) || contains(node, (part) => nameReadBy(part) === node.name);
}

/** Whether this is a `${NAME:=value}`. */
export function assignsDefault(node: SyntaxNode): node is Extract<SyntaxNode, { type: 'ParameterExpansion' }> {
  return (
    node.type === 'ParameterExpansion' && node.operation?.type === 'Default' && node.operation.operator.endsWith('=')
  );
}

/** Whether this gives a command something other than the terminal to read. */
export function redirectsInput(node: SyntaxNode): boolean {
  if (node.type === 'Redirect') return node.operator.startsWith('<') && node.target?.value !== '/dev/tty';
  return (
    node.type === 'HereDoc' || node.type === 'HereString' || (node.type === 'Pipeline' && node.operators.length > 0)
  );
}

/** Whether this is a word in which `~` stands for the home folder. */
export function expandsTilde(node: SyntaxNode): boolean {
  return node.type === 'Word' && /^(?:[^'"]*:)?~(?:$|[/:])/.test(node.text);
}
