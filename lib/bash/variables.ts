import { type Bytes, toText } from '../base/bytes.ts';
import { quote } from '../base/quote.ts';

export interface Variable {
  name: string;
  /** A text, an array's keys and values, or null for a variable that is not set. */
  value: string | [key: string, value: string][] | null;
  exported?: boolean;
  associative?: boolean;
  integer?: boolean;
}

/** Reads a `variable` marker from `variables.sh`. Gives nothing if it was damaged on the way. */
export function readVariable(fields: Bytes[]): Variable | undefined {
  const [, name = '', declaration = '', ...rest] = fields.map(toText);
  const count = rest.length / 3;
  const [keys, values, again] = [rest.slice(0, count), rest.slice(count, count * 2), rest.slice(count * 2)];
  if (!Number.isInteger(count) || values.some((value, index) => value !== again[index])) return undefined;

  const flags = /^declare -(\S+)/.exec(declaration)?.[1] ?? '';
  if (!/a/i.test(flags))
    return { name, value: values[0] ?? null, exported: flags.includes('x'), integer: flags.includes('i') || undefined };
  return { name, value: keys.map((key, index) => [key, values[index] ?? '']), associative: flags.includes('A') };
}

/** The bash that recreates a variable. */
export function assignment({ name, value, exported, associative, integer }: Variable): string {
  if (value === null) return integer ? `unset ${name}; declare -i ${name}` : `unset ${name}`;
  if (integer && /^-?\d+$/.test(`${value}`)) return `declare -i${exported ? 'x' : ''} ${name}=${value}`;
  if (typeof value === 'string') return `${exported ? 'export ' : ''}${name}=${quote(value)}`;
  const dense = !associative && value.every(([key], index) => key === String(index));
  const items = value.map(([key, item]) => (dense ? quote(item) : `[${quote(key)}]=${quote(item)}`));
  return `${associative ? 'declare -A ' : ''}${name}=(${items.join(' ')})`;
}

export function textsOf({ value }: Variable): string[] {
  if (value === null) return [];
  return typeof value === 'string' ? [value] : value.map(([, item]) => item);
}
