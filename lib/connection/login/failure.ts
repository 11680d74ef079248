import type { Session } from '../session.ts';
import type { JumpFacts, LogFacts } from './ssh-log.ts';

/** Why a login failed, as far as that decides what to try next. */
export type LoginFailureCause =
  /** The server closed the connection before the handshake, as it does beyond `MaxStartups`. */
  | 'dropped'
  /** The connection ran out of time while its question waited behind others. */
  | 'kept waiting'
  /** The first of the name's addresses does not answer. */
  | 'first address'
  | 'needs terminal'
  | 'old ssh'
  | 'other';

export interface FailedLogin {
  session?: undefined;
  reason: string;
  cause: LoginFailureCause;
  /** A ProxyCommand failed, perhaps only because it had no terminal to ask on. */
  mayNeedTerminal?: boolean;
  /** How far it came at its jump host, and the command that leads there. */
  jump?: JumpFacts;
  proxyCommand?: string;
}

export type LoginResult = { session: Session } | FailedLogin;

// Whole messages of ssh, so that a jump host's banner does not pass for one.
const DROPPED = /^(?:(?:kex|ssh)_exchange_identification: |Connection (?:closed|reset) by \S+ port \d+$)/m;
const REFUSED = /^(?:\S+: )?Permission denied \(|^Host key verification failed\.|^Received disconnect from /m;
const UNREACHABLE = new RegExp(
  '^(?:ssh: connect to host |ssh: Could not resolve |channel \\d+: open failed|stdio forwarding failed' +
    '|Connection timed out during banner exchange|Stdio forwarding request failed)',
  'm',
);
const NO_SUCH_PROGRAM = /^\S+: (?:line \d+: |\d+: )?(?:exec: )?\S+: (?:command )?not found$/m;
const OLD_SSH = /^command-line:? line 0: Bad configuration option: remotecommand/im;

export const ENDED_EARLY = 'The login ended before bash had started.';

const START_UP_FILE = `Keep that to interactive logins, as in: case $- in *i*) exec zsh ;; esac`;

export const SWAPPED_SHELL = `The login worked, but a start-up file on the server, such as ~/.bashrc, starts another shell in place of bash.\n${START_UP_FILE}`;

export const BASH_NEVER_STARTED = `The login worked, but bash did not start. A start-up file on the server, such as ~/.bashrc, may wait, exit or start another shell.\n${START_UP_FILE}`;

export const NO_DEV_FD = `The login worked, but bash has no /dev/fd there, which Scotty needs. That is common in a jail or a chroot.
Have /proc mounted in it, with a link from /dev/fd to /proc/self/fd. On FreeBSD, mount fdescfs.`;

const SHUT_OUT = `The server answered "Not allowed at this time", as it does after failed logins from your address (PerSourcePenalties).
That passes by itself, usually within ten minutes. It also answers so while too many logins are under way (MaxStartups).`;

/** Works out why an ssh ended without a session. `printed` is its stderr, which a banner and a proxy also write to. */
export function diagnose(facts: LogFacts, printed: string, wasKeptWaiting: boolean): FailedLogin {
  const { stage, proxyCommand, jump, messages } = facts;
  const said = `${printed}\n${messages}`.trim();
  if (stage === 'starting bash') {
    const lacksBash = /\bbash\b.*not found|(?:not found|Unknown command): bash/i.test(printed);
    return { reason: lacksBash ? said : `${said}\n${BASH_NEVER_STARTED}`.trim(), cause: 'other' };
  }

  const reason = said || ENDED_EARLY;
  if (jump?.stage === 'held') return { reason, cause: 'other' };
  if (facts.isShutOut) return { reason: `${said}\n${SHUT_OUT}`.trim(), cause: 'dropped' };
  // Where each ssh on the way keeps a log, all that is on stderr is banners.
  const hasLogs = !proxyCommand || (jump !== undefined && jump.stage !== 'unknown');
  const evidence = stage === 'authenticating' || (stage === 'connecting' && hasLogs) ? messages : said;
  if (REFUSED.test(evidence)) return { reason, cause: 'other' };
  if (wasKeptWaiting) return { reason, cause: 'kept waiting' };
  if (OLD_SSH.test(evidence)) return { reason, cause: 'old ssh' };
  if (UNREACHABLE.test(evidence) || NO_SUCH_PROGRAM.test(evidence)) return { reason, cause: 'other' };
  if (evidence.includes('/dev/tty')) return { reason, cause: 'needs terminal', mayNeedTerminal: true };
  if (stage === 'authenticating' || jump?.stage === 'authenticating') return { reason, cause: 'other' };
  // Whatever ends a jump host's ssh looks like a drop to ours, so only that ssh's own words count.
  const isDropped = DROPPED.test(jump?.stage === 'unknown' ? printed : evidence);
  return { reason, cause: isDropped ? 'dropped' : 'other', mayNeedTerminal: proxyCommand !== undefined && !jump };
}
