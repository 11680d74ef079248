import { readBash } from '../base/assets.ts';
import { quote } from '../base/quote.ts';
import { tellSource } from '../bash/tell.ts';

/** What turns a plain `bash -s` into the dispatcher. Without `ownGroup`, jobs stay in the process group of Scotty. */
export function dispatcherSource({ ownGroup }: { ownGroup: boolean }): string {
  const given = `${launchSource()}own_group=${ownGroup ? 'yes' : ''}`;
  const functions = readBash('lib/connection/remote/drains.sh') + readBash('lib/connection/remote/dispatcher.sh');
  const dispatcher = `${tellSource()}${given}\n${functions}dispatch`;
  // `bash -s` reads a byte at a time, so it gets only the few lines that read the rest in one go.
  return `${bootSource()}\n${dispatcher.length}\n${dispatcher}`;
}

/** What the dispatcher needs to stop a job. Without a home there are no locks, and lock.sh would end it. */
export function stoppingSource(): string {
  const locks = `if [ "$HOME" ]; then\n${readBash('lib/connection/remote/lock.sh')}fi\n`;
  return locks + readBash('lib/connection/remote/stopping.sh');
}

/** The bash that defines `become_job`. */
export function launchSource(): string {
  const boot = asOneLine('lib/connection/remote/arrive.sh') + bootSource();
  const jobFile = asOneLine('lib/connection/remote/job-file.sh');
  return `boot=${quote(boot)} job_file=${quote(jobFile)}\n${readBash('lib/connection/remote/launch.sh')}`;
}

function bootSource(): string {
  return asOneLine('lib/connection/remote/boot.sh');
}

function asOneLine(path: string): string {
  return readBash(path).replaceAll('\n', ' ');
}
