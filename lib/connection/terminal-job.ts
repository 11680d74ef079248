import type { ChildProcess } from 'node:child_process';
import { PassThrough } from 'node:stream';
import { readBash } from '../base/assets.ts';
import { toBytes } from '../base/bytes.ts';
import { onAbort } from '../base/cancel.ts';
import { randomToken } from '../base/marker-reader.ts';
import { quote } from '../base/quote.ts';
import { start } from '../base/spawn.ts';
import type { Marker } from '../bash/markers.ts';
import { tell, tellSource } from '../bash/tell.ts';
import type { Job, JobEnd } from './job.ts';
import { launchSource } from './remote-source.ts';
import type { Session } from './session.ts';
import { keepaliveOptionsFor } from './silence-limit.ts';
import { type Remote, sshCommand } from './ssh.ts';

const RESULT_WAIT_MS = 3_000;

/**
 * Runs a job on a server with the user's terminal, through a second login. With `piped`, what it prints goes through
 * the job's `onOutput` rather than straight to the screen.
 */
export async function runOnTerminal(session: Session, remote: Remote, job: Job, piped: boolean): Promise<JobEnd> {
  const relayInput = new PassThrough();
  let login: Promise<void> | undefined;
  let ssh: ChildProcess | undefined;
  let code: number | undefined;
  let timer: NodeJS.Timeout | undefined;

  const logIn = async (scriptPath: string) => {
    const stdio = piped ? 'pipe' : 'inherit';
    const options = ['LogLevel=ERROR', ...(await keepaliveOptionsFor(remote))];
    const command = sshCommand(remote, options, ['bash', scriptPath], '-tt');
    const child = await start(command, { stdio: ['inherit', stdio, 'inherit'], ignoredSignals: ['INT', 'TERM'] });
    ssh = child;
    child.stdout?.on('data', (chunk: Buffer) => job.onOutput('stdout', chunk.toString('latin1'))).resume();
    await new Promise((resolve) => child.once(piped ? 'close' : 'exit', resolve));
    // The result comes by the other connection, and may be a little behind.
    timer = setTimeout(() => relayInput.end(), RESULT_WAIT_MS);
  };
  const giveUp = (error: Error) => {
    job.onOutput('stderr', toBytes(`${error.message}\n`));
    relayInput.end();
  };
  const onMarker = (marker: Marker) => {
    if (marker.kind === 'relay') login = logIn(marker.scriptPath).catch(giveUp);
    else if (marker.kind !== 'result') job.onMarker?.(marker);
    else {
      code = marker.code;
      relayInput.end();
    }
  };
  const forget = onAbort(job.cancel?.force, () => ssh?.kill('SIGHUP'));
  const end = await session.run({
    ...job,
    shared: '',
    script: relayScript(job),
    input: relayInput,
    filters: undefined,
    onMarker,
  });
  // ssh puts the terminal back as it leaves, so it has to be gone before anything else is shown.
  if (code === undefined) ssh?.kill('SIGHUP');
  await login;
  clearTimeout(timer);
  forget();
  if (end.kind !== 'exited' || !login) return end;
  if (!ssh) return { kind: 'unsent' };
  return code === undefined ? { kind: 'lost' } : { kind: 'exited', code };
}

function relayScript({ shared = '', script }: Job): string {
  const task = shared + script;
  const launcher = [
    tellSource(),
    launchSource(),
    // In a trap, because bash drops the rest of its script when a job dies of Ctrl+C. A hangup leaves no result.
    `trap '${tell('result', '"$?"')}' EXIT; trap 'trap - EXIT; exit' HUP TERM`,
    // Job control gives the task the terminal and a group of its own, as it has without `tty`.
    "set -m; trap : INT QUIT; trap '' TSTP",
    `(become_job) 9< <(print_job_file) < <(printf '%s\\n%s' ${toBytes(task).length} ${quote(task)})`,
  ].join('\n');
  const given = `name=.scotty-${randomToken()} launcher=${quote(launcher)}`;
  return `${tellSource()}${given}\n${readBash('lib/connection/remote/terminal-relay.sh')}`;
}
