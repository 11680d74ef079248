import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort } from '../base/cancel.ts';
import { start } from '../base/spawn.ts';
import { hasTerminal } from '../base/terminal.ts';
import type { Address } from './address.ts';
import { ProcessFamily } from './local-processes.ts';
import { endWithUs } from './orphan-guard.ts';
import { Session } from './session.ts';
import { type Remote, sshCommand, wasDropped } from './ssh.ts';

const HANDSHAKES_AT_ONCE = 32;
// Below sshd's default MaxStartups of 10.
const HANDSHAKES_AFTER_A_DROP = 8;
const RETRY_WAITS_MS = [100, 200, 400, 800, 1600];
const SILENT_LOGIN_LIMIT_MS = 60_000;

/** An open session, or ssh's own words for why there is none. */
export type Login = { session: Session } | { session?: undefined; words: string };

export interface LoginStyle {
  /** ssh may put questions to the user. */
  mayAsk?: boolean;
  /** A new login even where the user's config shares connections. */
  unshared?: boolean;
}

/** Opens sessions, a limited number at a time. */
export class Logins {
  readonly #folder: string;
  readonly #waiting: (() => void)[] = [];
  #allowed = HANDSHAKES_AT_ONCE;
  #active = 0;

  /** Local sessions start in `folder`. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  async open(address: Address, style: LoginStyle, abandon: AbortSignal): Promise<Login> {
    const { ssh } = address;
    if (!ssh) return this.#openLocal();
    for (let tries = 0; ; tries++) {
      const login = await this.#inTurn(() => openRemote(ssh, style, abandon));
      const wait = RETRY_WAITS_MS[tries];
      if (login.session || wait === undefined || abandon.aborted || !wasDropped(login.words)) return login;
      this.#allowed = HANDSHAKES_AFTER_A_DROP;
      await sleep(wait * (0.5 + Math.random()));
    }
  }

  async #openLocal(): Promise<Login> {
    const onTerminal = hasTerminal();
    const child = await start(['bash', '-s'], { cwd: this.#folder, detached: !onTerminal });
    return whenReady(new Session(child, onTerminal ? new ProcessFamily() : undefined));
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    while (this.#active >= this.#allowed) await new Promise<void>((go) => this.#waiting.push(go));
    this.#active++;
    try {
      return await work();
    } finally {
      this.#active--;
      if (this.#active < this.#allowed) this.#waiting.shift()?.();
    }
  }
}

async function openRemote(remote: Remote, { mayAsk, unshared }: LoginStyle, abandon: AbortSignal): Promise<Login> {
  if (abandon.aborted) return { words: 'Interrupted' };
  const options = [...(mayAsk ? [] : ['BatchMode=yes']), ...(unshared ? ['ControlPath=none'] : [])];
  // BatchMode does not reach the ssh of a jump host, so a silent login is also cut off from the terminal.
  const child = await start(sshCommand(remote, options), {
    shielded: true,
    detached: !mayAsk && hasTerminal(),
    env: mayAsk ? process.env : { ...process.env, SSH_ASKPASS_REQUIRE: 'never' },
  });
  endWithUs(child);
  const session = new Session(child);
  const timer = mayAsk ? undefined : setTimeout(() => session.close(), SILENT_LOGIN_LIMIT_MS);
  const forget = onAbort(abandon, () => session.close());
  const login = await whenReady(session);
  clearTimeout(timer);
  forget();
  return login;
}

async function whenReady(session: Session): Promise<Login> {
  return (await session.ready) ? { session } : { words: session.noise || 'The login ended before bash had started.' };
}
