import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { privateFolder } from './private-folder.ts';

/** How far a login has come. It is `unknown` before ssh connects, and where ssh keeps no log for us. */
export type Stage = 'unknown' | 'connecting' | 'authenticating' | 'starting bash';

const STAGE_SIGNS: [Stage, RegExp][] = [
  ['starting bash', /^debug1: (?:Sending command|mux_client_request_session: master session id)/m],
  ['authenticating', /^debug1: Remote protocol version/m],
  ['connecting', /^debug1: (?:Connecting to|Executing proxy)/m],
];
// What ssh says only because we raised its LogLevel.
const CHATTER =
  /^(?:debug\d: |OpenSSH_|Authenticated (?:to|using|with) |Transferred: |Bytes per second|Killed by signal)/;

let count = 0;

/**
 * Has one ssh write its own messages to a file. There no banner can pass for them, `LogLevel QUIET` does not hide them,
 * and they tell how far the login has come.
 */
export class SshLog {
  readonly #path: string | undefined;

  constructor() {
    const folder = privateFolder();
    this.#path = folder && join(folder, `log-${++count}`);
  }

  /** The address's flags, with ours first so that they win. */
  addedTo(flags: string[]): string[] {
    if (!this.#path) return flags;
    return ['-E', this.#path, '-o', 'LogLevel=DEBUG1', ...flags.filter((flag) => flag !== '-q')];
  }

  read(): LogFacts {
    try {
      return factsIn(this.#path ? readFileSync(this.#path, 'utf8').replaceAll('\r', '') : '');
    } catch {
      return factsIn('');
    }
  }

  remove(): void {
    if (this.#path) rmSync(this.#path, { force: true });
  }
}

export interface LogFacts {
  stage: Stage;
  /** What ssh would have printed at its usual LogLevel. */
  messages: string;
  /** What stands between ssh and the server: another ssh, or any other ProxyCommand. */
  proxy?: 'jump host' | 'program';
  /** The name whose first address has not answered so far. */
  unansweredName?: string;
  /** This very process carries whatever other sessions share its connection. */
  isMaster: boolean;
  /** How many do so now. */
  sharers: number;
}

function factsIn(log: string): LogFacts {
  const lines = log.split('\n').filter((line) => line !== '' && !CHATTER.test(line));
  const countOf = (pattern: RegExp) => log.match(pattern)?.length ?? 0;
  const joined = countOf(/^debug1: channel \d+: new .*\[mux-control\]/gm);
  const left = countOf(/^debug1: channel \d+: free: mux-control/gm);
  const hasAnswered = log.includes('debug1: Connection established');
  return {
    stage: STAGE_SIGNS.find(([, sign]) => sign.test(log))?.[0] ?? 'unknown',
    messages: lines.map((line) => `${line}\n`).join(''),
    proxy: proxyIn(log),
    unansweredName: hasAnswered ? undefined : /^debug1: Connecting to (\S+)/m.exec(log)?.[1],
    // With ControlPersist the master is a process of its own, and ours is only its first client.
    isMaster: log.includes('setting up multiplex master socket') && !log.includes('backgrounding master process'),
    sharers: joined - left,
  };
}

function proxyIn(log: string): LogFacts['proxy'] {
  const program = /^debug1: Executing proxy (?:dialer )?command: (?:exec )?(\S+)/m.exec(log)?.[1];
  if (program === undefined) return undefined;
  return /(?:^|\/)ssh$/.test(program) ? 'jump host' : 'program';
}
