import { type Bytes, toText } from '../base/bytes.ts';
import { quote } from '../base/quote.ts';

export interface Variable {
  name: string;
  /** A text, an array's keys and values, or null for a variable that is not set. */
  value: string | [key: string, value: string][] | null;
  exported?: boolean;
  associative?: boolean;
  integer?: boolean;
  /** Where the environment has a variable of this name, programs still get that one's value. */
  sparesEnvironment?: boolean;
  /** Only for a host whose environment has no value for it. */
  isFallback?: boolean;
  localOrigin?: LocalOrigin;
  /** Makes it a nameref. `value` is then that variable's, for a bash that has none. */
  refersTo?: string;
}

/** What a value has taken from this machine, which a server is unlikely to share. */
export interface LocalOrigin {
  source: '~' | '$HOME' | '$PATH';
  /** The file and line that took it. */
  place?: string;
}

// Inside `NAME=(…)`, bash 3.2 doubles these.
const CONTROL_BYTES = /[\x01\x7f]/;

/** Reads the fields that `__scotty_tell_variable` sends. Gives nothing if it was damaged on the way. */
export function readVariable(fields: Bytes[]): Variable | undefined {
  const [name = '', flags = '', ...rest] = fields.map(toText);
  const count = rest.length / 3;
  const keys = rest.slice(0, count);
  const values = rest.slice(count, count * 2);
  const copies = rest.slice(count * 2);
  if (!Number.isInteger(count) || values.some((value, index) => value !== copies[index])) return undefined;

  if (/a/i.test(flags)) {
    return { name, value: keys.map((key, index) => [key, values[index] ?? '']), associative: flags.includes('A') };
  }
  return { name, value: values[0] ?? null, exported: flags.includes('x'), integer: flags.includes('i') || undefined };
}

/** The bash that recreates a variable. */
export function assignment({ name, value, exported, associative, integer, isFallback }: Variable): string {
  if (isFallback) return `[ -n "\${${name}-}" ] || export ${name}=${quote(`${value}`)}`;
  if (value === null) return integer ? `unset ${name}; declare -i ${name}` : `unset ${name}`;
  if (integer && /^-?\d+$/.test(`${value}`)) return `declare -i${exported ? 'x' : ''} ${name}=${value}`;
  if (typeof value === 'string') return `${exported ? 'export ' : ''}${name}=${quote(value)}`;
  if (!associative && value.some(([, item]) => CONTROL_BYTES.test(item))) {
    return [`${name}=()`, ...value.map(([key, item]) => `${name}[${Number(key)}]=${quote(item)}`)].join('; ');
  }
  const dense = !associative && value.every(([key], index) => key === String(index));
  const items = value.map(([key, item]) => (dense ? quote(item) : `[${quote(key)}]=${quote(item)}`));
  return `${associative ? 'declare -A ' : ''}${name}=(${items.join(' ')})`;
}

/** The same for a bash of any version. One that has no associative arrays goes without: see `refusalOfOldBash`. */
export function portableAssignment(variable: Variable): string {
  const { name, associative, refersTo } = variable;
  const copy = associative ? `((BASH_VERSINFO[0] < 4)) || ${assignment(variable)}` : assignment(variable);
  return refersTo ? `builtin declare -n ${name}=${refersTo} 2>/dev/null || { ${copy}; }` : copy;
}

export function textsOf({ value }: Variable): string[] {
  if (value === null) return [];
  return typeof value === 'string' ? [value] : value.map(([, item]) => item);
}
