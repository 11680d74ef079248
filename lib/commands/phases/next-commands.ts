import { SELF } from '../../base/own-command.ts';
import { commandLine } from '../../base/quote.ts';
import { meaningOf } from '../../cli/flag-meaning.ts';
import { textOf } from '../../cli/flags.ts';
import { USAGE } from '../../cli/usage.ts';
import type { Selection } from '../../plan/selection.ts';
import type { Run } from '../../run/context.ts';
import type { Secrets } from '../../run/secrets.ts';
import type { Outcome } from '../../run/sequence.ts';
import type { SavedRun } from '../../store/state-file.ts';
import type { Taskfile } from '../../taskfile/model.ts';
import type { OptionValue } from '../../taskfile/options.ts';
import type { Evaluation, Request } from './request.ts';

/** `--resume` does not restore these flags, so the command that we suggest repeats them. */
const REPEATED_FLAGS = ['continue', 'skip-unreachable', 'ask-sudo', 'no-reuse'];

/** Scotty's own flags for the command that resumes this run: those it had, and `--ask-sudo` if it failed for want of that. */
export function flagsForResume({ flags, taskfile }: Request, { failures }: Outcome): string[] {
  const lacksPassword = failures.some(({ lacksSudoPassword }) => lacksSudoPassword);
  const isNeeded = (name: string) => name === 'ask-sudo' && lacksPassword && isFlagAvailable(taskfile, name);
  return REPEATED_FLAGS.filter((name) => flags.has(name) || isNeeded(name));
}

/** False if the file has an option of that name, which would get the flag instead of Scotty. */
export function isFlagAvailable(taskfile: Taskfile, flag: string): boolean {
  return meaningOf(flag, USAGE.run.flags, taskfile).owner === 'own';
}

/** The command that resumes a saved run. `id` picks it among several that fit. */
export function resumeCommand(request: Request, run: SavedRun, options: OptionValue[], id?: string): string {
  const words = [
    'run',
    ...run.targets,
    '--resume',
    ...sameContext(request, options, run),
    ...run.flags.map((name) => `--${name}`),
    ...(id ? [`--resume-id=${id}`] : []),
  ];
  return `${SELF} ${commandLine(words)}`;
}

/** Gives each withheld rescue the command that runs it on the same hosts, if a command can. */
export function withRescueCommands(
  request: Request,
  evaluation: Evaluation,
  { secrets }: Run,
  outcome: Outcome,
): Outcome {
  const options = withoutSecrets(typedOptions(evaluation.options), secrets);
  const context = sameContext(request, options, evaluation.selection);
  const withheldRescues = outcome.withheldRescues.map((rescue) =>
    rescue.hosts ? rescue : { ...rescue, command: `${SELF} ${commandLine(['run', rescue.task, ...context])}` },
  );
  return { ...outcome, withheldRescues };
}

/** The flags that lead to the same file, values and hosts. */
function sameContext({ flags }: Request, options: OptionValue[], selection: Selection): string[] {
  const lists = (['only', 'except'] as const).filter((name) => selection[name]?.every(isPrintable));
  return [
    ...['path', 'conf'].filter((name) => flags.has(name)).map((name) => `--${name}=${textOf(flags, name)}`),
    ...options.map(({ name, value }) => (value === true ? `--${name}` : `--${name}=${value}`)),
    ...lists.map((name) => `--${name}=${selection[name]?.join()}`),
  ];
}

/** The options to repeat in a command: those that were set and can be printed. `withDefaults` adds the defaults. */
export function typedOptions(options: OptionValue[], withDefaults = false): OptionValue[] {
  return options.filter(({ value, source }) => {
    if (typeof value !== 'string') return value === true;
    return isPrintable(value) && (source === 'default' ? withDefaults && value !== '' : true);
  });
}

/** A command with `***` in it could not be typed. */
export function withoutSecrets(options: OptionValue[], secrets: Secrets): OptionValue[] {
  return options.filter(({ value }) => secrets.mask(value) === value);
}

/** A saved value that held a secret is not printable either: the secret was replaced by its name between NULs. */
function isPrintable(text: string): boolean {
  return !/\p{Cc}/u.test(text);
}
