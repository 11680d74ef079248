import type { Bytes } from '../base/bytes.ts';
import type { Cancel } from '../base/cancel.ts';
import type { Location, Problem } from '../base/problem.ts';
import type { Code } from '../bash/listing.ts';
import type { Helper } from '../bash/script-parts.ts';
import type { Variable } from '../bash/variables.ts';
import type { Address } from '../connection/address.ts';
import type { Attributes } from './attributes.ts';
import type { Option, OptionValue } from './options.ts';

/** A file of either format, read but not yet evaluated. */
export interface Taskfile {
  /** Absolute. */
  path: string;
  format: 'bash' | 'blade';
  /** Where local work runs. */
  folder: string;
  options: Option[];
  /** Everything found wrong so far. Only `doctor` goes on past these. */
  problems: Problem[];
  /** Whether all of it could be parsed. Evaluating half a file could do anything. */
  isWhole: boolean;
  /** What is known without running anything, where the format allows it. */
  declared?: Definitions;
  /** The names that can be run, as far as they can be told without running anything. */
  targetNames: string[];
  /** Those among them that listings and completion leave out. */
  hiddenNames: string[];
  /** Whether any task seems to have `args`. Only then is `outline` needed to tell targets from arguments. */
  mayTakeArguments: boolean;
  serverNames: string[];
  /** The names given to `# @secret`. */
  secretNames: string[];
  /** The part of the file that has to stay the same for `--resume`. */
  topLevel: string;
  /** Whether an undeclared flag would reach a variable: one the file only reads (`input`), or any that it uses. */
  flagUse(name: string): 'input' | 'variable' | 'any' | undefined;
  /** The undeclared flags that would, for suggestions. */
  flagNames(): string[];
  /** The definitions for a listing, at the cost of as little evaluation as the format allows. */
  outline(input: EvaluationInput): Promise<Definitions>;
  evaluate(input: EvaluationInput): Promise<Evaluated>;
  /** What `doctor` should warn of if the file has remote tasks. */
  remoteWarnings(): Problem[];
}

export interface EvaluationInput {
  targets: string[];
  values: OptionValue[];
  /** Shows what the file prints while it is evaluated. */
  print(bytes: Bytes): void;
  warn(problem: Problem): void;
  cancel?: Cancel;
  /** Tasks are about to run, so the file may send notifications. */
  isReal?: boolean;
  /** An earlier evaluation's `snapshot`, to use in place of new values. */
  restore?: unknown;
}

export interface Definitions {
  servers: Map<string, Server>;
  tasks: Map<string, Task>;
  macros: Map<string, Macro>;
  /** To tell somebody who runs one that it is not a task. */
  helpers?: Helper[];
  /** In the order in which they run. Only a Scotty.sh has any. */
  preludes?: Prelude[];
  /** Probable mistakes that only `doctor` mentions, since they do not harm a run. */
  doctorWarnings?: Problem[];
  /** Refuses an address that is not valid, so a bad one matters only to a run that needs it. */
  addressesOf(server: Server): Address[];
}

/** A file whose top level has run. */
export interface Evaluated extends Definitions {
  variables: Variable[];
  helpers: Helper[];
  /** The top level has left `extglob` on. */
  hasExtglob?: boolean;
  hooks: Hook[];
  /** The values to mask, by a name that is the same in every run. */
  secrets: Record<string, string>;
  /** What stops a real run although its scripts can still be shown. */
  problems: Problem[];
  /** Fills in the variables of a path or a lock's name. `newer` ones come before the file's. */
  expand(text: string, location: Location | undefined, newer?: Variable[]): string;
  /** Plain data from which `evaluate` can give these values again. */
  snapshot(): unknown;
  close(): void;
}

/** Where a task with no `on` runs. Among several servers there is no telling. */
export function defaultServer(servers: Definitions['servers']): string | undefined {
  return servers.size > 1 ? undefined : ([...servers.keys()][0] ?? 'local');
}

export interface Server {
  name: string;
  /** As written. */
  addresses: string[];
  location?: Location;
}

interface Target {
  name: string;
  description: string;
  location?: Location;
  attributes: Attributes;
  /** The variables that its `confirm` question refers to. An escaped `$NAME` is not among them. */
  questionVariables?: string[];
  /** Fails the runs that need this target. */
  problem?: Problem;
}

export interface Task extends Target {
  body: Code;
  uploads: Transfer[];
  downloads: Transfer[];
}

export interface Macro extends Target {
  steps: MacroStep[];
  /** Replace the attributes of the tasks below it. */
  overrides: Attributes;
  /** Whether a local task stays local under `overrides.on`. */
  sparesLocal: boolean;
  /** Makes it roll: waves of `batch` hosts of the servers `over` go through all its steps in turn. */
  roll?: { batch: string; over?: string[] };
}

export interface MacroStep {
  name: string;
  location?: Location;
  /** It means the task, even if a macro has its name. */
  isTask?: boolean;
}

/** An `@upload` or a `@download`. Its paths and globs may hold variables: see `Evaluated.expand`. */
export interface Transfer {
  from: string;
  to: string;
  exclude: string[];
  /** Removes from the folder `to` what `from` lacks. Never set for a download. */
  delete: boolean;
  /** A folder on the server from which an upload copies the files that have not changed. */
  basis?: string;
  location: Location;
}

/** Bash that starts every task on some servers. */
export interface Prelude {
  /** Absent for every remote host. */
  on?: string[];
  body: Code;
  location: Location;
}

export const HOOK_KINDS = ['before', 'after', 'success', 'error', 'finished'] as const;
export type HookKind = (typeof HOOK_KINDS)[number];

export type Hook = {
  kind: HookKind;
  /** For `@error`: once for each failed task, rather than once at the end. */
  perFailure?: boolean;
} & ({ body: Code } | { call(context: HookCall): Promise<Problem | undefined> });

/** What a hook that is not bash is given. It answers with what went wrong, if anything did. */
export interface HookCall {
  task: string;
  exitCode: number;
  cancel: Cancel;
  print(bytes: Bytes): Promise<void> | undefined;
  warn(problem: Problem): void;
}
