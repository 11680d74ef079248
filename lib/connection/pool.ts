import { setMaxListeners } from 'node:events';
import { onAbort } from '../base/cancel.ts';
import { hasTerminal } from '../base/terminal.ts';
import type { Address } from './address.ts';
import { type Login, Logins } from './login.ts';
import type { Session } from './session.ts';
import { isBeyondQuestions } from './ssh.ts';

interface Attempt {
  login: Promise<Login>;
  /** How many tasks had run when it was made. */
  era: number;
}

export interface ConnectionOptions {
  /** Where local work runs. */
  folder: string;
  /** Abandons the logins that are under way. */
  stop?: AbortSignal;
  /** Wraps a login during which ssh may use the terminal. Without it, ssh never asks. */
  whileAsking?: <T>(work: () => Promise<T>) => Promise<T>;
}

/** One session per address for a whole run: opened ahead of need, and again when it has closed. */
export class Connections {
  readonly #logins: Logins;
  readonly #whileAsking: ConnectionOptions['whileAsking'];
  readonly #attempts = new Map<string, Attempt>();
  readonly #sessions = new Set<Session>();
  readonly #kept = new Set<Session>();
  readonly #abandon = new AbortController();
  #questions: Promise<unknown> = Promise.resolve();
  #era = 0;
  #closed = false;

  constructor({ folder, stop, whileAsking }: ConnectionOptions) {
    this.#logins = new Logins(folder);
    this.#whileAsking = whileAsking;
    setMaxListeners(0, this.#abandon.signal);
    onAbort(stop, () => this.#abandon.abort());
  }

  /** Starts logging in, silently. */
  openAhead(address: Address): void {
    if (!this.#attempts.has(address.text)) this.#attempt(address, false).login.catch(() => {});
  }

  /** Any task may have made a host reachable, by starting a VPN for one. */
  noteTaskRan(): void {
    this.#era++;
  }

  /** The address's session. With `fresh`, one from a new login. */
  async get(address: Address, fresh = false): Promise<Login> {
    if (fresh) await this.release(address);
    let attempt = this.#attempts.get(address.text) ?? this.#attempt(address, fresh);
    let login = await attempt.login;
    if (login.session ? !login.session.isOpen : attempt.era < this.#era) {
      attempt = this.#attempt(address, fresh);
      login = await attempt.login;
    }
    if (login.session || !this.#couldAsk(login.words)) return login;
    attempt.login = this.#openAsking(address, fresh);
    return attempt.login;
  }

  /** Lets the address's session go, so that the next `get` logs in again. */
  async release(address: Address): Promise<void> {
    const attempt = this.#attempts.get(address.text);
    this.#attempts.delete(address.text);
    const session = (await attempt?.login)?.session;
    if (session && !this.#kept.has(session)) session.close();
  }

  /** Keeps a session open to the end of the run, even once it is released. */
  keep(session: Session): void {
    this.#kept.add(session);
  }

  close(): void {
    this.#closed = true;
    this.#abandon.abort();
    for (const session of this.#sessions) session.close();
  }

  #attempt(address: Address, unshared: boolean): Attempt {
    const attempt = { login: this.#open(address, unshared, false), era: this.#era };
    this.#attempts.set(address.text, attempt);
    return attempt;
  }

  async #open(address: Address, unshared: boolean, mayAsk: boolean): Promise<Login> {
    const login = await this.#logins.open(address, { unshared, mayAsk }, this.#abandon.signal);
    const { session } = login;
    if (session) this.#sessions.add(session);
    session?.closed.then(() => this.#sessions.delete(session));
    if (this.#closed) session?.close();
    return login;
  }

  #couldAsk(words: string): boolean {
    const somebodyAnswers = hasTerminal() || Boolean(process.env.SSH_ASKPASS);
    return Boolean(this.#whileAsking) && somebodyAnswers && !this.#abandon.signal.aborted && !isBeyondQuestions(words);
  }

  /** One host at a time, so that it is clear whose question is on the screen. */
  #openAsking(address: Address, unshared: boolean): Promise<Login> {
    const open = () => this.#open(address, unshared, true);
    const login = this.#questions.then(() => this.#whileAsking?.(open) ?? open());
    this.#questions = login;
    return login;
  }
}
