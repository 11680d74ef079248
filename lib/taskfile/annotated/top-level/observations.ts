import type { Location } from '../../../base/problem.ts';
import type { Marker, MarkerOf } from '../../../bash/markers.ts';
import { textsOf, type Variable } from '../../../bash/variables.ts';
import { effectsOf } from './executed-command.ts';
import { LocalValues } from './local-values.ts';

export interface TopLevelResult {
  variables: Variable[];
  /** Those that came from `source` or from inside an `if`, also in a helper's place. */
  functions: { name: string; text: string }[];
  /** Absent in a run that an earlier release saved, as is `hasExtglob`. */
  exportedFunctions?: string[];
  hasExtglob?: boolean;
  /** Every value that a secret has had. */
  secrets: { name: string; value: string }[];
}

/** Gives a function as it was written, from its name and what `declare -F` says of its place. */
type FindDefinition = (name: string, place: string) => string | undefined;

/** Gathers the markers of `top-level.sh`. */
export class Observations {
  readonly variables = new Map<string, Variable>();
  isComplete = false;
  bashVersion = '';

  readonly #findDefinition: FindDefinition;
  readonly #secrets: TopLevelResult['secrets'] = [];
  readonly #functions: TopLevelResult['functions'] = [];
  readonly #seenCommands = new Set<string>();
  readonly #locals = new Set<string>();
  readonly #declared = new Map<string, Variable>();
  readonly #assigned: Set<string>;
  readonly #exported: Set<string>;
  readonly #fromDotenv = new Set<string>();
  readonly #localValues = new LocalValues();
  readonly #exportedFunctions: string[] = [];
  readonly #references = new Map<string, string>();
  #hasExtglob = false;
  #exportsAll = false;
  #damaged = false;

  constructor(options: Variable[], findDefinition: FindDefinition) {
    this.#findDefinition = findDefinition;
    this.#assigned = new Set(options.map(({ name }) => name));
    this.#exported = new Set(this.#assigned);
  }

  /** `locate` gives the line of the task file that is running. */
  note(marker: Marker, locate: () => Location | undefined): void {
    if (marker.kind === 'command') this.#noteCommand(marker, locate);
    else if (marker.kind === 'exported') this.#noteNames(marker.names, marker.names);
    else if (marker.kind === 'function') this.#noteFunction(marker);
    else if (marker.kind === 'secret') this.#noteSecret(marker.variable);
    else if (marker.kind === 'exported-function') this.#exportedFunctions.push(marker.name);
    else if (marker.kind === 'reference') this.#references.set(marker.name, marker.target);
    else if (marker.kind === 'extglob') this.#hasExtglob = true;
    else if (marker.kind === 'version') this.bashVersion = marker.version;
    else if (marker.kind === 'complete') this.isComplete = !this.#damaged;
    else if (marker.kind === 'variable' && !this.isComplete) {
      if (marker.variable) this.variables.set(marker.name, marker.variable);
      else this.#damaged = true;
    }
  }

  /** A line of a `@dotenv` file has given `name` a value that uses the variables `read`. */
  noteDotenvEntry(name: string, read: string[], isExported: boolean, location: Location): void {
    this.#noteNames([name], isExported || this.#exportsAll ? [name] : []);
    this.#fromDotenv.add(name);
    this.#localValues.noteAssignment([name], read, () => location);
  }

  /** Every value that these secrets have had so far. */
  valuesOf(secretNames: string[]): string[] {
    const last = secretNames.flatMap((name) => this.variables.get(name) ?? []).flatMap(textsOf);
    return [...last, ...this.#secrets.map(({ value }) => value)];
  }

  result(): TopLevelResult {
    const names = new Set([...this.variables.keys(), ...this.#assigned]);
    const variables = [...names].flatMap((name) => this.#setByTheFile(name) ?? []);
    for (const variable of variables) {
      this.#declared.delete(variable.name);
      const target = this.#references.get(variable.name);
      if (variables.some(({ name }) => name === target)) variable.refersTo = target;
      variable.localOrigin = this.#localValues.originOf(variable);
      if (this.#fromDotenv.has(variable.name) && !variable.exported) variable.sparesEnvironment = true;
    }
    return {
      variables: [...variables, ...this.#declared.values()],
      functions: this.#functions,
      exportedFunctions: this.#exportedFunctions,
      hasExtglob: this.#hasExtglob,
      secrets: this.#secrets,
    };
  }

  /** An inherited variable counts only if the file set it, and is exported only if the file said so. */
  #setByTheFile(name: string): Variable | undefined {
    const inherited = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    const variable = this.variables.get(name) ?? { name, value: inherited ?? null };
    const isSet = this.#assigned.has(name);
    if (variable.value === null) return isSet && this.variables.has(name) ? variable : undefined;
    if (inherited === undefined) return variable;
    return isSet || variable.value !== inherited ? { ...variable, exported: this.#exported.has(name) } : undefined;
  }

  #noteSecret(secret: Variable | undefined): void {
    if (!secret) return;
    for (const value of textsOf(secret)) this.#secrets.push({ name: secret.name, value });
  }

  #noteFunction({ name, text: printed, place }: MarkerOf<'function'>): void {
    this.#functions.push({ name, text: (place && this.#findDefinition(name, place)) || printed });
  }

  #noteCommand(marker: MarkerOf<'command'>, locate: () => Location | undefined): void {
    const { inFunction, command, isInSubshell, exportsAll } = marker;
    const key = `${inFunction} ${exportsAll} ${command}`;
    if (isInSubshell) return;
    this.#exportsAll = exportsAll;
    if (this.#seenCommands.has(key)) return;
    this.#seenCommands.add(key);

    const isInHelper = Boolean(inFunction) && inFunction !== 'source';
    const { assigned, exported, locals, declared, read } = effectsOf(command, isInHelper);
    for (const name of locals) this.#locals.add(name);
    for (const variable of declared) this.#declared.set(variable.name, variable);
    const lasting = assigned.filter((name) => !isInHelper || !this.#locals.has(name));
    this.#noteNames(lasting, this.#exportsAll ? lasting : exported);
    this.#localValues.noteAssignment(lasting, read, locate);
  }

  #noteNames(assigned: string[], exported: string[]): void {
    for (const name of assigned) if (/^[A-Za-z_]\w*$/.test(name)) this.#assigned.add(name);
    for (const name of exported) this.#exported.add(name);
  }
}
