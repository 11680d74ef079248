import type { ChildProcess } from 'node:child_process';
import { type Bytes, toBuffer, toBytes, toDisplayText } from '../base/bytes.ts';
import { MarkerReader } from '../base/markers.ts';
import { TOKEN } from '../bash/tell.ts';
import type { Job, JobEnd, Stream } from './job.ts';
import type { ProcessFamily } from './local-processes.ts';
import { dispatcherSource } from './remote-source.ts';
import { RunningJob } from './running-job.ts';

const PING_MS = 2_000;
// Longer than ssh's own keepalives allow a network to be silent.
const MOST_UNANSWERED_PINGS = 40;
// Late enough not to compete with a short job for the processor.
const PREPARE_AFTER_MS = 10;
const LAST_WORDS_MS = 200;
const NOISE_KEPT = 4_000;

/** An open `dispatcher.sh`, behind ssh or on this machine, that runs one job at a time. */
export class Session {
  /** True once the dispatcher answers; false if the process ends first. */
  readonly ready: Promise<boolean>;
  readonly closed: Promise<void>;
  isOpen = true;
  /** The dispatcher's process id on its own machine. */
  pid = 0;

  readonly #child: ChildProcess;
  readonly #family: ProcessFamily | undefined;
  readonly #pings = setInterval(() => this.#ping(), PING_MS).unref();
  readonly #awaitedStreams = new Set<Stream>(['stdout', 'stderr']);
  #settleReady = (_: boolean) => {};
  #settleClosed = () => {};
  #noise = '';
  #shared = '';
  #job: RunningJob | undefined;
  #jobCount = 0;
  #unansweredPings = 0;
  #paused = false;
  #watched = false;

  /** With a `family`, jobs stay in our process group and it finds their processes. */
  constructor(child: ChildProcess, family?: ProcessFamily) {
    this.#child = child;
    this.#family = family;
    this.ready = new Promise((resolve) => (this.#settleReady = resolve));
    this.closed = new Promise((resolve) => (this.#settleClosed = resolve));
    for (const stream of this.#awaitedStreams) this.#listen(stream);
    child.once('close', () => this.close());
    child.once('exit', () => this.#closeSoon());
    this.#send(dispatcherSource({ ownGroup: !family }));
  }

  /** What ssh and the login said before the dispatcher was ready. */
  get noise(): string {
    return toDisplayText(this.#noise).replaceAll('\r', '').trim();
  }

  async run(job: Job): Promise<JobEnd> {
    await this.#family?.noteOutsiders();
    if (!this.isOpen) return { kind: 'unsent' };
    if (job.cancel?.stop.aborted) return { kind: 'stopped', gone: true };
    const { shared = '' } = job;
    const preface = shared === this.#shared ? '' : order('shared', shared);
    this.#shared = shared;
    const running = new RunningJob(job, ++this.#jobCount, {
      send: (bytes) => this.#send(bytes),
      isPaused: () => this.#paused,
      family: this.#family,
    });
    this.#job = running;
    this.#pings.refresh();
    const run = order('run', job.script, `${this.#jobCount} ${job.input ? 'fed' : ''}`);
    this.#send(preface + run, () => running.finish({ kind: 'unsent' }));
    // Where one job has followed another, the bash for the next starts early. It is given nothing until its turn.
    const mayPrepare = this.#jobCount > 1 && !this.#family;
    const timer = setTimeout(() => mayPrepare && this.#send(`prepare ${this.#jobCount + 1}\n`), PREPARE_AFTER_MS);
    const end = await running.end;
    clearTimeout(timer);
    this.#job = undefined;
    // After such an end the dispatcher's state is unknown, and its next marker could be taken for another job's.
    if (end.kind === 'lost' || (end.kind === 'stopped' && !end.gone)) this.close();
    return end;
  }

  /** Has the dispatcher leave if it hears nothing for this long: a dead network must not keep a lock. */
  expireAfter(seconds: number): void {
    this.#watched = true;
    this.#send(`patience ${seconds}\n`);
  }

  /** Lets go at once. A background job may hold the pipes for ever, so nothing is waited for. */
  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    clearInterval(this.#pings);
    this.#child.kill('SIGHUP');
    for (const stream of [this.#child.stdin, this.#child.stdout, this.#child.stderr]) stream?.destroy();
    this.#settleReady(false);
    this.#settleClosed();
    this.#job?.disconnected();
  }

  #listen(stream: Stream): void {
    const reader = new MarkerReader(
      TOKEN,
      (bytes) => {
        if (this.#awaitedStreams.has(stream)) this.#noise = (this.#noise + bytes).slice(-NOISE_KEPT);
        else this.#holdUntil(this.#job?.output(stream, bytes));
      },
      (fields) => {
        if (fields[0] !== 'ready') return this.#job?.marker(stream, fields);
        this.pid = Number(fields[1]);
        this.#awaitedStreams.delete(stream);
        if (this.#awaitedStreams.size === 0) this.#settleReady(true);
      },
    );
    this.#child[stream]?.on('data', (chunk: Buffer) => {
      this.#unansweredPings = 0;
      reader.push(chunk.toString('latin1'));
    });
    this.#child[stream]?.resume();
  }

  #holdUntil(room: ReturnType<Job['onOutput']>): void {
    if (!room || this.#paused) return;
    const streams = [this.#child.stdout, this.#child.stderr];
    this.#paused = true;
    for (const stream of streams) stream?.pause();
    room.then(() => {
      this.#paused = false;
      for (const stream of streams) stream?.resume();
    });
  }

  #send(bytes: Bytes, onFailure?: () => void): void {
    this.#child.stdin?.write(toBuffer(bytes), (error) => {
      if (!error) return;
      if (!onFailure) return this.#closeSoon();
      onFailure();
      this.close();
    });
  }

  /** Pings find a dispatcher or a supervisor that was killed while a background job keeps ssh open. */
  #ping(): void {
    if (!this.#job && !this.#watched) return;
    // An empty order shows that we are here, and asks for no answer that would have to wait behind the output.
    if (this.#paused) this.#send('\n');
    else if (++this.#unansweredPings < MOST_UNANSWERED_PINGS) this.#send(`ping ${this.#jobCount}\n`);
    else this.close();
  }

  /** Closes once what is still in the pipes has been read. */
  #closeSoon(): void {
    if (this.isOpen) setTimeout(() => (this.#paused ? this.#closeSoon() : this.close()), LAST_WORDS_MS);
  }
}

function order(verb: string, text: string, argument = ''): Bytes {
  const bytes = toBytes(text);
  return `${verb} ${bytes.length} ${argument}\n${bytes}`;
}
