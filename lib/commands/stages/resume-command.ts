import { SELF } from '../../base/own-command.ts';
import { commandLine } from '../../base/quote.ts';
import { textOf } from '../../cli/flags.ts';
import type { SavedRun } from '../../store/state-file.ts';
import type { OptionValue } from '../../taskfile/options.ts';
import type { Request } from './request.ts';

/** They say how a run goes rather than what it does, so they are not saved, and have to be typed again. */
const REPEATED_FLAGS = ['continue', 'skip-unreachable', 'ask-sudo', 'no-reuse'];

/** The command that resumes a saved run. With `id`, it can mean no other. */
export function resumeCommand({ flags }: Request, run: SavedRun, options: OptionValue[], id?: string): string {
  const lists = (['only', 'except'] as const).filter((name) => run[name]?.every(isPrintable));
  const words = [
    'run',
    ...run.targets,
    '--resume',
    ...['path', 'conf'].filter((name) => flags.has(name)).map((name) => `--${name}=${textOf(flags, name)}`),
    ...options.map(({ name, value }) => (value === true ? `--${name}` : `--${name}=${value}`)),
    ...lists.map((name) => `--${name}=${run[name]?.join()}`),
    ...REPEATED_FLAGS.filter((name) => flags.has(name)).map((name) => `--${name}`),
    ...(id ? [`--resume-id=${id}`] : []),
  ];
  return `${SELF} ${commandLine(words)}`;
}

/** The options of a saved run that somebody chose and that can be shown. `withDefaults` adds the others. */
export function typedOptions({ options }: SavedRun, withDefaults = false): OptionValue[] {
  return options.filter(({ value, source }) => {
    if (typeof value !== 'string') return value === true;
    return isPrintable(value) && (source === 'default' ? withDefaults && value !== '' : true);
  });
}

/** The gap of a secret is made of control characters too. */
function isPrintable(text: string): boolean {
  return !/\p{Cc}/u.test(text);
}
