/** How a program reads its options. */
export interface OptionSyntax {
  /**
   * The options that matter or that take a value, with spaces between them. Each is its names, joined by `|`, and then
   * `=` if it takes a value, or `?` if it takes one only within the same word. Any other option is a plain flag.
   */
  known: string;
  /** Options may also follow the operands. */
  anywhere?: boolean;
}

export interface ProgramArguments {
  /** By the first of each option's names. A flag has an empty value. */
  options: Map<string, string>;
  operands: string[];
}

interface KnownOption {
  names: string[];
  value: 'required' | 'attached' | 'none';
}

/** Reads arguments as getopt_long does: clusters, attached values, shortened long names and `--`. */
export function readArguments(words: string[], { known, anywhere }: OptionSyntax): ProgramArguments {
  const table = known.split(/\s+/).map(readOption);
  const rest = [...words];
  const options = new Map<string, string>();
  const operands: string[] = [];
  const note = ({ names: [name = ''], value }: KnownOption, attached: string | undefined) =>
    options.set(name, attached ?? (value === 'required' ? (rest.shift() ?? '') : ''));

  for (let word = rest.shift(); word !== undefined && word !== '--'; word = rest.shift()) {
    if (word.startsWith('--')) {
      const [name = '', attached] = word.slice(2).split(/=(.*)/s);
      note(findLong(table, name), attached);
    } else if (/^-./s.test(word)) {
      for (let at = 1; at < word.length; at++) {
        const option = findExact(table, word.charAt(at)) ?? flag(word.charAt(at));
        const takesValue = option.value !== 'none';
        note(option, (takesValue && word.slice(at + 1)) || undefined);
        if (takesValue) break;
      }
    } else {
      operands.push(word);
      if (!anywhere) break;
    }
  }
  return { options, operands: [...operands, ...rest] };
}

/** Whether any of these options, with spaces between them, was given. */
export function hasAny({ options }: ProgramArguments, names: string): boolean {
  return names.split(' ').some((name) => options.has(name));
}

function readOption(entry: string): KnownOption {
  const names = entry.replace(/[=?]$/, '').split('|');
  if (entry.endsWith('=')) return { names, value: 'required' };
  return { names, value: entry.endsWith('?') ? 'attached' : 'none' };
}

function findExact(table: KnownOption[], name: string): KnownOption | undefined {
  return table.find(({ names }) => names.includes(name));
}

function findLong(table: KnownOption[], name: string): KnownOption {
  const isShortened = ({ names }: KnownOption) => names.some((whole) => whole.startsWith(name));
  return findExact(table, name) ?? table.find(isShortened) ?? flag(name);
}

function flag(name: string): KnownOption {
  return { names: [name], value: 'none' };
}
