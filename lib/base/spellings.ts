import { octal, toBytes, toText } from './bytes.ts';

/** A shorter line of a secret, such as a lone brace, would be found everywhere. */
const SHORTEST_LINE = 6;
const SPECIAL_TO_BASH = /[ \t'"\\|&;()<>!{}*[?\]^$`,]/g;
const NAMED_ESCAPES: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\t': 't',
  '\n': 'n',
  '\v': 'v',
  '\f': 'f',
  '\r': 'r',
  '\x1b': 'E',
  '\\': '\\',
  "'": "'",
};

/** What `set -x`, `printf %q` and `declare -p` make of a text, less the outer quotes. Saved runs store these keys. */
const QUOTINGS: Record<string, (text: string) => string> = {
  single: (text) => text.replaceAll("'", "'\\''"),
  double: (text) => text.replace(/[\\"$`]/g, '\\$&'),
  backslash: (text) => text.replace(SPECIAL_TO_BASH, '\\$&'),
  // Bash 4.3 and later also escape a tilde that an assignment would expand.
  tilde: (text) => text.replace(SPECIAL_TO_BASH, '\\$&').replace(/(?<=[:=])~/g, '\\~'),
  // Inside $'…'. The locale decides whether a letter outside ASCII is printable.
  ansi: (text) => text.replace(/[\\'\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu, ansiEscape),
  ascii: (text) => text.replace(/[\\']|[^ -~]/gu, ansiEscape),
};

/** `set -x` escapes every character of a quoted pattern, as in `[[ $given == "$TOKEN" ]]`. */
const PATTERN_QUOTINGS: typeof QUOTINGS = {
  pattern: (text) => text.replace(/./gsu, '\\$&'),
  bytes: (text) => toText(toBytes(text).replace(/./gs, '\\$&')),
};

/** Every form in which a secret can appear in output, mapped to the name of that form for `spell`. */
export function spellingsOf(secret: string): Map<string, string> {
  const whole = trimmed(secret);
  const names = new Map([[whole, 'trimmed']]);
  const add = (text: string, name: string) => names.has(text) || names.set(text, name);
  for (const [name, quoted] of Object.entries(QUOTINGS)) add(quoted(whole), name);
  // Quoted twice, as when `set -x` shows a command that was built with `printf %q`.
  for (const [text, first] of [...names].slice(1)) {
    for (const [second, quoted] of Object.entries(QUOTINGS)) add(quoted(text), `${first} ${second}`);
  }
  for (const [name, quoted] of Object.entries(PATTERN_QUOTINGS)) add(quoted(whole), name);
  // Commands and terminals change line ends, so each line counts by itself too.
  for (const [index, line] of linesOf(whole).entries()) if (line.length >= SHORTEST_LINE) add(line, `${index + 1}`);
  names.delete('');
  return names;
}

/** A secret in the spelling of that name. Gives nothing for a line that it does not have. */
export function spell(secret: string, name: string): string | undefined {
  const whole = trimmed(secret);
  if (/^\d+$/.test(name)) return linesOf(whole)[Number(name) - 1];
  return name.split(' ').reduce((text, step) => (QUOTINGS[step] ?? PATTERN_QUOTINGS[step])?.(text) ?? text, whole);
}

function trimmed(secret: string): string {
  return secret.replace(/^[ \t\r\n]+|[ \t\r\n]+$/g, '');
}

function linesOf(text: string): string[] {
  return text.split(/[ \t]*[\r\n][ \t\r\n]*/);
}

function ansiEscape(character: string): string {
  return [...toBytes(character)].map((byte) => `\\${NAMED_ESCAPES[byte] ?? octal(byte)}`).join('');
}
