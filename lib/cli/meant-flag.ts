import { commandLine } from '../base/quote.ts';
import { closest } from '../base/suggest.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { type Option, variableOf } from '../taskfile/options.ts';
import { DRY_RUN } from '../taskfile/unknown-flag.ts';
import type { Flag } from './usage.ts';

const STAGE = /^(?:prod|production|live|stage|staging|preview|dev|develop|development|test|testing|qa|uat)\d*$/i;
const STAGE_OPTIONS = ['stage', 'env', 'environment', 'target', 'server', 'on'];
const MOST_OFFERED = 3;

/**
 * The hint for a word that is no task, where it looks like a flag in the style of another tool: a stage as in
 * `cap production deploy`, or a variable as in `make deploy BRANCH=next`. `isAlone` says that no task was named.
 */
export function meantFlag(word: string, isAlone: boolean, file: Taskfile, flags: Flag[]): string | undefined {
  const [, variable, value] = /^([A-Za-z_][\w-]*)=(.*)$/s.exec(word) ?? [];
  if (variable !== undefined) return forAssignment(variable, value ?? '', file, flags);
  if (isAlone) return undefined;
  const certain = flagNamed(word, file, flags) ?? flagWithValue(word, file);
  if (certain) return didYouMean([certain]);
  // A slip in a task's name has a better hint of its own.
  if (closest(word, file.targetNames)) return undefined;
  const possible = file.options.filter(takesValue).map(({ name }) => `--${name}=${word}`);
  return possible.length > 0 && possible.length <= MOST_OFFERED ? didYouMean(possible) : undefined;
}

function forAssignment(variable: string, value: string, file: Taskfile, flags: Flag[]): string {
  const name = variable.toLowerCase().replaceAll('_', '-');
  const shown = file.secretNames.includes(variableOf(name)) ? 'VALUE' : value;
  const option = file.options.find((declared) => variableOf(declared.name) === variableOf(name));
  if (option) return didYouMean([takesValue(option) ? `--${option.name}=${shown}` : `--${option.name}`]);
  // A Blade file's variables keep their letter case.
  const used = file.options.length === 0 ? [name, variable].find((spelling) => file.flagUse(spelling)) : undefined;
  if (used) return didYouMean([`--${used}=${shown}`]);
  const own = flags.find((flag) => flag.name === name);
  if (own) return didYouMean([own.value ? `--${name}=${shown}` : `--${name}`]);
  const near = closest(
    name,
    file.options.filter(takesValue).map((declared) => declared.name),
  );
  return near ? didYouMean([`--${near}=${shown}`]) : `Values are given as flags, and the file has no option --${name}.`;
}

/** A switch whose dashes were left out. */
function flagNamed(word: string, { options }: Taskfile, flags: Flag[]): string | undefined {
  const switches = [
    ...options.filter((option) => !takesValue(option)),
    ...flags.filter(({ value, help }) => help && !value),
  ];
  if (switches.some(({ name }) => name === word)) return `--${word}`;
  return DRY_RUN.test(word) ? '--pretend' : undefined;
}

/** The flag that the word is plainly a value of. */
function flagWithValue(word: string, file: Taskfile): string | undefined {
  const options = file.options.filter(takesValue);
  const isServer = file.serverNames.includes(word);
  const hasOption = (name: string) =>
    file.options.length > 0 ? options.some((option) => option.name === name) : file.flagUse(name) !== undefined;
  const name =
    options.find((option) => option.default === word)?.name ??
    (STAGE.test(word) ? STAGE_OPTIONS.find(hasOption) : undefined) ??
    (isServer ? 'only' : undefined);
  return name && `--${name}=${word}`;
}

function takesValue({ kind }: Option): boolean {
  return kind !== 'flag';
}

function didYouMean(flags: string[]): string {
  return `Did you mean ${flags.map((flag) => commandLine([flag])).join(' or ')}?`;
}
