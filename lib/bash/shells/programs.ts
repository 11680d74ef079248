import { hasAny, type OptionSyntax, type ProgramArguments, readArguments } from './options.ts';

/** How a program affects the shell that it starts. */
export interface Traits {
  /** The program takes the place of the shell that ran it. */
  replacesCaller?: boolean;
  /** The shell is on another machine or in a container, where our process ids mean nothing. */
  isElsewhere?: boolean;
  /** The program prints a complaint for any exit code but 0. */
  remarksOnFailure?: boolean;
  /** Why the shell cannot be given lines. */
  obstacle?: string;
}

/** What a program goes on to run: a shell that reads its stdin, another program, or a line of shell code. */
export type Launch = Traits &
  ({ runs: 'shell' } | { runs: 'program'; words: string[] } | { runs: 'code'; code: string });

/** Gives nothing if, with these arguments, the program runs nothing that could be a shell. */
export type Program = (words: string[]) => Launch | undefined;

interface Wrapper extends OptionSyntax {
  /** How many operands come before the command. */
  skips?: number;
  /** With no command, it opens a shell. */
  defaultsToShell?: boolean;
  /** The options with which it runs no command. */
  idle?: string;
  /** The options with which it does not wait for the command. */
  detaching?: string;
}

export const STDIN_PATHS = ['/dev/stdin', '/dev/fd/0', '/proc/self/fd/0'];

const ASSIGNMENT = /^[^=/]+=/;
const DETACHED = 'it is started in the background';

/** A program that runs the command which follows its own arguments. */
export function wrapper(syntax: Wrapper, traits: Traits = {}): Program {
  return (words) => {
    const given = readArguments(words, syntax);
    const { skips = 0, defaultsToShell, idle = '', detaching = '' } = syntax;
    if (hasAny(given, `help version ${idle}`.trim()) || given.operands.length < skips) return undefined;
    const command = given.operands.slice(skips);
    if (skips > 0 && command[0] === '--') command.shift();
    const obstacle = hasAny(given, detaching) ? DETACHED : traits.obstacle;
    if (command.length > 0) return { ...traits, obstacle, runs: 'program', words: command };
    return defaultsToShell ? { ...traits, obstacle, runs: 'shell' } : undefined;
  };
}

export function posixShell(words: string[]): Launch | undefined {
  // A shell's own rules: `+x` is an option too, `-o` always takes the next word, and `-` ends the options.
  const rest = [...words];
  let letters = '';
  while (/^[-+]/.test(rest[0] ?? '')) {
    const word = rest.shift() ?? '';
    if (word === '-' || word === '--') break;
    if (/^--(?:help|version|dump-)/.test(word)) return undefined;
    if (/^--(?:rcfile|init-file|emulate)$/.test(word)) rest.shift();
    if (word.startsWith('--')) continue;
    rest.splice(0, word.match(/o/gi)?.length ?? 0);
    if (word.startsWith('-')) letters += word;
  }
  if (/[nD]/.test(letters)) return undefined;
  if (letters.includes('c')) return { runs: 'code', code: rest[0] ?? '' };
  return rest.length === 0 || letters.includes('s') || STDIN_PATHS.includes(rest[0] ?? '')
    ? { runs: 'shell' }
    : undefined;
}

export function foreignShell(words: string[]): Launch | undefined {
  const onlyOpens = words.every((word) => /^(?:-[fil]+|--login|--interactive)$/.test(word));
  return onlyOpens ? { runs: 'shell', obstacle: 'it does not read the language of bash' } : undefined;
}

const SUDO = `a|auth-type= b|background C|close-from= c|login-class= D|chdir= e|edit g|group= h? help host= i|login
  K|remove-timestamp l|list p|prompt= R|chroot= r|role= s|shell T|command-timeout= t|type= U|other-user= u|user=
  V|version v|validate`;

export function sudo(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: SUDO });
  // Variables and options may come in any order.
  while (ASSIGNMENT.test(given.operands[0] ?? '')) {
    const more = readArguments(given.operands.slice(1), { known: SUDO });
    given.operands = more.operands;
    given.options = new Map([...given.options, ...more.options]);
  }
  if (hasAny(given, 'e h help K l V v')) return undefined;
  return commandOrShell(given, hasAny(given, 'i s'), { obstacle: hasAny(given, 'b') ? DETACHED : undefined });
}

export function doas(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: 'a= C= u=' });
  return hasAny(given, 'C L') ? undefined : commandOrShell(given, hasAny(given, 's'));
}

const SU =
  'c|command|session-command= G|supp-group= g|group= h|help s|shell= u|user= V|version w|whitelist-environment=';

/** Also runuser, whose `-u` is followed by a command. Otherwise what follows the user's name is for the shell. */
export function su(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: SU, anywhere: true });
  if (hasAny(given, 'h V')) return undefined;
  if (hasAny(given, 'u')) return commandOrShell(given, true);
  const code = given.options.get('c');
  if (code !== undefined) return { runs: 'code', code };
  const forShell = given.operands.slice(given.operands[0] === '-' ? 2 : 1);
  return posixShell(forShell);
}

/** Also newgrp, which takes no command. */
export function sg(words: string[]): Launch | undefined {
  const [group, ...command] = words.filter((word) => !['-', '-l', '-c'].includes(word));
  if (group?.startsWith('-')) return undefined;
  return command.length > 0 ? { runs: 'code', code: command[0] ?? '' } : { runs: 'shell' };
}

export function env(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: 'a|argv0= C|chdir= P= S|split-string= u|unset= help version' });
  if (hasAny(given, 'help version')) return undefined;
  const command = given.operands.slice(given.operands[0] === '-' ? 1 : 0);
  const unsplit = given.options.get('S');
  if (unsplit !== undefined) return env([...unsplit.split(/\s+/).filter(Boolean), ...command]);
  while (ASSIGNMENT.test(command[0] ?? '')) command.shift();
  return { runs: 'program', words: command };
}

export function flock(words: string[]): Launch | undefined {
  const { operands } = readArguments(words, { known: 'E|conflict-exit-code= w|wait|timeout=' });
  const [, first = '', code = ''] = operands;
  return /^(?:-c|--command)$/.test(first) ? { runs: 'code', code } : { runs: 'program', words: operands.slice(1) };
}

export function commandOrShell(
  { operands }: ProgramArguments,
  opensShell: boolean,
  traits: Traits = {},
): Launch | undefined {
  if (operands.length > 0) return { ...traits, runs: 'program', words: operands };
  return opensShell ? { ...traits, runs: 'shell' } : undefined;
}
