import type { Option, OptionValue } from '../options.ts';

/** The variables that a flag arrives in: `--release-name` is `$release_name` and `$releaseName`. */
export function variablesOf(flag: string): string[] {
  const snake = flag.replaceAll('-', '_');
  const camel = snake.replace(/(?<=[^_])_+(\w)/g, (_, letter) => letter.toUpperCase());
  // Names that start with an underscore are PHP's and ours.
  const names = [snake, camel, snake.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)];
  return [...new Set(names)].filter((name) => !/^(?:_|this$|GLOBALS$)/.test(name));
}

/** A declared flag is `'1'`, as in a Scotty.sh; an undeclared one is `true`, as in Envoy. */
export function flagVariables(values: OptionValue[], options: Option[]): Record<string, string | true | null> {
  const entries = values.flatMap(({ name, value }) => {
    const isDeclared = options.some((option) => option.name === name);
    return variablesOf(name).map((variable) => [variable, value === true && isDeclared ? '1' : value] as const);
  });
  return Object.fromEntries(entries);
}

export function variablesIn(code: string): string[] {
  return [...new Set(code.match(/(?<=\$\{?)[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*/g))];
}

/** `input` if the code waits for the flag's value; `variable` if it also sets that variable regardless. */
export function flagUseIn(code: string, flag: string): 'input' | 'variable' | undefined {
  const used = variablesOf(flag).filter((name) => new RegExp(String.raw`\$\{?${name}\b`).test(code));
  // Such code can reach a flag by its name in a string.
  const isNamed =
    /argv|get_defined_vars|\$\$/.test(code) &&
    variablesOf(flag).length > 0 &&
    new RegExp(`['"-]${flag}['"=]`).test(code);
  if (used.length === 0) return isNamed ? 'variable' : undefined;
  const isOverwritten = (name: string) => {
    const isTested = new RegExp(String.raw`(?:isset|empty)\s*\(\s*\$${name}\b|\$${name}\s*\?[?:]`).test(code);
    return !isTested && new RegExp(String.raw`\$${name}\s*=(?![=>])|\bas\s[^)]*\$${name}\b`).test(code);
  };
  return used.every(isOverwritten) ? 'variable' : 'input';
}
