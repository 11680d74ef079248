import { Refusal } from '../base/problem.ts';
import { sha256 } from '../base/sha256.ts';
import { textsOf } from '../bash/variables.ts';
import type { Evaluated, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { type SavedRun, START_AGAIN } from './state-file.ts';

// No bash value can hold a NUL, so this cannot be mistaken for one.
const GAP = /\0([^\0]*)\0/g;
/** Fields that name things. All other text may hold a secret. */
const NAMING_FIELDS = new Set(['name', 'source', 'task']);

/** What to save of a failed run, with a gap for each secret. Throws if a secret could not be got back. */
export function runToSave(
  taskfile: Taskfile,
  file: Evaluated,
  run: Omit<SavedRun, 'file' | 'failedAt' | 'topLevel' | 'values'>,
  learnedSecrets: string[],
): SavedRun {
  const known = new Set(Object.values(file.secrets));
  const made = learnedSecrets.filter((secret) => secret && !known.has(secret));
  const exported = run.steps.flatMap(({ finished }) => finished.flatMap((host) => host.exported)).flatMap(textsOf);
  if (exported.some((text) => made.some((secret) => text.includes(secret)))) {
    throw new Error('a task exported a secret, and secrets are never saved');
  }

  const secrets = Object.entries(file.secrets).sort(([, a], [, b]) => b.length - a.length);
  const cut = (text: string, from = 0): string => {
    const [label, secret] = secrets[from] ?? [];
    if (!secret) return text;
    const parts = text.split(secret).map((part) => cut(part, from + 1));
    return parts.join(`\0${label}\0`);
  };
  const { targets, servers, hostsMark, flags, ...mayHoldSecrets } = run;
  return {
    file: taskfile.path,
    targets,
    servers,
    hostsMark,
    flags,
    failedAt: new Date().toISOString(),
    topLevel: sha256(taskfile.topLevel),
    ...mapTexts({ ...mayHoldSecrets, values: file.snapshot() }, cut),
  };
}

/** Refuses to resume with a file whose top level is no longer the one that gave the saved values. */
export function checkSameTopLevel(taskfile: Taskfile, saved: SavedRun): void {
  if (saved.topLevel === sha256(taskfile.topLevel)) return;
  const what = taskfile.format === 'blade' ? 'The file' : 'The top level of the file';
  throw new Refusal({
    message: `${what} has changed since that run failed, so it cannot be resumed`,
    hint: START_AGAIN,
  });
}

export function lacksSecrets(saved: SavedRun): boolean {
  return JSON.stringify(saved).includes('\\u0000');
}

/** A saved run with its gaps filled from the secrets of a new evaluation. */
export function withSecrets(saved: SavedRun, secrets: Record<string, string>): SavedRun {
  return mapTexts(saved, (text) => text.replace(GAP, (_, label) => recovered(secrets, label)));
}

/** The saved options. One that held a secret has to come again from where it came. */
export function savedOptions(saved: OptionValue[], current: OptionValue[]): OptionValue[] {
  for (const { name, value, source } of current) {
    const before = saved.find((option) => option.name === name);
    if (before && (source !== 'command line' || before.value === value || hasGap(before.value))) continue;
    const message = `--resume keeps the options of the failed run, and --${name} is not as it was`;
    throw new Refusal({ message, hint: `Leave it out. Or: ${START_AGAIN.toLowerCase()}` });
  }
  return saved.map((option) => {
    if (!hasGap(option.value)) return option;
    const again = current.find(({ name }) => name === option.name);
    if (again?.value && (again.source !== 'default' || option.source === 'default')) return again;
    const hint = `Secrets are never saved. Add --${option.name}=VALUE, or set ${variableOf(option.name)} in the environment.`;
    throw new Refusal({ message: `--resume needs --${option.name} again`, hint });
  });
}

function recovered(secrets: Record<string, string>, label: string): string {
  // A later form of a secret (`TOKEN.1`) is gone if the value now has only one.
  const name = label.replace(/\.\d+$/, '');
  const value = secrets[label] ?? secrets[name];
  if (value !== undefined) return value;
  const hint = 'Secrets are never saved. Provide it as you did for the failed run.';
  throw new Refusal({ message: `--resume needs the secret ${name} again, and it is empty now`, hint });
}

/** Whether a saved value has had a secret cut out of it. */
export function hasGap(value: unknown): boolean {
  return typeof value === 'string' && value.includes('\0');
}

function mapTexts<T>(data: T, change: (text: string) => string): T {
  const replacer = (key: string, value: unknown) =>
    typeof value === 'string' && !NAMING_FIELDS.has(key) ? change(value) : value;
  return JSON.parse(JSON.stringify(data, replacer));
}
