// What a user's bash does, told from its syntax tree. Ask here and never search its text, where a comment would count.
import { type Command, forEachChild, parse, type SyntaxNode } from 'unbash';
import {
  assignsDefault,
  buildsOnItself,
  type Call,
  callOf,
  isDeclaration,
  nameReadBy,
  redirectsInput,
  shellOptionsOf,
  trapOf,
  writesOf,
} from './commands.ts';
import type { Helper } from './script-parts.ts';
import { contains, isLoop, isSubstitution } from './syntax.ts';

const ARITHMETIC_ASSIGNMENT = /^(?:[-+*/%&|^]|<<|>>)?=$/;

/** Everything that some bash may do, in any branch or function of it, and in the strings of its `eval` and `trap`. */
export class Facts {
  /** The commands that it runs by name. */
  readonly calls = new Set<string>();
  /** Those of them that it runs within a loop. */
  readonly callsInLoops = new Set<string>();
  /** The functions that it defines. */
  readonly defines = new Set<string>();
  /** The variables that it expands. */
  readonly reads = new Set<string>();
  /** Those that it expands somewhere with a default, as in `${A:-x}` and `${A+x}`. */
  readonly hasDefault = new Set<string>();
  /** The same, and those that it tests with `-n`, `-z` or `-v`. */
  readonly allowsUnset = new Set<string>();
  /** The variables that it gives a value in any way, if only as a `local`. `A=1 command` does not count. */
  readonly assigns = new Set<string>();
  /** Those of them that get one from anything but `read`. */
  readonly assignsOtherThanByRead = new Set<string>();
  /** Those of them that are not local. */
  readonly assignsGlobally = new Set<string>();
  /** Those of them that get a value which does not build on the one that they had. */
  readonly replaces = new Set<string>();
  /** The variables that it declares local, with a value or without. */
  readonly locals = new Set<string>();
  /** Every name outside its comments, also in a string, as in `docker run -e TOKEN` and `xargs bash -c helper`. */
  readonly mentions = new Set<string>();
  /** The options that it gives to `set` and `shopt`, by their long names. */
  readonly turnsOn = new Set<string>();
  readonly turnsOff = new Set<string>();
  /** What it sets traps for, such as `EXIT`. */
  readonly traps = new Set<string>();
  /** In turn: `export $(…)` or `eval $(…)`, `set $X`, `${!X}`, `&`, and a pipe or `<` other than from the terminal. */
  readonly uses = new Set<
    'computed-declaration' | 'computed-options' | 'indirect-read' | 'background' | 'redirected-input'
  >();

  /** Whether it reads a file with `source` or `.`. */
  get sources(): boolean {
    return this.calls.has('source') || this.calls.has('.');
  }

  /** Whether it runs bash that cannot be seen from here. */
  get loadsCode(): boolean {
    return this.sources || this.calls.has('eval');
  }

  /** Whether it may set variables that it does not name, as `source .env` and `export $(cat .env)` do. */
  get setsUnnamed(): boolean {
    return this.loadsCode || this.uses.has('computed-declaration');
  }
}

const known = new Map<string, Facts>();

/** The facts of these pieces of bash together, and of the `helpers` that they use. Do not change the result. */
export function factsOf(code: string | string[], helpers: Helper[] = []): Facts {
  const texts = [code].flat();
  const parts = [...texts, ...helpersUsedBy(texts, helpers).map((helper) => helper.code.text)].map(factsOfText);
  if (parts.length === 1 && parts[0]) return parts[0];
  const all = new Facts();
  for (const [key, values] of parts.flatMap((part) => Object.entries(part))) {
    for (const value of values) (all[key as keyof Facts] as Set<string>).add(value);
  }
  return all;
}

/** The helpers that this bash names, and those that they name in turn. */
export function helpersUsedBy(texts: string[], helpers: Helper[]): Helper[] {
  const pending = [...texts];
  const unused = new Set(helpers);
  for (const text of pending) {
    const { mentions } = factsOfText(text);
    for (const helper of unused) {
      if (!mentions.has(helper.name)) continue;
      unused.delete(helper);
      pending.push(helper.code.text);
    }
  }
  return helpers.filter((helper) => !unused.has(helper));
}

function factsOfText(text: string): Facts {
  let facts = known.get(text);
  if (!facts) {
    facts = new Facts();
    new FactFinder(facts).read(text);
    known.set(text, facts);
  }
  return facts;
}

class FactFinder {
  readonly #facts: Facts;
  #scope = { isFunction: false, isLoop: false, locals: new Set<string>() };

  constructor(facts: Facts) {
    this.#facts = facts;
  }

  read(text: string): void {
    const tree = parse(text);
    this.#visit(tree);
    // Past a syntax error the tree may lack something, and a name too many does no harm.
    if (tree.errors?.length) this.#mention(text.replace(/(?<!\S)#.*/g, ''));
  }

