import type { Bytes } from '../base/bytes.ts';
import type { MarkerOf } from '../bash/markers.ts';
import type { SudoPassword } from '../bash/sudo/source.ts';
import type { Attempt } from './context.ts';
import type { Failure } from './events.ts';

const LACKS_TERMINAL =
  /\bsudo(?:-rs)?: (?:a terminal is required|no tty present|a password is required|interactive authentication is required)/i;
const REQUIRES_TERMINAL = /\bsudo: sorry, you must have a tty/;
const LONGEST_MESSAGE = 80;

/** Follows what becomes of sudo in one try of a task. */
export class SudoWatch {
  readonly #attempt: Attempt;
  readonly #seen = new Set<string>();
  #tail = '';

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  /** For the task's script. */
  get password(): SudoPassword | undefined {
    const { run, host } = this.#attempt;
    const password = run.settings.sudoPassword;
    if (!password || !host.address.ssh) return undefined;
    const state = run.sudoStates.get(host.address.text) ?? 'untried';
    return state === 'wrong' ? { state } : { state, password };
  }

  /** Takes the markers of `keeper.sh`. A try counts as failed until it is known to have worked. */
  note(news: MarkerOf<'sudo'>['news']): void {
    // A sudo with no -A was never given the password, so what it refuses says nothing about that.
    if (this.#seen.has('no-askpass')) return;
    this.#seen.add(news);
    if (news === 'no-folder' || news === 'no-askpass') return;
    const { run, host } = this.#attempt;
    run.sudoStates.set(host.address.text, news === 'right' ? news : 'wrong');
  }

  noteOutput(bytes: Bytes): void {
    const text = this.#tail + bytes;
    this.#tail = text.slice(-LONGEST_MESSAGE);
    if (!text.includes('sudo')) return;
    if (LACKS_TERMINAL.test(text)) this.#seen.add('lacks-terminal');
    if (REQUIRES_TERMINAL.test(text)) this.#seen.add('requires-terminal');
  }

  /** What sudo has to do with the task's failure, if anything. */
  explain(): Pick<Failure, 'advice' | 'isFinal' | 'lacksSudoPassword'> | undefined {
    if (this.#seen.has('refused')) {
      return { advice: 'The sudo password was wrong. It was tried once there, and is not tried again.', isFinal: true };
    }
    const advice = this.#adviceOnTerminal();
    if (advice === undefined) return undefined;
    return { advice, lacksSudoPassword: !this.password && !this.#seen.has('requires-terminal') };
  }

  /** A task may get over a failed sudo, or not need the password after all. */
  warnIfWrong(): void {
    const { run, host } = this.#attempt;
    if (!this.#seen.has('wrong') && !this.#seen.has('refused')) return;
    const message = `The sudo password was wrong on ${host.label}`;
    run.emit({ type: 'warning', problem: { message, hint: 'It was tried once there, and is not tried again.' } });
  }

  #adviceOnTerminal(): string | undefined {
    const tty = 'give the task the attribute tty (--tty for exec)';
    if (!this.#attempt.host.address.ssh) return undefined;
    if (this.#seen.has('requires-terminal')) {
      return `sudo is set to need a terminal there (requiretty), which --ask-sudo does not help with: ${tty}.`;
    }
    if (!this.#seen.has('lacks-terminal')) return undefined;
    if (!this.password)
      return `sudo needs a password there, and has no terminal to ask on. Run with --ask-sudo, or ${tty}.`;
    if (this.#seen.has('no-askpass')) {
      return `The sudo there has no -A, by which --ask-sudo gives it the password. sudo-rs has it from 0.2.11 on. Upgrade it, or ${tty}.`;
    }
    if (this.#seen.has('no-folder')) {
      return `The password of --ask-sudo needs a folder there to write and run a script in, and none was found. Or ${tty}.`;
    }
    return `The password of --ask-sudo only reaches a sudo that the login user starts by that name. For this one, ${tty}.`;
  }
}
