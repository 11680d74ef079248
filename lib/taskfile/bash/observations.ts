import { type Bytes, toText } from '../../base/bytes.ts';
import { readVariable, type Variable } from '../../bash/variables.ts';
import { declaredBy, namesSetBy } from './variable-use.ts';

export interface TopLevelResult {
  variables: Variable[];
  /** Those that came from `source` or from inside an `if`, also in a helper's place. */
  functions: { name: string; text: string }[];
  /** Every value that a secret has had. */
  secrets: { name: string; value: string }[];
}

/** Gathers the markers of `top-level.sh`. */
export class Observations {
  readonly variables = new Map<string, Variable>();
  readonly secrets: TopLevelResult['secrets'] = [];
  isComplete = false;

  readonly #functions: TopLevelResult['functions'] = [];
  readonly #seenCommands = new Set<string>();
  readonly #locals = new Set<string>();
  readonly #declared = new Map<string, Variable>();
  readonly #assigned: Set<string>;
  readonly #exported: Set<string>;
  #damaged = false;

  constructor(options: Variable[]) {
    this.#assigned = new Set(options.map(({ name }) => name));
    this.#exported = new Set(this.#assigned);
  }

  note(fields: Bytes[]): void {
    const [kind, ...rest] = fields;
    if (kind === 'at') this.#noteCommand(fields);
    else if (kind === 'exported') this.#noteNames(rest, rest);
    else if (kind === 'function') this.#functions.push({ name: toText(rest[0] ?? ''), text: toText(rest[1] ?? '') });
    else if (kind === 'secret') this.secrets.push({ name: rest[0] ?? '', value: toText(rest[1] ?? '') });
    else if (kind === 'complete') this.isComplete = !this.#damaged;
    else if (kind === 'variable' && !this.isComplete) {
      const variable = readVariable(fields);
      if (variable) this.variables.set(variable.name, variable);
      else this.#damaged = true;
    }
  }

  /** An inherited variable counts only if the file set it, and is exported only if the file said so. */
  result(): TopLevelResult {
    const names = new Set([...this.variables.keys(), ...this.#assigned]);
    const variables = [...names].flatMap((name): Variable[] => {
      const inherited = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
      const variable = this.variables.get(name) ?? { name, value: inherited ?? null };
      const isSet = this.#assigned.has(name);
      if (variable.value === null) return isSet && this.variables.has(name) ? [variable] : [];
      if (inherited === undefined) return [variable];
      return isSet || variable.value !== inherited ? [{ ...variable, exported: this.#exported.has(name) }] : [];
    });
    for (const { name } of variables) this.#declared.delete(name);
    return { variables: [...variables, ...this.#declared.values()], functions: this.#functions, secrets: this.secrets };
  }

  #noteCommand([, , , inFunction, bytes = '', subshell, , shellFlags = '']: Bytes[]): void {
    const key = `${inFunction} ${shellFlags} ${bytes}`;
    if (subshell !== '0' || this.#seenCommands.has(key)) return;
    this.#seenCommands.add(key);
    const command = toText(bytes);
    const isInHelper = inFunction && inFunction !== 'source';
    if (isInHelper && /^(?:local|declare|typeset) (?!-\w*g)/.test(command)) {
      for (const name of namesSetBy(command.replace(/^\w+/, 'export')).assigned) this.#locals.add(name);
      return;
    }
    for (const variable of declaredBy(command)) this.#declared.set(variable.name, variable);
    const { assigned, exported } = namesSetBy(command);
    const lasting = assigned.filter((name) => !isInHelper || !this.#locals.has(name));
    this.#noteNames(lasting, shellFlags.includes('a') ? lasting : exported);
  }

  #noteNames(assigned: string[], exported: string[]): void {
    for (const name of assigned) if (/^[A-Za-z_]\w*$/.test(name)) this.#assigned.add(name);
    for (const name of exported) this.#exported.add(name);
  }
}
