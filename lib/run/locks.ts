import { hostname } from 'node:os';
import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readBash } from '../base/assets.ts';
import { toDisplayText } from '../base/bytes.ts';
import { randomToken } from '../base/marker-reader.ts';
import { type Problem, Refusal } from '../base/problem.ts';
import { quote } from '../base/quote.ts';
import { sha256 } from '../base/sha256.ts';
import { userName } from '../base/user.ts';
import { ownScript } from '../bash/script.ts';
import type { Connections } from '../connection/pool.ts';
import type { Session } from '../connection/session.ts';
import { type Host, LOCAL_HOST } from '../plan/hosts.ts';

const TRIES_AGAINST_A_RIVAL = 12;
const SILENCE_LIMIT_SECONDS = 120;
const LONGEST_FOLDER_NAME = 200;
const KEY_LENGTH = 32;
const RELEASE_WAIT_MS = 3_000;

/** The named locks of a run, held on its hosts by the sessions that took them. `lock.sh` is the server's half. */
export class Locks {
  /** Set once a session that held a lock has closed. */
  lostOn: Host | undefined;
  /** Filled by `take`, for a lock that other accounts cannot see. */
  readonly warnings: Problem[] = [];

  readonly #names: string[];
  readonly #connections: Connections;
  readonly #holder: string;
  readonly #id = randomToken();
  readonly #sessions = new Map<string, Session>();

  constructor(names: string[], targets: string[], connections: Connections) {
    this.#names = names.toSorted();
    this.#connections = connections;
    const since = new Date().toISOString();
    this.#holder = JSON.stringify({ version: 1, user: userName(), host: hostname(), pid: process.pid, targets, since });
  }

  get areWanted(): boolean {
    return this.#names.length > 0;
  }

  /** Takes every lock on every host, or gives those that cannot be reached. Refuses if another run has one. */
  async take(hostsOfRun: Host[]): Promise<{ host: Host; reason: string }[]> {
    const remote = hostsOfRun.filter(({ address }) => address.ssh);
    const hosts = remote.length > 0 ? remote.sort((a, b) => (a.address.text < b.address.text ? -1 : 1)) : [LOCAL_HOST];
    const logins = await Promise.all(hosts.map(({ address }) => this.#connections.get(address)));
    const unreachable = hosts.flatMap((host, index) => {
      const login = logins[index];
      return !login || login.session ? [] : { host, reason: login.reason };
    });
    if (unreachable.length > 0) return unreachable;

    // One host first: two runs that start together would otherwise each get some hosts, and both be refused.
    const [first, ...others] = hosts.map((host, index) => () => this.#takeOn(host, logins[index]?.session as Session));
    await first?.();
    const results = await Promise.allSettled(others.map((take) => take()));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    return [];
  }

  /** Bash that makes a job on this host a holder as well. */
  prefaceFor({ address }: Host): string {
    const isLocked = this.#sessions.has(address.ssh ? address.text : LOCAL_HOST.address.text);
    return isLocked ? this.#script(this.#names, 'join', ' || exit') : '';
  }

  /** A lock is free anyway once its processes have ended. This frees it sooner, and removes its files. */
  async release(): Promise<void> {
    const releases = [...this.#sessions.values()].map((session) => this.#ask(session, this.#names, 'release'));
    this.#sessions.clear();
    await Promise.race([Promise.all(releases), sleep(RELEASE_WAIT_MS, undefined, { ref: false })]);
  }

  async #takeOn(host: Host, session: Session): Promise<void> {
    this.#sessions.set(host.address.text, session);
    this.#connections.keep(session);
    session.heartbeat.expireAfter(SILENCE_LIMIT_SECONDS);
    session.closed.then(() => (this.lostOn ??= host));
    for (const name of this.#names) {
      let answer = await this.#ask(session, [name], 'take');
      // An empty holder is another run that tried at the same moment. Both have backed off, so one can win a retry.
      for (let tries = 1; answer.holder === '' && tries < TRIES_AGAINST_A_RIVAL; tries++) {
        await sleep(Math.random() * 50 * tries);
        answer = await this.#ask(session, [name], 'take');
      }
      if (answer.holder !== undefined) throw heldBy(answer.holder, name, host);
      if (answer.isUnshared) this.warnings.push(notShared(name, host));
      if (answer.end.kind === 'exited' && answer.end.code === 0) continue;
      const hint = answer.printed.trim() || 'The connection closed.';
      const problem = { message: `Cannot take the lock ${name} on ${host.label}, so nothing was run`, hint };
      throw new Refusal(problem, answer.end.kind === 'exited' ? 1 : 255);
    }
  }

  async #ask(session: Session, names: string[], verb: 'take' | 'release') {
    let holder: string | undefined;
    let isUnshared = false;
    let printed = '';
    const end = await session.run({
      script: ownScript(`__scotty_dispatcher=${session.pid}\n${this.#script(names, verb)}`),
      onOutput(_, bytes) {
        printed += toDisplayText(bytes);
      },
      onMarker(marker) {
        if (marker.kind === 'busy') holder = marker.holder;
        isUnshared ||= marker.kind === 'lock-unshared';
      },
    });
    return { end, holder, isUnshared, printed };
  }

  #script(names: string[], verb: string, after = ''): string {
    const argumentsFor = (name: string) => [folderName(name), sharedKey(name), this.#holder].map(quote).join(' ');
    const calls = names.map((name) => `__scotty_${verb} ${argumentsFor(name)}${after}\n`);
    return `__scotty_run=${this.#id}\n${readBash('lib/connection/remote/lock.sh')}${calls.join('')}`;
  }
}

/** Any name as one harmless folder name. */
function folderName(name: string): string {
  const escaped = (byte: number) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  const whole = name.replace(/[^\w-]+/g, (run) => [...new TextEncoder().encode(run)].map(escaped).join(''));
  return whole.length <= LONGEST_FOLDER_NAME ? whole : sha256(name);
}

/** What every account knows a lock by, if its name is a full path. `/srv/shop/` is the same lock as `/srv/shop`. */
function sharedKey(name: string): string {
  return name.startsWith('/') ? sha256(posix.resolve(name)).slice(0, KEY_LENGTH) : '';
}

function notShared(name: string, host: Host): Problem {
  return {
    message: `The lock ${name} on ${host.label} holds only against runs that log in as the same user`,
    hint: 'Other users see it through a file in /tmp or /dev/shm, and none could be made there.',
  };
}

function heldBy(record: string, name: string, host: Host): Refusal {
  let who = 'another run';
  try {
    const { user, host: machine, pid, targets, since } = JSON.parse(record);
    const minutes = Math.max(0, Math.floor((Date.now() - Date.parse(since)) / 60_000));
    const when = `${since.slice(0, 19).replace('T', ' ')} UTC (${minutes ? `${minutes} min` : 'under a minute'} ago)`;
    who = `${user}@${machine} (process ${pid}, running ${targets.join(' ')}) since ${when}`;
  } catch {
    // The holder could not write its name, as on a full disk.
  }
  return new Refusal({
    // Another account may have written the record, and must not steer the terminal with it.
    message: `The lock ${name} on ${host.label} is held by ${who.replace(/\p{Cc}/gu, '')}`,
    hint: 'Nothing was run. The lock goes by itself once that run and its task have ended.',
  });
}
