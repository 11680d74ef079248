import { setTimeout as sleep } from 'node:timers/promises';
import { problemsOf } from '../../base/problem.ts';
import { start } from '../../base/spawn.ts';
import { hasTerminal } from '../../base/terminal.ts';
import type { Address } from '../address.ts';
import { ProcessFamily } from '../local-processes.ts';
import { Session } from '../session.ts';
import { stopSendingRemoteCommand } from '../ssh.ts';
import type { Cause } from './failure.ts';
import type { Questions } from './questions.ts';
import { INTERRUPTED, type LoginRequest, type LoginResult, RemoteLogin } from './remote-login.ts';

const HANDSHAKES_AT_ONCE = 32;
// Below sshd's default MaxStartups of 10.
const HANDSHAKES_AFTER_A_DROP = 8;
const RETRY_WAITS_MS = [100, 200, 400, 800, 1600];
const BANNER_LINES = 3;

/** An open session, or ssh's own words for why there is none. */
export type Login = { session: Session } | { session?: undefined; words: string };

export interface LoginContext {
  /** Where local sessions start. */
  folder: string;
  questions: Questions;
  abandon: AbortSignal;
  onWaiting(address: Address, lines: string): void;
}

/** Opens sessions, a limited number at a time, and tries again where that makes no failed login. */
export class Logins {
  readonly #context: LoginContext;
  readonly #waiting: (() => void)[] = [];
  readonly #handshakes = new Set<Promise<LoginResult>>();
  readonly #shownBanners = new Set<string>();
  #allowed = HANDSHAKES_AT_ONCE;
  #anyHasWorked = false;

  constructor(context: LoginContext) {
    this.#context = context;
  }

  /** With `unshared`, it is a new login even where the user's config shares connections. */
  async open(address: Address, unshared: boolean): Promise<Login> {
    if (!address.ssh) return this.#openLocal();
    const { questions, abandon } = this.#context;
    const show = (lines: string) => this.#show(address, lines);
    const request = { remote: address.ssh, host: address.text, unshared, questions, abandon, show };
    const result = await this.#openWithRetries(request);
    if (result.session || !result.mayNeedTerminal || !questions.needTerminal) return result;
    return (await questions.withTerminal(() => tryLogin({ ...request, onTerminal: true }))) ?? INTERRUPTED;
  }

  /** A fleet's common banner is shown once. A short text may be a request that each host makes anew. */
  #show(address: Address, lines: string): void {
    if (this.#shownBanners.has(lines)) return;
    if (lines.split('\n').length >= BANNER_LINES) this.#shownBanners.add(lines);
    this.#context.onWaiting(address, lines);
  }

  async #openLocal(): Promise<Login> {
    const onTerminal = hasTerminal();
    const child = await start(['bash', '-s'], { cwd: this.#context.folder, detached: !onTerminal });
    const session = new Session(child, { family: onTerminal ? new ProcessFamily() : undefined });
    if (await session.ready) return { session };
    return { words: session.noise || 'The login ended before bash had started.' };
  }

  async #openWithRetries(request: LoginRequest): Promise<LoginResult> {
    let triesEveryAddress = false;
    for (let tries = 0; ; tries++) {
      const result = await this.#inTurn({ ...request, triesEveryAddress });
      const wait = RETRY_WAITS_MS[tries];
      if (result.session || wait === undefined || !(await this.#prepareRetry(result.cause))) return result;
      triesEveryAddress ||= result.cause === 'first address';
      await sleep(wait * (0.5 + Math.random()));
    }
  }

  /** Removes the cause, if that can be done. False if another try would only fail again. */
  async #prepareRetry(cause: Cause): Promise<boolean> {
    switch (cause) {
      case 'silent jump host':
        // If it refused our key, more tries would get the user locked out. Then no other login works either.
        while (!this.#anyHasWorked && this.#handshakes.size > 0) await Promise.race(this.#handshakes);
        return this.#anyHasWorked && this.#prepareRetry('dropped');
      case 'dropped':
        this.#allowed = HANDSHAKES_AFTER_A_DROP;
        return true;
      case 'old ssh':
        stopSendingRemoteCommand();
        return true;
      default:
        return cause === 'kept waiting' || cause === 'first address';
    }
  }

  async #inTurn(request: LoginRequest): Promise<LoginResult> {
    while (this.#handshakes.size >= this.#allowed) await new Promise<void>((go) => this.#waiting.push(go));
    // A login that started behind an open question might have one too, and spend the server's LoginGraceTime waiting.
    const handshake = request.questions.allAnswered().then(() => tryLogin(request));
    this.#handshakes.add(handshake);
    try {
      const result = await handshake;
      this.#anyHasWorked ||= result.session !== undefined;
      return result;
    } finally {
      this.#handshakes.delete(handshake);
      if (this.#handshakes.size < this.#allowed) this.#waiting.shift()?.();
    }
  }
}

/** An ssh that cannot even be started leaves its host unreachable, like any other. */
async function tryLogin(request: LoginRequest): Promise<LoginResult> {
  try {
    return await new RemoteLogin(request).open();
  } catch (error) {
    const lines = problemsOf(error).flatMap(({ message, hint }) => (hint ? [message, hint] : [message]));
    return { words: lines.join('\n'), cause: 'other' };
  }
}
