import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bytes } from '../base/bytes.ts';
import { onAbort } from '../base/cancel.ts';
import type { Address } from './address.ts';
import { type Login, Logins } from './login/logins.ts';
import { Questions, type TerminalAccess } from './login/questions.ts';
import type { Session } from './session.ts';

const EARLY_QUESTIONS_MS = 2_000;

interface StartedLogin {
  login: Promise<Login>;
  /** How many tasks had run when it was made. */
  tasksBefore: number;
}

export interface ConnectionOptions {
  /** Where local work runs. */
  folder: string;
  /** Abandons the logins that are under way. */
  stop?: AbortSignal;
  /** Wraps each use of the terminal for a question of ssh's. Without it, ssh never asks. */
  whileAsking?: TerminalAccess;
  /** Shows what ssh has said during a slow login: one or more lines, with no line end after the last. */
  onWaiting?(address: Address, lines: string): void;
  /** Hears all that is sent to a host's shell. Of a job's stdin it hears only the size. */
  onSend?(address: Address, bytes: Bytes): void;
}

/** One session per address for a whole run: opened ahead of need, and again when it has closed. */
export class Connections {
  readonly #logins: Logins;
  readonly #questions: Questions;
  readonly #started = new Map<string, StartedLogin>();
  readonly #sessions = new Set<Session>();
  readonly #kept = new Set<Session>();
  readonly #abandon = new AbortController();
  #earlyQuestions: Promise<unknown> | undefined;
  #tasksRun = 0;
  #closed = false;

  constructor({ folder, stop, whileAsking, onWaiting = writeToStderr, onSend }: ConnectionOptions) {
    const abandon = this.#abandon.signal;
    setMaxListeners(0, abandon);
    this.#questions = new Questions(whileAsking, abandon);
    this.#logins = new Logins({ folder, questions: this.#questions, abandon, onWaiting, onSend });
    onAbort(stop, () => this.#abandon.abort());
  }

  /** Starts logging in. A question waits until somebody wants a session, when no task is using the keyboard. */
  openAhead(address: Address): void {
    if (!this.#started.has(address.text)) this.#start(address, false).login.catch(() => {});
  }

  /** A failed login is tried again after this, since the task may have started a VPN or loaded a key. */
  noteTaskRan(): void {
    this.#tasksRun++;
    this.#logins.noteTaskRan();
  }

  /** The address's session. With `fresh`, one from a new login. */
  get(address: Address, fresh = false): Promise<Login> {
    return this.#questions.allowDuring(async () => {
      this.#earlyQuestions ??= this.#awaitEarlyQuestions();
      if (fresh) await this.release(address);
      const started = this.#started.get(address.text) ?? this.#start(address, fresh);
      const login = await started.login;
      await this.#earlyQuestions;
      const isStale = login.session ? !login.session.isOpen : started.tasksBefore < this.#tasksRun;
      return isStale ? this.#start(address, fresh).login : login;
    });
  }

  /** Lets the address's session go, so that the next `get` logs in again. */
  async release(address: Address): Promise<void> {
    const started = this.#started.get(address.text);
    if (!started) return;
    this.#started.delete(address.text);
    const { session } = await this.#questions.allowDuring(() => started.login);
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

  /**
   * Gives the logins that were opened ahead a moment to ask before the first task starts. A question that had to wait
   * for a long build would outlast the server's LoginGraceTime, which counts as a failed login.
   */
  async #awaitEarlyQuestions(): Promise<void> {
    if (!this.#questions.needTerminal) return;
    const logins = [...this.#started.values()].map(({ login }) => login);
    await Promise.race([Promise.allSettled(logins), sleep(EARLY_QUESTIONS_MS, undefined, { ref: false })]);
  }

  #start(address: Address, unshared: boolean): StartedLogin {
    const started = { login: this.#open(address, unshared), tasksBefore: this.#tasksRun };
    this.#started.set(address.text, started);
    return started;
  }

  async #open(address: Address, unshared: boolean): Promise<Login> {
    const login = await this.#logins.open(address, unshared);
    const { session } = login;
    if (session) this.#sessions.add(session);
    session?.closed.then(() => this.#sessions.delete(session));
    if (this.#closed) session?.close();
    return login;
  }
}

function writeToStderr(address: Address, lines: string): void {
  process.stderr.write(`${lines.replace(/^/gm, () => `${address.text}: `)}\n`);
}
