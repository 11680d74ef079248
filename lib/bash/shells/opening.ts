import { type Command, parse, type Redirection, type SyntaxNode } from 'unbash';
import { compose, docker, kubectl, lxc, machinectl, ssh } from './far-programs.ts';
import {
  doas,
  env,
  flock,
  foreignShell,
  type Launch,
  type Program,
  posixShell,
  STDIN_PATHS,
  sg,
  su,
  sudo,
  type Traits,
  wrapper,
} from './programs.ts';
import { type LikelyValues, programOf, UNKNOWN, wordsOf } from './words.ts';

/** How a command comes to a shell that reads its stdin. */
export interface Opening extends Traits {
  /** The names of the programs on the way, outermost first. */
  through: string[];
}

const NSENTER = 'C? G|setgid= i? m? n? p? r? S|setuid= T? t|target= U? u? w? W|wdns= wd';
const UNSHARE = 'G|setgid= map-group= map-user= propagation= R|root= S|setuid= setgroups= w|wd=';
const SETPRIV = `ambient-caps= apparmor-profile= bounding-set= d|dump egid= euid= groups= inh-caps= pdeathsig= regid=
  reuid= rgid= ruid= securebits= selinux-label=`;
const RUN0 = 'D|chdir= description= g|group= machine= nice= property= setenv= slice= u|user= unit=';

/** By their names, with spaces between those that read their arguments alike. */
const PROGRAMS: Record<string, Program> = {
  'sh bash rbash dash ash zsh ksh mksh': posixShell,
  'fish csh tcsh nu': foreignShell,
  sudo,
  doas,
  'su runuser': su,
  'sg newgrp': sg,
  env,
  flock,
  ssh,
  'docker podman nerdctl': docker,
  'docker-compose podman-compose': compose,
  'kubectl oc': kubectl,
  'lxc incus': lxc,
  machinectl,
  eval: (words) => ({ runs: 'code', code: words.join(' ') }),
  exec: wrapper({ known: 'a=' }, { replacesCaller: true }),
  command: wrapper({ known: '', idle: 'v V' }),
  'builtin busybox nohup': wrapper({ known: '' }),
  time: wrapper({ known: 'f|format= o|output=' }),
  nice: wrapper({ known: 'n|adjustment=' }),
  ionice: wrapper({ known: 'c|class= n|classdata= p|pid P|pgid u|uid', idle: 'p P u' }),
  'chrt taskset': wrapper({ known: 'D= P= T= p|pid', skips: 1, idle: 'p' }),
  stdbuf: wrapper({ known: 'e|error= i|input= o|output=' }),
  timeout: wrapper({ known: 'k|kill-after= s|signal=', skips: 1 }),
  setsid: wrapper({ known: 'f|fork', detaching: 'f' }),
  setpriv: wrapper({ known: SETPRIV, idle: 'd' }),
  sshpass: wrapper({ known: 'd= f= P= p=' }),
  chpst: wrapper({ known: '/= b= c= d= e= f= L= l= m= n= o= p= U= u=' }),
  'gosu su-exec setuidgid': wrapper({ known: '', skips: 1 }),
  chroot: wrapper({ known: 'G= g= u= groups= userspec=', skips: 1, defaultsToShell: true }),
  pkexec: wrapper({ known: 'u|user=', defaultsToShell: true }),
  run0: wrapper({ known: RUN0, defaultsToShell: true }),
  unshare: wrapper({ known: UNSHARE, defaultsToShell: true, idle: 'h V' }),
  nsenter: wrapper({ known: NSENTER, defaultsToShell: true, idle: 'h V' }, { isElsewhere: true }),
};

const BY_NAME = new Map(
  Object.entries(PROGRAMS).flatMap(([names, program]) => names.split(' ').map((name) => [name, program] as const)),
);
const CHANGE_USER = ['sudo', 'doas', 'su', 'runuser'];
// Variables can hold code that names them again.
const DEEPEST = 30;

/** Works out whether a command does nothing but open a shell, which then reads the command's stdin. */
export function openingOf(node: SyntaxNode, lookUp: LikelyValues, depth = 0): Opening | undefined {
  if (node.type !== 'Command' || node.redirects.some(givesStdin)) return undefined;
  // Most commands are told by their name alone, and looking up their arguments would be wasted.
  const program = programOf(node, lookUp) ?? UNKNOWN;
  if (program !== UNKNOWN && !BY_NAME.has(baseName(program))) return undefined;
  return follow(wordsOf(node, lookUp), lookUp, depth);
}

/** Whether this is `exec "$PROGRAM"`, with nothing but options after it, and a program that cannot be told. */
export function execsUnknown(command: Command, lookUp: LikelyValues): boolean {
  if (command.name?.value !== 'exec' || command.redirects.some(givesStdin)) return false;
  const [, program, ...rest] = wordsOf(command, lookUp);
  return program === UNKNOWN && rest.every((word) => word.startsWith('-'));
}

export function givesStdin(redirection: Redirection): boolean {
  const { operator, descriptor } = redirection;
  if (reopensStdin(redirection)) return false;
  if (!descriptor) return operator.startsWith('<');
  return descriptor.type === 'FileDescriptor' && descriptor.value === 0;
}

function reopensStdin(redirection: Redirection): boolean {
  if (redirection.type !== 'Redirect') return false;
  const target = redirection.target?.value ?? '';
  return redirection.operator === '<&' ? target === '0' : STDIN_PATHS.includes(target);
}

function follow([path = '', ...words]: string[], lookUp: LikelyValues, depth: number): Opening | undefined {
  if (depth > DEEPEST) return undefined;
  // Whatever stands before `su - www` is taken for something like sudo. Before `bash`, it may as well be an installer.
  if (path === UNKNOWN) return CHANGE_USER.includes(words[0] ?? '') ? follow(words, lookUp, depth + 1) : undefined;
  const name = baseName(path);
  const launch = BY_NAME.get(name)?.(words);
  const rest = launch && restOf(launch, lookUp, depth + 1);
  if (!launch || !rest) return undefined;
  const runsInCaller = ['command', 'builtin', 'eval'].includes(name);
  return {
    through: [name, ...rest.through],
    replacesCaller: launch.replacesCaller || (runsInCaller && rest.replacesCaller),
    isElsewhere: launch.isElsewhere || rest.isElsewhere,
    remarksOnFailure: launch.remarksOnFailure || rest.remarksOnFailure,
    obstacle: launch.obstacle ?? rest.obstacle,
  };
}

function restOf(launch: Launch, lookUp: LikelyValues, depth: number): Opening | undefined {
  if (launch.runs === 'shell') return { through: [] };
  if (launch.runs === 'program') return follow(launch.words, lookUp, depth);
  // As in `ssh host 'cd /srv && exec bash -l'`.
  const last = parse(launch.code).commands.at(-1);
  if (!last || last.background) return undefined;
  const command = last.command.type === 'AndOr' ? last.command.commands.at(-1) : last.command;
  return command && openingOf(command, lookUp, depth);
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
