/** A string, a heredoc or a comment: PHP text in which brackets and directives mean nothing. */
const INERT =
  /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|<<<[ \t]*(['"]?)(\w+)\1\n.*?^[ \t]*\2\b|\/\*.*?\*\/|\{\{--.*?--\}\}|(?:\/\/|#(?!\[))(?:(?!\?>)[^\n])*/gms;

/** PHP code with its strings and comments blanked, so that it can be searched. Every position stays where it was. */
export function blanked(code: string): string {
  return code.replace(INERT, (inert) => inert.replace(/[^\n]/g, /^['"<]/.test(inert) ? '_' : ' '));
}

/** The first match of `pattern` from `from` on that is in PHP code proper. */
export function searchCode(text: string, from: number, pattern: RegExp, accept = (_: string) => true): number {
  const scanner = new RegExp(`${INERT.source}|(?<wanted>${pattern.source})`, 'gms');
  scanner.lastIndex = from;
  for (let match = scanner.exec(text); match; match = scanner.exec(text)) {
    if (match.groups?.wanted && accept(match[0])) return match.index;
  }
  return -1;
}

/** The position after the `)` that closes the first `(` from `from` on; -1 if it never comes. */
export function endOfArguments(text: string, from: number): number {
  let depth = 0;
  const at = searchCode(text, from, /[()]/, (bracket) => {
    depth += bracket === '(' ? 1 : -1;
    return depth === 0;
  });
  return at === -1 ? -1 : at + 1;
}

/** The first argument, if it is a plain string. */
export function literalArgument(args: string): string | undefined {
  const [, single, double] = /^\s*\(\s*(?:'((?:\\.|[^'\\])*)'|"((?:\\"|[^"\\$])*)")\s*[,)]/.exec(args) ?? [];
  return (single ?? double)?.replace(/\\(['"\\])/g, '$1');
}

export function onlyNewlines(text: string): string {
  return text.replace(/[^\n]/g, '');
}

/** The keys that the arguments of `@servers` spell out. */
export function serverNamesIn(args: string): string[] {
  return [...args.matchAll(/(['"])([^'"\\\n]+)\1\s*=>/g)].map(([, , name = '']) => name);
}

/** The arguments of `@set('name', value)` as `$name = value`. */
export function setAsAssignment(args: string): string {
  return args.replace(/^(\s*)\(\s*(['"])\$?(.*?)\2\s*,(.*)\)$/s, '$1$$$3 = $4');
}

/** Blade's comments give way to their newlines, except inside a string. */
export function withoutComments(code: string): string {
  const visible = blanked(code);
  return code.replace(/\{\{--.*?--\}\}/gs, (comment, at) => (visible[at] === ' ' ? onlyNewlines(comment) : comment));
}
