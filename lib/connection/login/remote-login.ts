import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort } from '../../base/cancel.ts';
import { IS_BASH, Session } from '../session.ts';
import type { Remote } from '../ssh.ts';
import type { Question } from './askpass.ts';
import { BASH_NEVER_STARTED, diagnose, type FailedLogin, SWAPPED_SHELL } from './failure.ts';
import type { Questions } from './questions.ts';
import type { LogFacts, Stage } from './ssh-log.ts';
import { SshProcess } from './ssh-process.ts';
import { allowedSeconds, CONNECT_SECONDS, defaultSeconds } from './time-limits.ts';

const QUIET_MS = 2_000;
const TICK_MS = 250;
const SHELL_CHECK_AFTER_MS = 8_000;
const KEPT_WAITING_MS = 1_000;

export interface LoginRequest {
  remote: Remote;
  /** The address as the user wrote it. */
  host: string;
  /** A new login even where the user's config shares connections. */
  unshared: boolean;
  questions: Questions;
  abandon: AbortSignal;
  /** Shows what a waiting login has said. */
  show(lines: string): void;
  /** ssh gets the terminal, and no limit of ours applies. */
  onTerminal?: boolean;
  /** ssh is given our ConnectTimeout, after which it goes on to the name's next address. */
  triesEveryAddress?: boolean;
  /** Only finds out whether bash is what reads the login's stdin. */
  isShellCheck?: boolean;
}

export type LoginResult = { session: Session } | FailedLogin;

export const INTERRUPTED: FailedLogin = { words: 'Interrupted', cause: 'other' };

/** One try at logging in: passes on ssh's questions and words, and gives up when it has waited too long. */
export class RemoteLogin {
  readonly #request: LoginRequest;
  readonly #over = new AbortController();
  readonly #shown = { printed: 0, messages: 0 };
  #showNews = (_withUnfinishedLine: boolean) => {};
  #verdict: FailedLogin | undefined;
  #openQuestions = 0;
  #wasKeptWaiting = false;
  #stage: Stage | undefined;
  /** The time at this stage, since the last question. */
  #waitedMs = QUIET_MS;
  #hasCheckedShell = false;

  constructor(request: LoginRequest) {
    this.#request = request;
  }

