import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { Refusal } from './problem.ts';
import { quote } from './quote.ts';

// Not bash: it is slower to start, and reads ~/.bashrc when its stdin is a socket.
const SHELL = '/bin/sh';

/** `detached` gives the process a session of its own: it has no terminal, and gets no signal that is meant for us. */
export interface StartOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'stdio' | 'detached'> {
  /** For a process that shares our terminal, and must outlive Ctrl+C to carry a cancel or to run a last hook. */
  ignoredSignals?: ('HUP' | 'INT' | 'TERM')[];
  /** Shell redirections for the command. Never user text. */
  redirect?: string;
}

/** Runs a short command to its end, and gives what it printed on both streams. */
export async function capture(command: string[]): Promise<{ ok: boolean; text: string }> {
  const { $ } = await import('zx/core');
  // The user's ZX_* variables would change these.
  const fixed = { shell: SHELL, prefix: '', postfix: '', cwd: process.cwd(), preferLocal: false, timeout: 0 };
  const run = $({ ...fixed, quote, stdio: ['ignore', 'pipe', 'pipe'], detached: true, quiet: true, nothrow: true });
  const { ok, stdall } = await run`exec ${command}`;
  return { ok, text: stdall };
}

/** Starts a process that we talk to, such as ssh or PHP. Not through zx, which would read its streams without pause. */
export function start(command: string[], options: StartOptions = {}): Promise<ChildProcess> {
  const { ignoredSignals = [], redirect = '', ...spawnOptions } = options;
  const trap = ignoredSignals.length > 0 ? `trap '' ${ignoredSignals.join(' ')}; ` : '';
  return new Promise((resolve, reject) => {
    const child = spawn(SHELL, ['-c', `${trap}exec "$@" ${redirect}`, SHELL, ...command], spawnOptions);
    child.once('spawn', () => resolve(child)).once('error', (error) => reject(cannotStart(command, error)));
    // Callers notice that the process has ended, which is the only reason for a write to fail.
    child.stdin?.on('error', () => {});
  });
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
