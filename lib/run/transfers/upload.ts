import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { readBash } from '../../base/assets.ts';
import { type Location, problemsOf, Refusal } from '../../base/problem.ts';
import { quote } from '../../base/quote.ts';
import { start } from '../../base/spawn.ts';
import { ownScript } from '../../bash/script.ts';
import type { Variable } from '../../bash/variables.ts';
import type { JobEnd } from '../../connection/job.ts';
import type { Step } from '../../plan/plan.ts';
import type { Evaluated, Transfer } from '../../taskfile/model.ts';
import type { Attempt } from '../context.ts';
import type { Failure } from '../events.ts';
import { failureOf } from '../job-failure.ts';
import { JobOutput } from '../job-output.ts';

const FAILED_HERE: JobEnd = { kind: 'exited', code: 1 };

/** Copies a task's uploads to its host as tar streams, up to the first that fails. */
export async function sendUploads(attempt: Attempt): Promise<Failure | 'unsent' | undefined> {
  const { run, step, host } = attempt;
  for (const upload of step.task.uploads) {
    const { location } = upload;
    try {
      const paths = pathsOf(upload, run.file, run.folder, run.progress.exportedTo(host.address.text, step));
      const result = await sendOne(attempt, paths.from, paths.to);
      if (result) return uploadFailure(attempt, result.end, location, result.detail);
    } catch (error) {
      const isSystemError = error instanceof Error && 'syscall' in error;
      const detail = isSystemError ? error.message : problemsOf(error)[0]?.message;
      return uploadFailure(attempt, FAILED_HERE, location, detail);
    }
  }
  return undefined;
}

function uploadFailure(attempt: Attempt, end: JobEnd, location: Location, detail?: string) {
  if (end.kind === 'unsent') return 'unsent';
  const failure = failureOf(attempt, end) as Failure;
  const cause: Failure['cause'] = failure.cause === 'exit' ? 'upload' : failure.cause;
  return { ...failure, cause, location, detail: detail ?? failure.detail };
}

/** Refuses a missing source now, unless something earlier in the run could still make it. */
export function checkUploads(steps: Step[], file: Evaluated, folder: string): void {
  let mayBeMade = file.hooks.some(({ kind }) => kind === 'before');
  let mayBeExported = false;
  for (const { task, hosts, attributes } of steps) {
    if (hosts.length === 0) continue;
    for (const upload of mayBeExported ? [] : task.uploads) pathsOf(upload, file, folder, [], !mayBeMade);
    mayBeMade ||= hosts.some(({ address }) => !address.ssh) || file.hooks.some(({ kind }) => kind === 'after');
    mayBeExported ||= Boolean(attributes.export);
  }
}

function pathsOf(upload: Transfer, file: Evaluated, folder: string, exported: Variable[], mustExist = true) {
  const { location } = upload;
  const [written = '', to = ''] = [upload.from, upload.to].map((path) => file.expand(path, location, exported));
  if (!written || !to) throw new Refusal({ message: 'A path of this upload is empty', location });
  const from = resolve(folder, written.replace(/^~(?=\/|$)/, homedir));
  if (!mustExist || existsSync(from)) return { from, to };
  const hint = `Paths are taken from ${folder}.`;
  throw new Refusal({ message: `There is no ${written} to upload`, hint, location, mark: upload.from });
}

async function sendOne({ run, step, host, session, cancel }: Attempt, from: string, to: string) {
  const source = realpathSync(from);
  const isFolder = statSync(source).isDirectory();
  // A folder goes as its entries, so that the folder on the server keeps its own mode.
  const entries = (isFolder ? readdirSync(source) : [basename(source)]).map((name) => `./${name}`);
  const given = { to, file: isFolder ? '' : basename(source), name: basename(from), count: `${entries.length}` };
  const settings = Object.entries(given).map(([name, value]) => `${name}=${quote(value)}`);
  const script = ownScript(
    `${run.locks.prefaceFor(host)}${settings.join(' ')}\n${readBash('lib/connection/remote/upload.sh')}`,
  );
  const tar = entries.length > 0 ? await pack(isFolder ? source : dirname(source), entries) : undefined;
  const output = new JobOutput(run, { task: step.task.name, host });
  const end = await session.run({ script, input: tar?.stream, cancel, onOutput: output.push });
  output.end();
  if (end.kind !== 'exited' || end.code !== 0) tar?.stream.destroy();
  const complaint = await tar?.complaint;
  if (end.kind !== 'exited' || end.code !== 0) return { end };
  return complaint === undefined ? undefined : { end: FAILED_HERE, detail: complaint };
}

async function pack(folder: string, entries: string[]) {
  // These keep the tar of macOS from adding ._ files, and GNU's from reading a backslash in a name as an escape.
  const env = { ...process.env, COPYFILE_DISABLE: '1', TAR_OPTIONS: '--no-unquote' };
  // A command line has room for few names, and a list of lines cannot hold every name.
  const fitsALine = (name: string) => !/[\r\n]|\s$/.test(name);
  const command = ['tar', '-cf', '-', '-T', '-', ...entries.filter((name) => !fitsALine(name))];
  const child = await start(command, { cwd: folder, env, shielded: true });
  child.stdin?.end(
    entries
      .filter(fitsALine)
      .map((name) => `${name}\n`)
      .join(''),
  );
  let words = '';
  child.stderr?.on('data', (chunk) => (words = `${words}${chunk}`.slice(-2_000))).resume();
  const complaint = new Promise<string | undefined>((done) => {
    child.once('close', (code) => done(code === 0 ? undefined : words.trim() || 'tar failed on this machine'));
  });
  // Node throws away what a child has left unread when it exits, so the reading has to start now.
  const stream = new PassThrough();
  child.stdout?.pipe(stream);
  stream.once('close', () => child.stdout?.destroy());
  return { stream, complaint };
}