  async open(): Promise<LoginResult> {
    const { remote, abandon, questions, onTerminal, isShellCheck } = this.#request;
    if (abandon.aborted) return INTERRUPTED;
    const answerer = questions.areAllowed ? (question: Question) => this.#answer(question) : undefined;
    const asking = onTerminal ? 'on the terminal' : answerer;
    const ssh = await SshProcess.start(remote, { asking, options: this.#options() });
    const session = new Session(ssh.child, { remote, isShellCheck, hangUp: () => ssh.hangUp() });
    if (isShellCheck) ssh.child.stdin?.end();
    this.#showNews = (withUnfinishedLine) => this.#show(session, ssh.log.read(), withUnfinishedLine);

    const giveUp = () => session.close();
    const forget = onAbort(abandon, giveUp);
    this.#over.signal.addEventListener('abort', () => this.#verdict && giveUp());
    const watching = setTimeout(() => this.#watch(ssh, session), QUIET_MS);
    const isReady = await session.ready;
    clearTimeout(watching);
    forget();
    this.#over.abort();

    if (isReady) {
      ssh.noteLoggedIn();
      return { session };
    }
    const failure = this.#failure(ssh, session);
    ssh.log.remove();
    return failure;
  }

  #options(): string[] {
    const { unshared, triesEveryAddress } = this.#request;
    const options = unshared ? ['ControlPath=none'] : [];
    return triesEveryAddress ? [...options, `ConnectTimeout=${CONNECT_SECONDS}`] : options;
  }

  #failure(ssh: SshProcess, session: Session): FailedLogin {
    if (this.#request.abandon.aborted) return INTERRUPTED;
    if (this.#verdict) return this.#verdict;
    if (session.isAnotherShell) return { words: SWAPPED_SHELL, cause: 'other' };
    const facts = ssh.log.read();
    const failure = diagnose(facts, session.noise, this.#wasKeptWaiting || this.#openQuestions > 0);
    // Without our askpass, only ssh on the terminal can ask for what was missing.
    return !ssh.canAsk && facts.stage !== 'connecting' ? { ...failure, mayNeedTerminal: true } : failure;
  }

  async #answer(question: Question): Promise<string | undefined> {
    const { questions, host, show } = this.#request;
    const askedAt = Date.now();
    let turnAt: number | undefined;
    this.#openQuestions++;
    try {
      if (question.kind === 'none') {
        // A notice, such as to touch a key. It stands until ssh withdraws it.
        show(question.prompt);
        await once(question.withdrawn, 'abort');
        return undefined;
      }
      const answer = await questions.answer(question, host, () => {
        turnAt = Date.now();
        this.#showNews(true);
      });
      this.#wasKeptWaiting ||= (turnAt ?? Date.now()) - askedAt > KEPT_WAITING_MS;
      return answer;
    } finally {
      this.#openQuestions--;
      this.#waitedMs = 0;
    }
  }

  async #watch(ssh: SshProcess, session: Session): Promise<void> {
    const { questions, onTerminal } = this.#request;
    let lastPrinted = session.stderrNoise;
    while (!this.#over.signal.aborted) {
      const facts = ssh.log.read();
      // A line with no end is shown once it has stopped growing.
      if (onTerminal || !questions.isAsking) this.#show(session, facts, session.stderrNoise === lastPrinted);
      lastPrinted = session.stderrNoise;
      if (this.#stage && this.#stage !== facts.stage) this.#waitedMs = 0;
      this.#stage = facts.stage;
      if (this.#openQuestions === 0) await this.#enforceLimits(facts, session);
      await sleep(TICK_MS, undefined, { ref: false });
      this.#waitedMs += TICK_MS;
    }
  }

  #show(session: Session, { messages }: LogFacts, withUnfinishedLine: boolean): void {
    if (this.#request.isShellCheck) return;
    const printed = session.stderrNoise;
    const end = withUnfinishedLine ? printed.length : printed.lastIndexOf('\n') + 1;
    const news = [printed.slice(this.#shown.printed, end).trimEnd(), messages.slice(this.#shown.messages)];
    this.#shown.printed = Math.max(this.#shown.printed, end);
    this.#shown.messages = messages.length;
    const lines = news.filter(Boolean).join('\n').trimEnd();
    if (lines) this.#request.show(lines);
  }

  async #enforceLimits(facts: LogFacts, session: Session): Promise<void> {
    const { remote, questions, onTerminal, triesEveryAddress } = this.#request;
    const { stage } = facts;
    if (stage === 'starting bash' && this.#waitedMs >= SHELL_CHECK_AFTER_MS) this.#checkShell();
    if (onTerminal || (triesEveryAddress && stage === 'connecting')) return;
    const waiting = { facts, printed: session.stderrNoise, isAttended: questions.needTerminal };
    if (this.#waitedMs < defaultSeconds(waiting) * 1000) return;
    const seconds = await allowedSeconds(remote, waiting);
    if (this.#waitedMs < seconds * 1000 || this.#openQuestions > 0) return;
    const cause = (await hasOtherAddresses(facts.unansweredName)) ? 'first address' : 'other';
    const advice =
      stage === 'starting bash' ? BASH_NEVER_STARTED : 'To wait longer, set ConnectTimeout in your ssh config.';
    const what = stage === 'connecting' ? 'Connection' : 'The login';
    this.#giveUp({ words: `${session.noise}\n${what} timed out after ${seconds} seconds.\n${advice}`.trim(), cause });
  }

  /**
   * A slow start-up file is as silent as a shell that reads all of its input first, as fish does. A second login whose
   * input ends tells them apart, and leaves this one undisturbed.
   */
  async #checkShell(): Promise<void> {
    if (this.#hasCheckedShell || this.#request.isShellCheck || this.#request.onTerminal) return;
    this.#hasCheckedShell = true;
    const check = new RemoteLogin({ ...this.#request, isShellCheck: true, abandon: this.#over.signal });
    const result = await check.open().catch(() => INTERRUPTED);
    if (result.session || result.words.includes(IS_BASH)) return;
    if ([SWAPPED_SHELL, BASH_NEVER_STARTED].some((cause) => result.words.endsWith(cause))) this.#giveUp(result);
  }

  #giveUp(verdict: FailedLogin): void {
    if (this.#over.signal.aborted) return;
    this.#verdict = verdict;
    this.#over.abort();
  }
}

async function hasOtherAddresses(name: string | undefined): Promise<boolean> {
  if (name === undefined) return false;
  const { lookup } = await import('node:dns/promises');
  const addresses = await lookup(name, { all: true }).catch(() => []);
  return addresses.length > 1;
}
