import type { FailedLogin, LoginResult } from './failure.ts';
import { installProgram } from './private-folder.ts';
import type { JumpFacts } from './ssh-log.ts';

// From OpenSSH 9.8 on, four failed logins in a row have the server shut the user's address out.
const MOST_FAILED_LOGINS = 2;
const FORWARDING_FLAG = / -\w*W ?\S+/;
const FORWARDING_COMMAND = / ['"]?(?:exec )?(?:\S*\/)?(?:nc|ncat|netcat|socat) .*/;

/** Lets a login go on to its jump host. Without one, a login ends as soon as ssh has shown that it uses one. */
export interface JumpPermit {
  /** Its ssh must not share another login's connection to the jump host, which would end with that login. */
  unshared: boolean;
  /** Wants to hear as soon as the jump host has accepted the login. */
  onPassed?(jump: JumpFacts): void;
}

/** What a run has learnt of one jump host. Until it has accepted a login, only one is tried at a time. */
export class JumpHost {
  #hasAccepted = false;
  #unshared = false;
  #trial: Promise<void> | undefined;
  /** The failure of the last trial, which every login through this jump host would only repeat. */
  #failure: FailedLogin | undefined;
  #failedLogins = 0;

  async logIn(attempt: (permit: JumpPermit) => Promise<LoginResult>): Promise<LoginResult> {
    while (this.#trial) await this.#trial;
    if (this.#failure) return this.#failure;
    if (!this.#hasAccepted) return this.#tryAlone(attempt);
    const result = await attempt({ unshared: this.#unshared });
    // As when a certificate has expired in the middle of a roll.
    if (!result.session && result.jump?.stage === 'authenticating') this.#hasAccepted = false;
    return result;
  }

  /** A task may have started a VPN or loaded a key. */
  allowAnotherTrial(): void {
    if (this.#failedLogins < MOST_FAILED_LOGINS) this.#failure = undefined;
  }

  async #tryAlone(attempt: (permit: JumpPermit) => Promise<LoginResult>): Promise<LoginResult> {
    let release = () => {};
    const trial = new Promise<void>((resolve) => (release = resolve));
    this.#trial = trial;
    const endTrial = (failure?: FailedLogin) => {
      if (this.#trial !== trial) return;
      this.#trial = undefined;
      this.#failure = failure;
      this.#hasAccepted = !failure;
      release();
    };
    const onPassed = ({ isMaster }: JumpFacts) => {
      this.#unshared = isMaster;
      endTrial();
    };
    const result = await attempt({ unshared: false, onPassed });
    const stage = result.session ? 'passed' : result.jump?.stage;
    if (stage === 'authenticating') this.#failedLogins++;
    endTrial(!result.session && (stage === 'connecting' || stage === 'authenticating') ? result : undefined);
    return result;
  }
}

/** The same for every host behind one jump host: its ssh command, less the part that names the host behind it. */
export function jumpHostKey(proxyCommand: string): string {
  return proxyCommand.replace(FORWARDING_FLAG, '').replace(FORWARDING_COMMAND, '');
}

/** The variables that put `jump-shell.sh` between an ssh and its jump host, whose ssh then logs to `logPath`. */
export function jumpEnvironment(permit: JumpPermit | undefined, logPath: string | undefined): NodeJS.ProcessEnv {
  const shell = logPath && installProgram('lib/connection/login/jump-shell.sh');
  if (!shell) return {};
  return {
    SHELL: shell,
    SCOTTY_USER_SHELL: process.env.SHELL || '/bin/sh',
    SCOTTY_JUMP_LOG: logPath,
    SCOTTY_JUMP_PERMIT: permit ? 'yes' : '',
    SCOTTY_JUMP_OPTIONS: permit?.unshared ? '-o ControlPath=none' : '',
  };
}
