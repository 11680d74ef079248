import type { ChildProcess } from 'node:child_process';
import { readBash } from '../base/assets.ts';
import { type Bytes, toBuffer, toBytes } from '../base/bytes.ts';
import type { Cancel } from '../base/cancel.ts';
import { MarkerReader } from '../base/marker-reader.ts';
import { decodeMarker } from '../bash/markers.ts';
import { TOKEN } from '../bash/tell.ts';
import { Heartbeat, type HeartbeatTarget } from './heartbeat.ts';
import type { Job, JobEnd, OrphanedJob, Stream } from './job.ts';
import type { ProcessFamily } from './local-processes.ts';
import { dispatcherSource } from './remote-source.ts';
import { RunningJob } from './running-job.ts';
import type { Remote } from './ssh.ts';
import { REQUIRE_BASH, REQUIRE_DEV_FD, SHELL_PROBE, StartupOutput } from './startup.ts';

// Late enough not to compete with a short job for the processor.
const PREPARE_AFTER_MS = 10;
const LAST_OUTPUT_MS = 200;

export interface SessionOptions {
  /** Has bash say `IS_BASH` and leave, so the session never becomes ready. */
  isShellCheck?: boolean;
  /** With it, jobs stay in our process group and it finds their processes. */
  family?: ProcessFamily;
  /** Absent on this machine. */
  remote?: Remote;
  /** Ends the process, where a plain SIGHUP will not do. */
  hangUp?(): void;
  /** Is offered a job whose connection has closed under it. Gives the job's end if it has stopped the job. */
  stopOrphan?(job: OrphanedJob): Promise<JobEnd | undefined>;
  /** Hears all that is sent. Of a job's stdin it hears only the size. */
  onSend?(bytes: Bytes): void;
}

/** An open `dispatcher.sh`, behind ssh or on this machine, that runs one job at a time. */
export class Session {
  /** True once the dispatcher answers; false if the process ends first. */
  readonly ready: Promise<boolean>;
  readonly closed: Promise<void>;
  readonly startup = new StartupOutput();
  readonly heartbeat: Heartbeat;
  isOpen = true;
  /** The dispatcher's process id, and the name of its machine. */
  pid = 0;
  hostname = '';

  readonly #child: ChildProcess;
  readonly #options: SessionOptions;
  /** Those on which the dispatcher has not yet said that it is ready. */
  readonly #startingStreams = new Set<Stream>(['stdout', 'stderr']);
  #settleReady = (_: boolean) => {};
  #settleClosed = () => {};
  #shared = '';
  #job: RunningJob | undefined;
  #jobCount = 0;
  #isPaused = false;
  #hasDd = false;
  #hasInputSource = false;

