import { setTimeout as sleep } from 'node:timers/promises';
import type { Bytes } from '../../base/bytes.ts';
import { problemsOf } from '../../base/problem.ts';
import { start } from '../../base/spawn.ts';
import { hasTerminal } from '../../base/terminal.ts';
import type { Address } from '../address.ts';
import type { JobEnd, OrphanedJob } from '../job.ts';
import { ProcessFamily } from '../local-processes.ts';
import { Session } from '../session.ts';
import { stopSendingRemoteCommand } from '../ssh.ts';
import { ENDED_EARLY, type FailedLogin, type LoginFailureCause, type LoginResult } from './failure.ts';
import { JumpHost, jumpHostKey } from './jump-hosts.ts';
import type { Questions } from './questions.ts';
import { INTERRUPTED, type LoginRequest, RemoteLogin } from './remote-login.ts';

const HANDSHAKES_AT_ONCE = 32;
// Below sshd's default MaxStartups of 10.
const HANDSHAKES_AFTER_A_DROP = 8;
const RETRY_WAITS_MS = [100, 200, 400, 800, 1600];
const BANNER_LINES = 3;
const OWN_SIGNAL_WAIT_MS = 2_000;
const LOGIN_TO_STOP_MS = 15_000;

/** An open session, or why there is none, mostly as ssh put it. */
export type Login = { session: Session } | { session?: undefined; reason: string };

export interface LoginContext {
  /** Where local sessions start. */
  folder: string;
  questions: Questions;
  abandon: AbortSignal;
  onWaiting(address: Address, lines: string): void;
  onSend?(address: Address, bytes: Bytes): void;
}

/** Opens sessions, a limited number at a time, and retries only where the server will not count a failed login. */
export class Logins {
  readonly #context: LoginContext;
  readonly #waiting: (() => void)[] = [];
  readonly #shownBanners = new Set<string>();
  readonly #jumpHosts = new Map<string, JumpHost>();
  #handshakes = 0;
  #allowed = HANDSHAKES_AT_ONCE;

  constructor(context: LoginContext) {
    this.#context = context;
  }

  /** With `unshared`, it is a new login even where the user's config shares connections. */
  async open(address: Address, unshared: boolean): Promise<Login> {
    const { questions, abandon } = this.#context;
    const onSend = (bytes: Bytes) => this.#context.onSend?.(address, bytes);
    if (!address.ssh) return this.#openLocal(onSend).catch(failedToStart);
    const show = (lines: string) => this.#show(address, lines);
    const plain = { remote: address.ssh, host: address.text, unshared, questions, abandon, show, onSend };
    const request = { ...plain, stopOrphan: (job: OrphanedJob) => this.#stopOrphan(plain, job) };
    const result = await this.#openRemote(request);
    if (result.session || !result.mayNeedTerminal || !questions.needTerminal) return result;
    return (await questions.withTerminal(() => tryLogin({ ...request, onTerminal: true }))) ?? INTERRUPTED;
  }

  noteTaskRan(): void {
    for (const jumpHost of this.#jumpHosts.values()) jumpHost.allowAnotherTrial();
  }

  /**
   * Some CI runners cancel a job by sending TERM to each of its processes, and ssh may get it before we do. The task
   * would run on, so it is stopped over a new login. A connection that is lost with no interrupt leaves the task alone.
   */
  async #stopOrphan(request: LoginRequest, { pid, hostname, cancel }: OrphanedJob): Promise<JobEnd | undefined> {
    await sleep(OWN_SIGNAL_WAIT_MS, undefined, { signal: request.abandon }).catch(() => {});
    if (!request.abandon.aborted || !cancel.stop.aborted) return undefined;
    const { session } = await this.#openRemote({ ...request, abandon: AbortSignal.timeout(LOGIN_TO_STOP_MS) });
    const end = session?.hostname === hostname ? await session.stop(pid, cancel) : undefined;
    session?.close();
    // If the job has ended by itself, its exit code went with the old connection.
    return end?.kind === 'stopped' ? end : undefined;
  }

  /** A fleet's common banner is shown once. A short text may be a request that each host makes anew. */
  #show(address: Address, lines: string): void {
    if (this.#shownBanners.has(lines)) return;
    if (lines.split('\n').length >= BANNER_LINES) this.#shownBanners.add(lines);
    this.#context.onWaiting(address, lines);
  }

  async #openLocal(onSend: (bytes: Bytes) => void): Promise<Login> {
    const onTerminal = hasTerminal();
    const child = await start(['bash', '-s'], { cwd: this.#context.folder, detached: !onTerminal });
    const session = new Session(child, { family: onTerminal ? new ProcessFamily() : undefined, onSend });
    if (await session.ready) return { session };
    if (session.startup.missing) return { reason: 'Scotty needs /dev/fd, which this machine lacks.' };
    return { reason: session.startup.text || ENDED_EARLY };
  }

  /** Only ssh knows which hosts are behind a jump host. So the first try has no permit, and ends before it gets there. */
  async #openRemote(request: LoginRequest): Promise<LoginResult> {
    const result = await this.#openWithRetries(request);
    if (result.session || result.jump?.stage !== 'held') return result;
    const key = jumpHostKey(result.proxyCommand ?? '');
    const jumpHost = this.#jumpHosts.get(key) ?? new JumpHost();
    this.#jumpHosts.set(key, jumpHost);
    return jumpHost.logIn((jumpPermit) => this.#openWithRetries({ ...request, jumpPermit }));
  }

  async #openWithRetries(request: LoginRequest): Promise<LoginResult> {
    let triesEveryAddress = false;
    for (let tries = 0; ; tries++) {
      const result = await this.#inTurn({ ...request, triesEveryAddress });
      const wait = RETRY_WAITS_MS[tries];
      if (result.session || wait === undefined || !this.#prepareRetry(result.cause)) return result;
      triesEveryAddress ||= result.cause === 'first address';
      await sleep(wait * (0.5 + Math.random()));
    }
  }

  /** Removes the cause, if that can be done. False if another try would only fail again. */
  #prepareRetry(cause: LoginFailureCause): boolean {
    if (cause === 'dropped') this.#allowed = HANDSHAKES_AFTER_A_DROP;
    if (cause === 'old ssh') stopSendingRemoteCommand();
    return cause !== 'other' && cause !== 'needs terminal';
  }

  async #inTurn(request: LoginRequest): Promise<LoginResult> {
    while (this.#handshakes >= this.#allowed) await new Promise<void>((go) => this.#waiting.push(go));
    this.#handshakes++;
    try {
      // A login that started behind an open question might have one too, and spend the server's LoginGraceTime waiting.
      await request.questions.allAnswered();
      return await tryLogin(request);
    } finally {
      this.#handshakes--;
      if (this.#handshakes < this.#allowed) this.#waiting.shift()?.();
    }
  }
}

function tryLogin(request: LoginRequest): Promise<LoginResult> {
  return new RemoteLogin(request).open().catch(failedToStart);
}

/** An ssh or a bash that cannot even be started leaves its host unreachable, like any other. */
function failedToStart(error: unknown): FailedLogin {
  const lines = problemsOf(error).flatMap(({ message, hint }) => (hint ? [message, hint] : [message]));
  return { reason: lines.join('\n'), cause: 'other' };
}
