import { MASK } from '../base/mask.ts';
import type { Problem } from '../base/problem.ts';
import { commandLine } from '../base/quote.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { variableOf } from '../taskfile/options.ts';
import { DRY_RUN } from '../taskfile/unknown-flag.ts';
import type { Arguments } from './flags.ts';
import type { Flag } from './usage.ts';

// `npm run deploy --pretend` does not pass the flag on. npm takes it as a setting of its own, and exports that.
const PREFIX = 'npm_config_';

/** Settings that npm or npx exports although nobody typed them, or that were meant for it. */
const NPM_SETTINGS = [
  'cache',
  'prefix',
  'registry',
  'proxy',
  'noproxy',
  'user-agent',
  'package',
  'call',
  'loglevel',
  'yes',
  'json',
];

type Environment = Record<string, string | undefined>;

/** Why the command must not run, if somebody asked for a dry run and npm kept the flag. */
export function keptDryRun(
  { own, given }: Arguments,
  file: Taskfile | undefined,
  env: Environment,
): Problem | undefined {
  const isDryRun = (name: string) => name === 'pretend' || DRY_RUN.test(name);
  const kept = keptFlags(env).find(([name, value]) => isDryRun(name) && value !== '' && value !== 'false');
  if (!kept || own.has('pretend') || given.has(kept[0])) return undefined;
  const [name] = kept;
  const meant = file?.options.some((option) => option.name === name) ? name : 'pretend';
  return { message: `Nothing was run, because npm kept --${name} for itself`, hint: howToPass(`--${meant}`, env) };
}

/** A warning for each flag of ours or of the file's that npm kept. */
export function keptOptions(parsed: Arguments, flags: Flag[], file: Taskfile | undefined, env: Environment): Problem[] {
  const options = file?.options ?? [];
  const known = [...options.map(({ name }) => name), ...flags.filter(({ help }) => help).map(({ name }) => name)];
  return keptFlags(env).flatMap(([typed, value]) => {
    // npm reads --no-migrate as turning off "migrate".
    const sought = value === '' ? `no-${typed}` : typed;
    const isUndeclaredInput = () => options.length === 0 && value !== '' && file?.flagUse(typed) === 'input';
    const name = known.find((each) => asNpmSpellsIt(each) === sought) ?? (isUndeclaredInput() ? typed : undefined);
    if (name === undefined || NPM_SETTINGS.includes(typed) || name === 'pretend') return [];
    // The script may have passed it on by itself, as a flag or as a variable.
    if (parsed.own.has(name) || parsed.given.has(name) || env[variableOf(name)] === value) return [];
    const shown = file?.secretNames.includes(variableOf(name)) ? MASK : value;
    const isBare = value === '' || value === 'true';
    const needsValue = options.some((option) => option.name === name && option.kind !== 'flag');
    const flag = isBare ? `--${name}${needsValue ? '=VALUE' : ''}` : `--${name}=${shown}`;
    return { message: `npm kept --${name} for itself, so this run goes without it`, hint: howToPass(flag, env) };
  });
}

function keptFlags(env: Environment): [name: string, value: string][] {
  const settings = Object.entries(env).filter(([key]) => key.startsWith(PREFIX));
  return settings.map(([key, value = '']) => [asNpmSpellsIt(key.slice(PREFIX.length)), value]);
}

function asNpmSpellsIt(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}

function howToPass(
  flag: string,
  { npm_command: command, npm_lifecycle_event: script = 'SCRIPT' }: Environment,
): string {
  if (command === 'exec') return `Put the flag after the name of the command: npx scotty … ${commandLine([flag])}`;
  return `Put -- before the flags: ${commandLine(['npm', 'run', script, '--', flag])}`;
}
