import { Refusal } from '../base/problem.ts';
import { sha256 } from '../base/sha256.ts';
import type { Evaluated, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { fingerprintOf } from './fingerprint.ts';
import { gapsIn, hasGap, type SecretValues, secretOf, valuesOf, withGaps } from './gaps.ts';
import { entriesWhere } from './secret-entries.ts';
import { type SavedRun, START_AGAIN } from './state-file.ts';

/**
 * What to save of a failed run, with a gap for each secret. `learned` are the values that tasks and hooks gave secrets,
 * each with its secret's name. Throws if one of those could not be got back.
 */
export function runToSave(
  taskfile: Taskfile,
  file: Evaluated,
  run: Omit<SavedRun, 'file' | 'failedAt' | 'topLevel' | 'values' | 'fingerprints'>,
  learned: Map<string, string>,
): SavedRun {
  const known = new Set(Object.values(file.secrets));
  const made = [...learned].filter(([value]) => value && !known.has(value));
  const ofTasks = Object.fromEntries(made.map(([value, name], index) => [`${name}+${index + 1}`, value]));
  const secrets = { ...file.secrets, ...ofTasks };

  const { targets, servers, hostsMark, flags, ...mayHoldSecrets } = run;
  const cut = withGaps({ ...mayHoldSecrets, values: file.snapshot() }, secrets);
  // A resume can recover a secret that a task set only if one of the top level's values happens to contain it.
  const recoverable = new Set(gapsIn([cut.values, cut.steps.map(({ hosts }) => hosts)]).map(({ label }) => label));
  if (gapsIn(cut.steps).some(({ label }) => label in ofTasks && !recoverable.has(label))) {
    throw new Error('a task exported a secret, and secrets are never saved');
  }
  return {
    file: taskfile.path,
    targets,
    servers,
    hostsMark,
    flags,
    failedAt: new Date().toISOString(),
    topLevel: sha256(taskfile.topLevel),
    fingerprints: fingerprintsFor(cut, secrets, taskfile.secretNames),
    ...cut,
  };
}

/** Only a secret whose text stands in some other value gets a fingerprint. */
function fingerprintsFor(
  cut: Pick<SavedRun, 'options' | 'values'>,
  secrets: SecretValues,
  secretNames: string[],
): Record<string, string> {
  const others = {
    ...cut,
    options: cut.options.filter(({ name }) => !secretNames.includes(variableOf(name))),
    values: entriesWhere(cut.values, (name) => !secretNames.includes(name)),
  };
  const names = new Set(gapsIn(others).map(({ label }) => secretOf(label)));
  return Object.fromEntries([...names].map((name) => [name, fingerprintOf(Object.values(valuesOf(name, secrets)))]));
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

export function refuseChangedOptions(saved: OptionValue[], current: OptionValue[]): void {
  for (const { name, value, source } of current) {
    const before = saved.find((option) => option.name === name);
    if (before && (source !== 'command line' || before.value === value || hasGap(before.value))) continue;
    const message = `--resume keeps the options of the failed run, and --${name} is not as it was`;
    throw new Refusal({ message, hint: `Leave it out. Or: ${START_AGAIN.toLowerCase()}` });
  }
}

/** The saved options. One that held a secret has to come again from where it came. */
export function savedOptions(saved: OptionValue[], current: OptionValue[]): OptionValue[] {
  refuseChangedOptions(saved, current);
  return saved.map((option) => {
    if (!hasGap(option.value)) return option;
    const again = current.find(({ name }) => name === option.name);
    if (again?.value && (again.source !== 'default' || option.source === 'default')) return again;
    const hint = `Secrets are never saved. Add --${option.name}=VALUE, or set ${variableOf(option.name)} in the environment.`;
    throw new Refusal({ message: `--resume needs --${option.name} again`, hint });
  });
}
