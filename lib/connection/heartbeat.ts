import { ALIVE_INTERVAL_SECONDS, DEFAULT_SILENCE_SECONDS, silenceSecondsFor } from './silence-limit.ts';
import type { Remote } from './ssh.ts';

const PING_SECONDS = 2;
const LONGEST_EXPIRY_SECONDS = 86_400;

/** What a heartbeat needs of its session. */
export interface HeartbeatTarget {
  /** `paused` while we read no output, because the reader of our own is behind. */
  state(): 'starting' | 'idle' | 'busy' | 'paused' | 'closed';
  ping(): void;
  send(order: string): void;
  close(): void;
}

/** Pings a session, to find a dead network, or a shell that was killed while a background job keeps ssh open. */
export class Heartbeat {
  readonly #session: HeartbeatTarget;
  readonly #remote: Remote | undefined;
  readonly #timer = setInterval(() => this.#beat(), PING_SECONDS * 1000).unref();
  #idleSeconds = 0;
  #unansweredSeconds = 0;
  #silenceLimit = DEFAULT_SILENCE_SECONDS;
  #dispatcherExpectsPings = false;

  constructor(session: HeartbeatTarget, remote: Remote | undefined) {
    this.#session = session;
    this.#remote = remote;
  }

  /** Any output shows that the other end is alive. */
  noteAnswer(): void {
    this.#unansweredSeconds = 0;
  }

  /** Starts the interval anew, so that a short job is never pinged. */
  postpone(): void {
    this.#timer.refresh();
  }

  /** Has the dispatcher exit if it hears nothing for this long: a dead network must not keep a lock. */
  expireAfter(seconds: number): void {
    const isOpen = () => this.#session.state() !== 'closed';
    this.#dispatcherExpectsPings = true;
    this.#session.send(`expire-after ${seconds}\n`);
    // The user's config may allow a longer silence. A short run ends before that is worth looking up.
    const extend = async () => {
      await this.#readSilenceLimit();
      const longer = Math.min(seconds + this.#silenceLimit - DEFAULT_SILENCE_SECONDS, LONGEST_EXPIRY_SECONDS);
      if (longer > seconds && isOpen()) this.#session.send(`expire-after ${longer}\n`);
    };
    setTimeout(() => isOpen() && extend(), PING_SECONDS * 1000).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #beat(): void {
    if (!this.#isPingDue()) return;
    this.#idleSeconds = 0;
    if (this.#session.state() === 'paused') {
      // An empty order shows that we are here, and asks for no answer that would have to wait behind the output.
      this.#session.send('\n');
      return;
    }
    this.#unansweredSeconds += PING_SECONDS;
    if (this.#unansweredSeconds >= ALIVE_INTERVAL_SECONDS) this.#readSilenceLimit();
    if (this.#unansweredSeconds < this.#silenceLimit) this.#session.ping();
    else this.#session.close();
  }

  /** An idle connection is pinged now and then too, or a router on the way would forget it. */
  #isPingDue(): boolean {
    const state = this.#session.state();
    if (state === 'starting') return false;
    if (state !== 'idle' || this.#dispatcherExpectsPings || this.#unansweredSeconds > 0) return true;
    this.#idleSeconds += PING_SECONDS;
    return this.#remote !== undefined && this.#idleSeconds + PING_SECONDS > ALIVE_INTERVAL_SECONDS;
  }

  async #readSilenceLimit(): Promise<void> {
    if (this.#remote) this.#silenceLimit = await silenceSecondsFor(this.#remote);
  }
}