  #visit(node: SyntaxNode): void {
    const outer = this.#scope;
    if (node.type === 'Function') this.#scope = { isFunction: true, isLoop: false, locals: new Set() };
    if (isLoop(node)) this.#scope = { ...outer, isLoop: true };
    this.#note(node);
    forEachChild(node, (child) => this.#visit(child));
    this.#scope = outer;
  }

  #note(node: SyntaxNode): void {
    const facts = this.#facts;
    const read = nameReadBy(node);
    if (read) {
      facts.reads.add(read);
      facts.mentions.add(read);
    }
    if (node.type === 'Command') this.#noteCommand(node);
    else if (node.type === 'Statement' && node.background) facts.uses.add('background');
    else if (redirectsInput(node)) facts.uses.add('redirected-input');
    else if (node.type === 'Function') facts.defines.add(node.name.value);
    else if (node.type === 'For' || node.type === 'Select') this.#assign(node.name.value, true);
    else if (node.type === 'FileDescriptorVariable') this.#assign(node.name, true);
    else if (node.type === 'TestUnary') this.#noteTest(node.operator, node.operand.value);
    else if (node.type === 'ParameterExpansion') {
      const { operation, parameter, prefix, index } = node;
      if (prefix === '!' && !index) facts.uses.add('indirect-read');
      if (operation?.type === 'Default' && !operation.operator.endsWith('?')) {
        facts.hasDefault.add(parameter);
        facts.allowsUnset.add(parameter);
      }
      if (assignsDefault(node)) this.#assign(node.parameter, false);
    } else if (node.type === 'ArithmeticBinary' && ARITHMETIC_ASSIGNMENT.test(node.operator)) {
      this.#assign(nameReadBy(node.left), node.operator === '=');
    } else if (node.type === 'ArithmeticUnary' && ['++', '--'].includes(node.operator)) {
      this.#assign(nameReadBy(node.operand), false);
    } else if (node.type === 'Assignment') facts.mentions.add(node.name);
    else if (node.type === 'HereDocBody' && !node.parts) this.#mention(node.text);
    else if ('value' in node && typeof node.value === 'string' && !('parts' in node && node.parts)) {
      this.#mention(node.value);
    }
  }

  #noteCommand(command: Command): void {
    const call = callOf(command);
    for (const { name, assignment, scope, hasValue } of writesOf(command, this.#scope.isFunction)) {
      if (scope === 'function') {
        this.#facts.locals.add(name);
        this.#scope.locals.add(name);
      }
      if (hasValue && scope !== 'command') this.#assign(name, !assignment || !buildsOnItself(assignment), call?.name);
    }
    if (call) this.#noteCall(call);
  }

  #noteCall(call: Call): void {
    const facts = this.#facts;
    const { name, words } = call;
    facts.calls.add(name);
    if (this.#scope.isLoop) facts.callsInLoops.add(name);
    facts.mentions.add(name);
    for (const option of shellOptionsOf(call)) (option.isOn ? facts.turnsOn : facts.turnsOff).add(option.name);
    const declares = isDeclaration(call) && words.some((word) => /^[$`]/.test(word));
    const evaluatesOutput = name === 'eval' && call.args.some((word) => contains(word, isSubstitution));
    if (declares || evaluatesOutput) facts.uses.add('computed-declaration');
    if (name === '[' || name === 'test') for (const [at, word] of words.entries()) this.#noteTest(word, words[at + 1]);
    if (name === 'set' && words[0]?.startsWith('$')) facts.uses.add('computed-options');
    if (name === 'eval') this.read(words.join(' '));
    const trap = trapOf(call);
    if (!trap || trap.action === '-') return;
    for (const signal of trap.signals) facts.traps.add(signal);
    this.read(trap.action);
  }

  #noteTest(operator: string, operand = ''): void {
    const name = operator === '-v' ? operand : /^\$\{?(\w+)\}?$/.exec(operand)?.[1];
    if (name && ['-n', '-z', '-v'].includes(operator)) this.#facts.allowsUnset.add(name);
  }

  #assign(name: string | undefined, isReplaced: boolean, by?: string): void {
    if (!name) return;
    this.#facts.assigns.add(name);
    if (by !== 'read') this.#facts.assignsOtherThanByRead.add(name);
    this.#facts.mentions.add(name);
    if (this.#scope.locals.has(name)) return;
    this.#facts.assignsGlobally.add(name);
    if (isReplaced) this.#facts.replaces.add(name);
  }

  /** Variable names, and also whole command names such as `log:info`. */
  #mention(text: string): void {
    for (const name of [...(text.match(/\w+/g) ?? []), ...(text.match(/[\w:.-]+/g) ?? [])])
      this.#facts.mentions.add(name);
  }
}
