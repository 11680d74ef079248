import { readAsset } from '../base/assets.ts';
import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { fileChoice } from '../cli/flags.ts';
import type { Invocation } from '../cli/invocation.ts';
import { isCommand, USAGE, type Usage } from '../cli/usage.ts';
import { output } from '../report/output.ts';
import { loadTaskfile } from '../taskfile/load.ts';
import type { Taskfile } from '../taskfile/model.ts';

const SHELLS = ['bash', 'zsh', 'fish'];

/** `scotty completion SHELL` prints a script, which then calls `scotty completion words -- WORD...` for each Tab. */
export async function completion({ words, rest }: Invocation): Promise<number> {
  const [shell = '', extra] = words;
  if (shell === 'words') await completeLastWord(rest);
  else if (SHELLS.includes(shell) && !extra) output.write(readAsset(`lib/templates/completion.${shell}`));
  else {
    const hint = shell && suggest(shell, SHELLS, 'shells');
    throw new Refusal({ message: 'completion needs a shell: bash, zsh or fish', hint });
  }
  return 0;
}

async function completeLastWord(typed: string[]): Promise<void> {
  const taskfile = await loadTaskfile(fileChoice(typed.slice(0, -1))).catch(() => undefined);
  // A name goes onto the user's command line as it is, so one that the shell would act on is left out.
  const fits = (word: string) => word.startsWith(typed.at(-1) ?? '') && /^[\p{L}\p{N}_:=,.@+/-]+$/u.test(word);
  const words = new Set(candidates(typed, taskfile).filter(fits));
  output.write([...words].map((word) => `${word}\n`).join(''));
}

/** For the last of `typed`, the words after `scotty`. */
function candidates(typed: string[], taskfile: Taskfile | undefined): string[] {
  const [current = '', previous = ''] = typed.toReversed();
  const command = typed.slice(0, -1).find(isCommand);
  if (!command) return current.startsWith('-') ? ['--help', '--version'] : Object.keys(USAGE);
  if (typed.slice(0, -1).includes('--')) return [];

  const { flags, takesOptions }: Usage = USAGE[command];
  const options = takesOptions ? (taskfile?.options ?? []) : [];
  const servers = taskfile?.serverNames ?? [];
  const [, attached, name = previous.replace(/^--/, '')] = /^(--([^=]+)=)/.exec(current) ?? [];
  const flag = attached || previous.startsWith('--') ? flags.find((known) => known.name === name) : undefined;
  if (flag?.value) {
    const start = current.replace(attached ? /[^=,]*$/ : /[^,]*$/, '');
    // A value in lower case spells out its choices, as `bash|blade` does.
    const spelledOut = /^[a-z]/.test(flag.value) ? flag.value.split('|') : [];
    const choices = flag.value === 'SERVERS' ? servers : spelledOut;
    return choices.map((choice) => start + choice);
  }
  if (current.startsWith('-')) {
    const own = flags.filter(({ help }) => help).map((known) => `--${known.name}${known.value ? '=' : ''}`);
    return [...options.map((option) => `--${option.name}${option.kind === 'flag' ? '' : '='}`), ...own];
  }
  const targets = taskfile?.targetNames.filter((target) => !taskfile.hiddenNames.includes(target));
  return { run: targets, ssh: servers, completion: SHELLS }[command as string] ?? [];
}
