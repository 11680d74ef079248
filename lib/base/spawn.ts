import { type ChildProcess, type SpawnOptions, type StdioOptions, spawn } from 'node:child_process';
import { Refusal } from './problem.ts';
import { quote } from './quote.ts';

export interface StartOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  stdio?: StdioOptions;
  /** In a session of its own: no terminal to ask on, and no signals meant for us. */
  detached?: boolean;
  /** Ignore INT and TERM, so that the process is still there to carry a cancel or run a last hook. */
  shielded?: boolean;
  /** Shell redirections for the command. Never user text. */
  redirect?: string;
}

/** Starts a command through zx and hands its streams over untouched. */
export async function start(command: string[], options: StartOptions = {}): Promise<ChildProcess> {
  const { $ } = await import('zx/core');
  const discard = Object.assign([], { push: () => 0 });
  return new Promise<ChildProcess>((resolve, reject) => {
    const spawnAndHandOver = (script: string, args: string[], spawnOptions: SpawnOptions) =>
      spawn(script, args, spawnOptions)
        .once('error', (error) => reject(cannotStart(command, error)))
        .once('spawn', function (this: ChildProcess) {
          takeStreams(this);
          resolve(this);
        });
    // Everything that a ZX_* variable could otherwise set is set here.
    const shell = $({
      // Not bash: it is slower to start, and reads ~/.bashrc when its stdin is a socket.
      shell: '/bin/sh',
      quote,
      prefix: options.shielded ? "trap '' INT TERM; " : '',
      postfix: ` ${options.redirect ?? ''}`,
      cwd: options.cwd ?? process.cwd(),
      env: options.env ?? process.env,
      stdio: options.stdio ?? 'pipe',
      detached: options.detached ?? false,
      preferLocal: false,
      timeout: 0,
      nothrow: true,
      log: () => {},
      store: { stdout: discard, stderr: discard, stdall: discard },
      spawn: spawnAndHandOver as typeof spawn,
    });
    shell`exec ${command}`.then((output) => output.cause && reject(cannotStart(command, output.cause)));
  });
}

/** Runs a short command to its end and gives what it printed. */
export async function capture(command: string[]): Promise<{ ok: boolean; text: string }> {
  const child = await start(command, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
  let text = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (text += chunk)).resume();
  return new Promise((resolve) => child.once('close', (code) => resolve({ ok: code === 0, text })));
}

/** zx pipes the streams on to sinks of its own, which would undo our pauses. */
function takeStreams(child: ChildProcess): void {
  child.stdin?.on('error', () => {});
  for (const stream of [child.stdout, child.stderr]) stream?.unpipe().removeAllListeners('data').pause();
}

function cannotStart([name]: string[], error: Error): Refusal {
  if (/\bE[MN]FILE\b/.test(error.message)) {
    return new Refusal({
      message: `Cannot start ${name}: too many open files`,
      hint: 'Each host needs three file descriptors. Raise the limit, as with ulimit -n 4096, or take fewer hosts at a time with --only.',
    });
  }
  return new Refusal({ message: `Cannot start ${name}: ${error.message}` });
}
