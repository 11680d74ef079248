import { type Location, type Problem, Refusal } from '../base/problem.ts';

export interface Option {
  name: string;
  kind: 'flag' | 'optional' | 'required';
  default?: string;
  description: string;
  location?: Location;
}

export interface OptionValue {
  name: string;
  /** True for a flag that was given; null for one that was not. */
  value: string | true | null;
  source: 'command line' | 'environment' | 'default';
}

export const OPTION_NAME = /^[A-Za-z_][\w-]*$/;

/** `release-name` is `RELEASE_NAME`. */
export function variableOf(optionName: string): string {
  return optionName.toUpperCase().replaceAll('-', '_');
}

/** Reads `name`, `name=` or `name=default`. With `quoted`, an empty default is a default. */
export function readOption(text: string, description: string, location: Location, quoted = false): Option {
  const [, name = '', value] = /^(?:--)?([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  if (!OPTION_NAME.test(name)) {
    throw new Refusal({
      message: name ? `"${name}" cannot be an option's name` : 'This option has no name',
      hint: 'Use letters, digits and dashes: staging, branch=main, or tag= for a required one.',
      location,
      mark: name,
    });
  }
  if (value === undefined) return { name, kind: 'flag', description, location };
  if (value === '' && !quoted) return { name, kind: 'required', description, location };
  return { name, kind: 'optional', default: value, description, location };
}

/** Every declared option's value, then the undeclared flags that were given. */
export function resolveOptions(options: Option[], given: Map<string, string | true>): OptionValue[] {
  const names = new Set([...options.map(({ name }) => name), ...given.keys()]);
  return [...names].map((name) => {
    const value = given.get(name);
    if (value !== undefined) return { name, value, source: 'command line' };
    const option = options.find((declared) => declared.name === name);
    // A Blade file's $path is never this machine's PATH.
    const inherited = option?.kind !== 'flag' && name !== 'path' && process.env[variableOf(name)];
    if (inherited) return { name, value: inherited, source: 'environment' };
    return { name, value: option?.default ?? null, source: 'default' };
  });
}

/** A problem for each required option that has no value. */
export function missingOptions(options: Option[], values: OptionValue[]): Problem[] {
  return options
    .filter(({ name, kind }) => kind === 'required' && !values.find((value) => value.name === name)?.value)
    .map(({ name, location }) => ({
      message: `The option --${name} is required`,
      hint: `Add --${name}=VALUE, or set ${variableOf(name)} in the environment.`,
      location,
      mark: name,
    }));
}
