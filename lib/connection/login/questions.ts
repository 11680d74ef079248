import { hasTerminal } from '../../base/terminal.ts';
import { marksPromptsOfServers } from '../ssh-settings.ts';
import { askPerson, somebodyCanAnswer, YES_OR_NO } from './ask-person.ts';
import type { SshQuestion } from './askpass.ts';

export type TerminalAccess = <T>(work: () => Promise<T>) => Promise<T>;

interface KeptAnswer {
  answer: string;
  /** The processes that were given it. If one of them asks again, the answer was wrong. */
  askers: Set<string>;
}

/** Puts the questions of all logins to the user: one at a time, and never while a task may be using the keyboard. */
export class Questions {
  readonly #whileAsking: TerminalAccess | undefined;
  readonly #stop: AbortSignal;
  readonly #kept = new Map<string, KeptAnswer>();
  #queue: Promise<unknown> = Promise.resolve();
  #allowances = 0;
  #onAllowed = () => {};
  #isAsking = false;

  /** `whileAsking` frees the terminal for a question. Without it, nothing is asked. */
  constructor(whileAsking: TerminalAccess | undefined, stop: AbortSignal) {
    this.#whileAsking = whileAsking;
    this.#stop = stop;
    stop.addEventListener('abort', () => this.#onAllowed());
  }

  get areAllowed(): boolean {
    return this.#whileAsking !== undefined && somebodyCanAnswer();
  }

  get needTerminal(): boolean {
    return this.#whileAsking !== undefined && hasTerminal();
  }

  get isStopped(): boolean {
    return this.#stop.aborted;
  }

  get isAsking(): boolean {
    return this.#isAsking;
  }

  /** Lets questions be asked while `work` is awaited, and ends only when none is left. */
  async allowDuring<T>(work: () => Promise<T>): Promise<T> {
    if (!this.needTerminal) return work();
    this.#allowances++;
    this.#onAllowed();
    try {
      return await work();
    } finally {
      await this.allAnswered();
      this.#allowances--;
    }
  }

  async allAnswered(): Promise<void> {
    let queue: Promise<unknown>;
    do {
      queue = this.#queue;
      await queue;
    } while (queue !== this.#queue);
  }

  /** `onTurn` is called just before the person is asked, if that is needed. */
  async answer(question: SshQuestion, host: string, onTurn: () => void): Promise<string | undefined> {
    const askUnlessKnown = async () => {
      if (question.withdrawn.aborted) return undefined;
      return this.#keptAnswer(question) ?? this.#ask(question, host, onTurn);
    };
    return this.#keptAnswer(question) ?? this.#inTurn(askUnlessKnown);
  }

  /** Runs something that asks on the terminal by itself. Gives nothing if the run stops first. */
  withTerminal<T>(work: () => Promise<T>): Promise<T | undefined> {
    return this.#inTurn(() => this.#onTerminal(work));
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T | undefined> {
    const turn = this.#queue.then(async () => {
      const mustWait = () => this.needTerminal && this.#allowances === 0 && !this.#stop.aborted;
      while (mustWait()) await new Promise<void>((resolve) => (this.#onAllowed = resolve));
      return this.#stop.aborted ? undefined : work();
    });
    this.#queue = turn.catch(() => {});
    return turn;
  }

  async #onTerminal<T>(work: () => Promise<T>): Promise<T> {
    this.#isAsking = true;
    try {
      return await (this.#whileAsking?.(work) ?? work());
    } finally {
      this.#isAsking = false;
    }
  }

  async #ask(question: SshQuestion, host: string, onTurn: () => void): Promise<string | undefined> {
    onTurn();
    const answer = await this.#onTerminal(() => askPerson(question, host, this.#stop)).catch(() => undefined);
    if (answer !== undefined && holdsForOtherLogins(question.prompt, answer) && (await marksPromptsOfServers())) {
      this.#kept.set(question.prompt, { answer, askers: new Set([question.asker]) });
    }
    return answer;
  }

  #keptAnswer({ prompt, asker }: SshQuestion): string | undefined {
    const kept = this.#kept.get(prompt);
    if (kept?.askers.has(asker)) {
      this.#kept.delete(prompt);
      return undefined;
    }
    kept?.askers.add(asker);
    return kept?.answer;
  }
}

/** True of a key's passphrase, and of a yes or no to one host key. A password must not go to another server. */
function holdsForOtherLogins(prompt: string, answer: string): boolean {
  if (/^Enter passphrase for key '[^\n]*': $/.test(prompt)) return true;
  return prompt.startsWith('The authenticity of host') && YES_OR_NO.test(prompt) && /^(?:yes|no)$/i.test(answer);
}
