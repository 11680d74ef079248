import type { ChildProcess } from 'node:child_process';
import { start } from '../../base/spawn.ts';
import { type Remote, sshCommand } from '../ssh.ts';
import { type Answerer, type AskpassChannel, openAskpassChannel } from './askpass.ts';
import { type JumpPermit, jumpEnvironment } from './jump-hosts.ts';
import { endWithUs } from './orphan-guard.ts';
import { SshLog } from './ssh-log.ts';

export interface SshOptions {
  /** Who takes ssh's questions: we, or ssh itself on the terminal. Without it, ssh asks nothing. */
  asking?: Answerer | 'on the terminal';
  options: string[];
  jumpPermit?: JumpPermit;
}

/** Starts the ssh behind one session, and ends it without harming other sessions that share its connection. */
export class SshProcess {
  readonly child: ChildProcess;
  readonly log: SshLog;
  /** Its questions reach somebody. */
  readonly canAsk: boolean;

  readonly #askpass: AskpassChannel | undefined;
  readonly #spare: () => void;
  #role: 'logging in' | 'alone' | 'master' = 'logging in';

  static async start(remote: Remote, { asking, options, jumpPermit }: SshOptions): Promise<SshProcess> {
    const log = new SshLog();
    const flags = log.addedTo(remote.flags);
    const command = (extra: string[]) => sshCommand({ ...remote, flags }, [...extra, ...options]);
    if (asking === 'on the terminal') {
      // In our process group it has to ignore Ctrl+C, and a master that outlived us would go on ignoring signals.
      const child = await start(command(['ControlMaster=no']), { ignoredSignals: ['INT', 'TERM'] });
      return new SshProcess(child, log, true);
    }
    // Detached, it gets no signal that is meant for us, and neither it nor a jump host's ssh can use the terminal.
    const askpass = asking && (await openAskpassChannel(asking));
    const jumpEnv = jumpEnvironment(jumpPermit, log.jumpPath);
    if (!askpass) {
      const env = { ...process.env, ...jumpEnv, SSH_ASKPASS_REQUIRE: 'never' };
      return new SshProcess(await start(command(['BatchMode=yes']), { detached: true, env }), log, false);
    }
    // We made DISPLAY up, so there is no X server to forward.
    const extra = process.env.DISPLAY ? [] : ['ForwardX11=no'];
    const child = await start(command(extra), { detached: true, env: { ...askpass.env, ...jumpEnv } });
    return new SshProcess(child, log, true, askpass);
  }

  private constructor(child: ChildProcess, log: SshLog, canAsk: boolean, askpass?: AskpassChannel) {
    this.child = child;
    this.log = log;
    this.canAsk = canAsk;
    this.#askpass = askpass;
    this.#spare = endWithUs(child);
  }

  noteLoggedIn(): void {
    this.#askpass?.close();
    this.#role = this.log.read().isMaster ? 'master' : 'alone';
    if (this.#role === 'master') this.#spare();
    else this.log.remove();
  }

  /** A master that carries other sessions is left to end by itself, after the last of them. */
  hangUp(): void {
    this.#askpass?.close();
    const facts = this.#role === 'alone' ? undefined : this.log.read();
    if (facts?.isMaster && facts.sharers > 0) {
      this.#spare();
      this.child.unref();
      return;
    }
    // A ProxyCommand that is still waiting for something would not notice that ssh has gone.
    if (facts?.stage === 'connecting' && facts.proxyCommand && !facts.jump) this.#hangUpOnGroup();
    this.child.kill('SIGHUP');
  }

  #hangUpOnGroup(): void {
    const { pid, exitCode, signalCode } = this.child;
    if (pid === undefined || exitCode !== null || signalCode !== null) return;
    try {
      process.kill(-pid, 'SIGHUP');
    } catch {
      // On the terminal, ssh has no group of its own.
    }
  }
}
