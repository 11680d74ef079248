import type { ChildProcess } from 'node:child_process';
import { readBash } from '../base/assets.ts';
import { start } from '../base/spawn.ts';

let undertaker: Promise<ChildProcess | undefined> | undefined;

/** Ends an ssh even if we die of SIGKILL. By itself it would stay for as long as a job on the server holds its pipes. */
export function endWithUs(ssh: ChildProcess): void {
  undertaker ??= start(['bash', '--norc', '-c', readBash('lib/connection/orphan-guard.sh')], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  }).then(
    (child) => {
      child.unref();
      return child;
    },
    () => undefined,
  );
  const tell = async (verb: string) => (await undertaker)?.stdin?.write(`${verb} ${ssh.pid}\n`);
  tell('add');
  ssh.once('exit', () => tell('remove'));
}
