import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort } from '../../base/cancel.ts';
import { Session, type SessionOptions } from '../session.ts';
import type { Remote } from '../ssh.ts';
import { IS_BASH } from '../startup.ts';
import type { SshQuestion } from './askpass.ts';
import {
  BASH_NEVER_STARTED,
  diagnose,
  type FailedLogin,
  type LoginResult,
  NO_DEV_FD,
  SWAPPED_SHELL,
} from './failure.ts';
import type { JumpPermit } from './jump-hosts.ts';
import type { Questions } from './questions.ts';
import type { LogFacts, LoginStage } from './ssh-log.ts';
import { SshProcess } from './ssh-process.ts';
import { allowedSeconds, CONNECT_SECONDS, defaultSeconds } from './time-limits.ts';

const QUIET_MS = 2_000;
const TICK_MS = 250;
const JUMP_TICK_MS = 20;
const SHELL_CHECK_AFTER_MS = 8_000;
const KEPT_WAITING_MS = 1_000;

export interface LoginRequest extends Pick<SessionOptions, 'stopOrphan' | 'onSend'> {
  remote: Remote;
  /** The address as the user wrote it. */
  host: string;
  /** A new login even where the user's config shares connections. */
  unshared: boolean;
  questions: Questions;
  abandon: AbortSignal;
  /** Shows what a waiting login has said. */
  show(lines: string): void;
  jumpPermit?: JumpPermit;
  /** ssh gets the terminal, and no limit of ours applies. */
  onTerminal?: boolean;
  /** ssh is given our ConnectTimeout, after which it goes on to the name's next address. */
  triesEveryAddress?: boolean;
  /** Only finds out whether bash is what reads the login's stdin. */
  isShellCheck?: boolean;
}

export const INTERRUPTED: FailedLogin = { reason: 'Interrupted', cause: 'other' };

/** One try at logging in: passes on ssh's questions and messages, and gives up when it has waited too long. */
export class RemoteLogin {
  readonly #request: LoginRequest;
  readonly #over = new AbortController();
  readonly #shown = { printed: 0, messages: 0 };
  #showNews = (_withUnfinishedLine: boolean) => {};
  /** Why we gave the login up, if we did. */
  #verdict: FailedLogin | undefined;
  #openQuestions = 0;
  #wasKeptWaiting = false;
  #stage: LoginStage | undefined;
  /** The time at this stage, since the last question. */
  #waitedMs = QUIET_MS;
  #hasCheckedShell = false;

  constructor(request: LoginRequest) {
    this.#request = request;
  }