  constructor(child: ChildProcess, options: SessionOptions = {}) {
    const { family, remote, isShellCheck } = options;
    this.#child = child;
    this.#options = options;
    this.ready = new Promise((resolve) => (this.#settleReady = resolve));
    this.closed = new Promise((resolve) => (this.#settleClosed = resolve));
    const target: HeartbeatTarget = {
      state: () => this.#state(),
      ping: () => this.#send(`ping ${this.#jobCount}\n`),
      send: (bytes) => this.#send(bytes),
      close: () => this.close(),
    };
    this.heartbeat = new Heartbeat(target, remote);
    for (const stream of this.#startingStreams) this.#listen(stream);
    child.once('close', () => this.close());
    child.once('exit', () => this.#closeSoon());
    const checks = (remote ? REQUIRE_BASH : '') + (isShellCheck ? SHELL_PROBE : REQUIRE_DEV_FD);
    this.#send(checks + dispatcherSource({ ownGroup: !family }));
  }

  async run(job: Job): Promise<JobEnd> {
    await this.#options.family?.noteOutsiders();
    if (!this.isOpen) return { kind: 'unsent' };
    if (job.cancel?.stop.aborted) return { kind: 'stopped', gone: true };
    const running = this.#follow(job);
    this.#send(this.#ordersFor(job), () => running.finish({ kind: 'unsent' }));
    // Where one job has followed another, the bash for the next starts early. It is given nothing until its turn.
    const mayPrepare = this.#jobCount > 1 && !this.#options.family;
    const timer = setTimeout(() => mayPrepare && this.#send(`prepare ${this.#jobCount + 1}\n`), PREPARE_AFTER_MS);
    const end = await running.end;
    clearTimeout(timer);
    this.#job = undefined;
    const mayStillRun = end.kind === 'lost' || (end.kind === 'stopped' && !end.gone);
    if (!mayStillRun) return end;

    const wasCutOff = !this.isOpen;
    // The dispatcher's state is unknown now, and its next marker could be taken for another job's.
    this.close();
    if (!wasCutOff || !running.pid || !job.cancel) return end;
    return (await this.#options.stopOrphan?.({ pid: running.pid, hostname: this.hostname, cancel: job.cancel })) ?? end;
  }

  /** Stops a job that another session started on this machine. Its `cancel` has to be aborted already. */
  stop(pid: string, cancel: Cancel): Promise<JobEnd> {
    const running = this.#follow({ script: '', cancel, onOutput() {} });
    running.adopt(pid);
    return running.end;
  }

  /** Lets go at once. A background job may hold the pipes for ever, so nothing is waited for. */
  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.heartbeat.stop();
    if (this.#options.hangUp) this.#options.hangUp();
    else this.#child.kill('SIGHUP');
    for (const stream of [this.#child.stdin, this.#child.stdout, this.#child.stderr]) stream?.destroy();
    this.#settleReady(false);
    this.#settleClosed();
    this.#job?.disconnected();
  }

  #state(): ReturnType<HeartbeatTarget['state']> {
    if (!this.isOpen) return 'closed';
    if (this.#startingStreams.size > 0) return 'starting';
    if (this.#isPaused) return 'paused';
    return this.#job ? 'busy' : 'idle';
  }

  #follow(job: Job): RunningJob {
    this.heartbeat.postpone();
    this.#job = new RunningJob(job, ++this.#jobCount, {
      send: (bytes) => this.#send(bytes),
      input: { send: (order, parts) => this.#sendInput(order, parts), hasDd: this.#hasDd },
      isPaused: () => this.#isPaused,
      isLocal: !this.#options.remote,
      family: this.#options.family,
    });
    return this.#job;
  }

  /** The job's script, with whatever it needs that the dispatcher does not have yet. */
  #ordersFor({ shared = '', script, input }: Job): Bytes {
    const preface = shared === this.#shared ? '' : order('shared', shared);
    this.#shared = shared;
    const needsInputSource = Boolean(input) && this.#hasDd && !this.#hasInputSource;
    const load = needsInputSource ? order('load', readBash('lib/connection/remote/input.sh')) : '';
    this.#hasInputSource ||= needsInputSource;
    return preface + order('run', script, `${this.#jobCount} ${input ? 'fed' : ''}`) + load;
  }

  #listen(stream: Stream): void {
    const reader = new MarkerReader(
      TOKEN,
      (bytes) => {
        if (this.#startingStreams.has(stream)) this.startup.add(stream, bytes);
        else this.#pauseUntil(this.#job?.output(stream, bytes));
      },
      (fields) => {
        const marker = decodeMarker(fields);
        if (marker?.kind !== 'ready') return marker && this.#job?.marker(stream, marker);
        this.pid = marker.pid;
        this.#hasDd = marker.hasDd;
        this.hostname = marker.hostname;
        this.#startingStreams.delete(stream);
        if (this.#startingStreams.size === 0) this.#settleReady(true);
      },
    );
    this.#child[stream]?.on('data', (chunk: Buffer) => {
      this.heartbeat.noteAnswer();
      reader.push(chunk.toString('latin1'));
    });
  }

  #pauseUntil(room: ReturnType<Job['onOutput']>): void {
    if (!room || this.#isPaused) return;
    const streams = [this.#child.stdout, this.#child.stderr];
    this.#isPaused = true;
    for (const stream of streams) stream?.pause();
    room.then(() => {
      this.#isPaused = false;
      for (const stream of streams) stream?.resume();
    });
  }

  #send(bytes: Bytes, onFailure?: () => void): void {
    this.#options.onSend?.(bytes);
    this.#child.stdin?.write(toBuffer(bytes), (error) => {
      if (!error) return;
      if (!onFailure) return this.#closeSoon();
      onFailure();
      this.close();
    });
  }

  /** A failure to write is noticed by the next ping, or when the process ends. */
  #sendInput(order: Bytes, parts: Uint8Array[]): void {
    this.#options.onSend?.(order);
    this.#child.stdin?.cork();
    for (const part of [toBuffer(order), ...parts]) this.#child.stdin?.write(part);
    this.#child.stdin?.uncork();
  }

  /** Closes once what is still in the pipes has been read. */
  #closeSoon(): void {
    if (this.isOpen) setTimeout(() => (this.#isPaused ? this.#closeSoon() : this.close()), LAST_OUTPUT_MS);
  }
}

function order(verb: string, text: string, argument = ''): Bytes {
  const bytes = toBytes(text);
  return `${verb} ${bytes.length} ${argument}\n${bytes}`;
}
