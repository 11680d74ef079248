import type { Option, OptionValue } from '../options.ts';
import { blanked } from './php-text.ts';

/** Variables that PHP or Scotty sets. */
const PROVIDED = ['task', 'exitCode', 'argv', 'argc', 'this', 'GLOBALS'];

/** The variables that a flag arrives in: `--release-name` is `$release_name` and `$releaseName`. */
export function variablesForFlag(flag: string): string[] {
  const underscored = flag.replaceAll('-', '_');
  const camel = underscored.replace(/(?<=[^_])_+(\w)/g, (_, letter) => letter.toUpperCase());
  const snake = underscored.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  // Names that start with an underscore are PHP's and ours.
  return [...new Set([underscored, camel, snake])].filter((name) => !/^(?:_|this$|GLOBALS$)/.test(name));
}

/** A declared flag is `'1'`, as in a Scotty.sh; an undeclared one is `true`, as in Envoy. */
export function flagVariables(values: OptionValue[], options: Option[]): Record<string, string | true | null> {
  const variables: Record<string, string | true | null> = {};
  for (const { name, value } of values) {
    const isDeclared = options.some((option) => option.name === name);
    for (const variable of variablesForFlag(name)) variables[variable] = value === true && isDeclared ? '1' : value;
  }
  return variables;
}

export function phpVariablesIn(code: string): string[] {
  return [...new Set(code.match(/(?<=\$\{?)[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*/g))];
}

/** Whether the code reaches variables without naming them: `get_defined_vars()`, `$$name` or `${$name}`. */
export function readsAnyVariable(code: string): boolean {
  return /\bget_defined_vars\s*\(|\$\$\w|\$\{/.test(blanked(code));
}

/** `input` if the code waits for the flag's value; `variable` if it also sets that variable regardless. */
export function flagUseIn(code: string, flag: string): 'input' | 'variable' | undefined {
  const used = variablesForFlag(flag).filter((name) => new RegExp(String.raw`\$\{?${name}\b`).test(code));
  if (used.length === 0) return isNamedInAString(code, flag) ? 'variable' : undefined;
  return used.every((name) => isOverwritten(code, name)) ? 'variable' : 'input';
}

/** The flags that are worth suggesting: those whose value the code would not throw away. */
export function inputFlagsIn(code: string): string[] {
  const firstMentions = new Map<string, number>();
  for (const { 0: name, index } of code.matchAll(/(?<=\$\{?)[A-Za-z]\w*/g)) {
    if (!firstMentions.has(name)) firstMentions.set(name, index);
  }
  return [...firstMentions]
    .filter(([name, at]) => !PROVIDED.includes(name) && !isSetAt(code, name, at))
    .map(([name]) => name.replaceAll('_', '-'));
}

function isNamedInAString(code: string, flag: string): boolean {
  const looksUpByName = /argv|get_defined_vars|\$\$/.test(code);
  return looksUpByName && variablesForFlag(flag).length > 0 && new RegExp(`['"-]${flag}['"=]`).test(code);
}

function isOverwritten(code: string, name: string): boolean {
  const isTested = new RegExp(String.raw`(?:isset|empty)\s*\(\s*\$${name}\b|\$${name}\s*\?[?:]`).test(code);
  const isAssigned = new RegExp(String.raw`\$${name}\s*=(?![=>])|\bas\s[^)]*\$${name}\b`).test(code);
  return isAssigned && !isTested;
}

/** Whether this mention sets the variable without reading it, as `$a = 1` does and `$a = $a ?? 1` does not. */
function isSetAt(code: string, name: string, at: number): boolean {
  const before = code.slice(Math.max(0, at - 200), at);
  const after = code.slice(at + name.length, at + 2000);
  const isBound = /(?:\bas\s[^)]*|\b(?:catch|list|fn|function\s*\w*)\s*\([^)]*)$/.test(before);
  const isDestructured = /(?<![\w\])])\[[^[\]]*$/.test(before) && /^[^[\];]*\]\s*=(?![=>])/.test(after);
  if (isBound || isDestructured) return true;
  const assigned = /^\s*=(?![=>])([^;]*)/.exec(after)?.[1];
  return assigned !== undefined && !new RegExp(String.raw`\$\{?${name}\b`).test(assigned);
}
