import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { privateFolder } from './private-folder.ts';

/** How far a login has come. It is `unknown` before ssh connects, and where ssh keeps no log for us. */
export type LoginStage = 'unknown' | 'connecting' | 'authenticating' | 'starting bash';

export interface LogFacts {
  stage: LoginStage;
  /** What ssh would have printed at its usual LogLevel. */
  messages: string;
  /** The ProxyCommand, or what ssh has made of a ProxyJump. */
  proxyCommand?: string;
  /** Present if that command is another ssh. */
  jump?: JumpFacts;
  /** The name whose first address has not answered so far. */
  unansweredName?: string;
  /** The server, or its jump host, has answered "Not allowed at this time". */
  isShutOut: boolean;
  /** This very process carries whatever other sessions share its connection. */
  isMaster: boolean;
  /** How many do so now. */
  sharers: number;
}

/** The same of the ssh to a jump host, or of a chain of them. */
export interface JumpFacts {
  /** It is `held` if `jump-shell.sh` did not start that ssh at all. */
  stage: 'held' | 'unknown' | 'connecting' | 'authenticating' | 'passed';
  isMaster: boolean;
}

const CONNECTING = /^debug1: (?:Connecting to|Executing proxy)/m;
const AUTHENTICATING = /^debug1: Remote protocol version/m;
const STARTING_BASH = /^debug1: (?:Sending command|mux_client_request_session: master session id)/m;
const LOGGED_IN = /^debug1: (?:Entering interactive session|mux_client_request_\w+: master session id)/gm;
const PROXY_COMMAND = /^debug1: Executing proxy (?:dialer )?command: exec (.+)/m;
const JUMP_COMMAND = /^debug1: Executing proxy (?:dialer )?command: exec (?:\S*\/)?ssh /gm;
const SHUT_OUT = /^debug1: \w+: (?:banner line \d+: )?Not allowed at this time/m;
// What ssh says only because we raised its LogLevel.
const DEBUG_LINE =
  /^(?:debug\d: |OpenSSH_|Authenticated (?:to|using|with) |Transferred: |Bytes per second|Killed by signal)/;

let count = 0;

/**
 * Has one ssh write its own messages to a file. There no banner can pass for them, `LogLevel QUIET` does not hide them,
 * and they tell how far the login has come.
 */
export class SshLog {
  /** For the ssh that this one starts to reach a jump host. */
  readonly jumpPath: string | undefined;

  readonly #path: string | undefined;

  constructor() {
    const folder = privateFolder();
    this.#path = folder && join(folder, `log-${++count}`);
    this.jumpPath = this.#path && `${this.#path}-jump`;
  }

  /** The address's flags, with ours first so that they win. */
  addedTo(flags: string[]): string[] {
    if (!this.#path) return flags;
    return ['-E', this.#path, '-o', 'LogLevel=DEBUG1', ...flags.filter((flag) => flag !== '-q')];
  }

  read(): LogFacts {
    return parseSshLog(readIfThere(this.#path), readIfThere(this.jumpPath));
  }

  remove(): void {
    for (const path of [this.#path, this.jumpPath]) if (path) rmSync(path, { force: true });
  }
}

export function parseSshLog(log: string, jumpLog = ''): LogFacts {
  const joined = countOf(/^debug1: channel \d+: new .*\[mux-control\]/gm, log);
  const left = countOf(/^debug1: channel \d+: free: mux-control/gm, log);
  const hasAnswered = log.includes('debug1: Connection established');
  return {
    stage: STARTING_BASH.test(log) ? 'starting bash' : earlyStageIn(log),
    messages: messagesIn(jumpLog) + messagesIn(log),
    proxyCommand: PROXY_COMMAND.exec(log)?.[1],
    jump: countOf(JUMP_COMMAND, log) > 0 ? parseJumpLog(jumpLog) : undefined,
    unansweredName: hasAnswered ? undefined : /^debug1: Connecting to (\S+)/m.exec(log)?.[1],
    isShutOut: SHUT_OUT.test(log) || SHUT_OUT.test(jumpLog),
    isMaster: isMasterIn(log),
    sharers: joined - left,
  };
}

/** Every ssh of a chain writes to the same log. */
function parseJumpLog(log: string): JumpFacts {
  if (log.startsWith('debug1: Scotty holds this login back')) return { stage: 'held', isMaster: false };
  const isPassed = countOf(LOGGED_IN, log) > countOf(JUMP_COMMAND, log);
  return { stage: isPassed ? 'passed' : earlyStageIn(log), isMaster: isMasterIn(log) };
}

function earlyStageIn(log: string): 'unknown' | 'connecting' | 'authenticating' {
  if (AUTHENTICATING.test(log)) return 'authenticating';
  return CONNECTING.test(log) ? 'connecting' : 'unknown';
}

function messagesIn(log: string): string {
  const lines = log.split('\n').filter((line) => line !== '' && !DEBUG_LINE.test(line));
  return lines.map((line) => `${line}\n`).join('');
}

/** With ControlPersist the master is a process of its own, and ours is only its first client. */
function isMasterIn(log: string): boolean {
  return log.includes('setting up multiplex master socket') && !log.includes('backgrounding master process');
}

function countOf(pattern: RegExp, log: string): number {
  return log.match(pattern)?.length ?? 0;
}

function readIfThere(path: string | undefined): string {
  try {
    return path ? readFileSync(path, 'utf8').replaceAll('\r', '') : '';
  } catch {
    return '';
  }
}