  async open(): Promise<LoginResult> {
    const { remote, abandon, questions, onTerminal, isShellCheck, jumpPermit, stopOrphan, onSend } = this.#request;
    if (abandon.aborted) return INTERRUPTED;
    const answerer = questions.areAllowed ? (question: SshQuestion) => this.#answer(question) : undefined;
    const asking = onTerminal ? 'on the terminal' : answerer;
    const ssh = await SshProcess.start(remote, { asking, options: this.#options(), jumpPermit });
    const session = new Session(ssh.child, { remote, isShellCheck, stopOrphan, onSend, hangUp: () => ssh.hangUp() });
    if (isShellCheck) ssh.child.stdin?.end();
    this.#showNews = (withUnfinishedLine) => this.#show(session, ssh.log.read(), withUnfinishedLine);

    const giveUp = () => session.close();
    const forget = onAbort(abandon, giveUp);
    this.#over.signal.addEventListener('abort', () => this.#verdict && giveUp());
    const watching = setTimeout(() => this.#watch(ssh, session), QUIET_MS);
    const stopWatchingJump = this.#watchJump(ssh);
    const isReady = await session.ready;
    clearTimeout(watching);
    stopWatchingJump();
    forget();
    this.#over.abort();

    if (isReady) {
      ssh.noteLoggedIn();
      return { session };
    }
    const facts = ssh.log.read();
    ssh.log.remove();
    if (abandon.aborted) return INTERRUPTED;
    return { ...this.#failure(facts, session, ssh.canAsk), jump: facts.jump, proxyCommand: facts.proxyCommand };
  }

  /** Other logins may be waiting for the jump host's verdict, and need not wait for the host behind it. */
  #watchJump(ssh: SshProcess): () => void {
    const onPassed = this.#request.jumpPermit?.onPassed;
    if (!onPassed) return () => {};
    const look = () => {
      const { jump } = ssh.log.read();
      if (jump?.stage === 'passed') onPassed(jump);
    };
    const timer = setInterval(look, JUMP_TICK_MS);
    return () => {
      clearInterval(timer);
      look();
    };
  }

  #options(): string[] {
    const { unshared, triesEveryAddress } = this.#request;
    const options = unshared ? ['ControlPath=none'] : [];
    return triesEveryAddress ? [...options, `ConnectTimeout=${CONNECT_SECONDS}`] : options;
  }

  #failure(facts: LogFacts, { startup }: Session, canAsk: boolean): FailedLogin {
    if (this.#verdict) return this.#verdict;
    if (startup.missing) return { reason: startup.missing === 'bash' ? SWAPPED_SHELL : NO_DEV_FD, cause: 'other' };
    const failure = diagnose(facts, startup.text, this.#wasKeptWaiting || this.#openQuestions > 0);
    // Without our askpass, only ssh on the terminal can ask for what was missing.
    return !canAsk && facts.stage !== 'connecting' ? { ...failure, mayNeedTerminal: true } : failure;
  }

  async #answer(question: SshQuestion): Promise<string | undefined> {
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
      // Nobody is asked after an interrupt, and ssh would take no answer for an empty password.
      if (answer === undefined && questions.isStopped) this.#giveUp(INTERRUPTED);
      this.#wasKeptWaiting ||= (turnAt ?? Date.now()) - askedAt > KEPT_WAITING_MS;
      return answer;
    } finally {
      this.#openQuestions--;
      this.#waitedMs = 0;
    }
  }

  async #watch(ssh: SshProcess, session: Session): Promise<void> {
    const { questions, onTerminal } = this.#request;
    let lastPrinted = session.startup.stderr;
    while (!this.#over.signal.aborted) {
      const facts = ssh.log.read();
      // A line with no end is shown once it has stopped growing.
      if (onTerminal || !questions.isAsking) this.#show(session, facts, session.startup.stderr === lastPrinted);
      lastPrinted = session.startup.stderr;
      if (this.#stage && this.#stage !== facts.stage) this.#waitedMs = 0;
      this.#stage = facts.stage;
      if (this.#openQuestions === 0) await this.#enforceLimits(facts, session);
      await sleep(TICK_MS, undefined, { ref: false });
      this.#waitedMs += TICK_MS;
    }
  }

  #show(session: Session, { messages }: LogFacts, withUnfinishedLine: boolean): void {
    if (this.#request.isShellCheck) return;
    const printed = session.startup.stderr;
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
    const waiting = { facts, printed: session.startup.stderr, isAttended: questions.needTerminal };
    if (this.#waitedMs < defaultSeconds(waiting) * 1000) return;
    const seconds = await allowedSeconds(remote, waiting);
    if (this.#waitedMs < seconds * 1000 || this.#openQuestions > 0) return;
    const cause = (await hasOtherAddresses(facts.unansweredName)) ? 'first address' : 'other';
    const advice =
      stage === 'starting bash' ? BASH_NEVER_STARTED : 'To wait longer, set ConnectTimeout in your ssh config.';
    const what = stage === 'connecting' ? 'Connection' : 'The login';
    this.#giveUp({
      reason: `${session.startup.text}\n${what} timed out after ${seconds} seconds.\n${advice}`.trim(),
      cause,
    });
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
    if (result.session || result.reason.includes(IS_BASH)) return;
    if ([SWAPPED_SHELL, BASH_NEVER_STARTED].some((cause) => result.reason.endsWith(cause))) this.#giveUp(result);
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
