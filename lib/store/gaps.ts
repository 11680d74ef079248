import { spell, spellingsOf } from '../base/spellings.ts';

/** A gap is where a secret was cut out of a saved text: its label between two NULs, which no bash value can hold. */
const GAP = /\0([^\0]*)\0/g;
/** Fields that name things. All other text may hold a secret. */
const NAMING_FIELDS = new Set(['name', 'source', 'task']);

/** The values of secrets by label: `TOKEN`, `TOKEN.1` for a further one of the file's, `TOKEN+1` for one of a task's. */
export type SecretValues = Record<string, string>;

export interface Gap {
  label: string;
  /** Absent for the secret as it is. See `spellingsOf`. */
  spelling?: string;
}

/** A copy of some plain data with a gap wherever it held one of these secrets, in any spelling. */
export function withGaps<T>(data: T, secrets: SecretValues): T {
  const labels = new Map<string, string>();
  for (const [label, secret] of Object.entries(secrets)) if (!labels.has(secret)) labels.set(secret, label);
  for (const [label, secret] of Object.entries(secrets)) {
    for (const [text, spelling] of spellingsOf(secret)) if (!labels.has(text)) labels.set(text, `${label} ${spelling}`);
  }
  const longestFirst = [...labels].sort(([a], [b]) => b.length - a.length);
  const cut = (text: string): string => {
    const [secret, label] = longestFirst.find(([candidate]) => text.includes(candidate)) ?? [];
    return secret ? text.split(secret).map(cut).join(`\0${label}\0`) : text;
  };
  const replacer = (key: string, value: unknown) =>
    typeof value === 'string' && !NAMING_FIELDS.has(key) ? cut(value) : value;
  return JSON.parse(JSON.stringify(data, replacer));
}

/** Whether a saved value has had a secret cut out of it. */
export function hasGap(value: unknown): boolean {
  return typeof value === 'string' && value.includes('\0');
}

/** The gaps in all the texts of some plain data. */
export function gapsIn(data: unknown): Gap[] {
  if (typeof data === 'string') return [...data.matchAll(GAP)].map(([, inside = '']) => readGap(inside));
  return typeof data === 'object' && data !== null ? Object.values(data).flatMap(gapsIn) : [];
}

/** What a text has around its gaps: one piece more than it has gaps. */
export function piecesAround(text: string): string[] {
  return text.split(/\0[^\0]*\0/);
}

/** The text that belongs in a gap, if these secrets include its label. */
export function textFor({ label, spelling }: Gap, secrets: SecretValues): string | undefined {
  // A further value (`TOKEN.1`) is gone if the secret now has only one.
  const secret = secrets[label] ?? secrets[secretOf(label)];
  return secret !== undefined && spelling ? spell(secret, spelling) : secret;
}

/** A text with all its gaps filled. Gives nothing if one of the secrets is missing. */
export function filled(text: string, secrets: SecretValues): string | undefined {
  if (gapsIn(text).some((gap) => textFor(gap, secrets) === undefined)) return undefined;
  return text.replace(GAP, (_, inside: string) => textFor(readGap(inside), secrets) ?? '');
}

/** `TOKEN` for `TOKEN.1`. All the values that the file gives one secret share a fingerprint. */
export function secretOf(label: string): string {
  return label.replace(/\.\d+$/, '');
}

/** The values that belong to one secret. */
export function valuesOf(secret: string, secrets: SecretValues): SecretValues {
  return Object.fromEntries(Object.entries(secrets).filter(([label]) => secretOf(label) === secret));
}

function readGap(inside: string): Gap {
  const [label = '', ...spelling] = inside.split(' ');
  return { label, spelling: spelling.join(' ') || undefined };
}
