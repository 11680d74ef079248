import type { ChildProcess } from 'node:child_process';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { readBash } from '../../base/assets.ts';
import { start } from '../../base/spawn.ts';

let guard: Promise<ChildProcess | undefined> | undefined;

/**
 * Ends a process even if we die of SIGKILL. By itself an ssh would stay for as long as a job on the server holds its
 * pipes. Gives a function that cancels this.
 */
export function endWithUs(child: ChildProcess): () => void {
  const spare = () => tellGuard(`remove ${child.pid}`);
  tellGuard(`add ${child.pid}`);
  child.once('exit', spare);
  return spare;
}

/** Removes our one private folder even if we die of a signal. */
export function removeWithUs(folder: string): void {
  if (!folder.includes('\n')) tellGuard(`folder ${folder}`);
}

function tellGuard(line: string): void {
  // A turn later, so that the first ssh, which the user is waiting for, starts first.
  guard ??= nextTurn()
    .then(startGuard)
    .catch(() => undefined);
  guard.then((child) => child?.stdin?.write(`${line}\n`));
}

async function startGuard(): Promise<ChildProcess> {
  const command = ['bash', '--norc', '-c', readBash('lib/connection/login/orphan-guard.sh')];
  const child = await start(command, { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  child.unref();
  return child;
}
