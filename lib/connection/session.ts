import type { ChildProcess } from 'node:child_process';
import { readBash } from '../base/assets.ts';
import { type Bytes, toBuffer, toBytes, toDisplayText } from '../base/bytes.ts';
import { MarkerReader } from '../base/markers.ts';
import { TOKEN } from '../bash/tell.ts';
import type { Job, JobEnd, Stream } from './job.ts';
import type { ProcessFamily } from './local-processes.ts';
import { dispatcherSource } from './remote-source.ts';
import { RunningJob } from './running-job.ts';
import { ALIVE_INTERVAL_SECONDS, DEFAULT_SILENCE_SECONDS, silenceSecondsFor } from './silence-limit.ts';
import type { Remote } from './ssh.ts';

const PING_SECONDS = 2;
const LONGEST_EXPIRY_SECONDS = 86_400;
// Late enough not to compete with a short job for the processor.
const PREPARE_AFTER_MS = 10;
const LAST_WORDS_MS = 200;
const NOISE_KEPT = 4_000;
const STDERR_NOISE_KEPT = 64_000;

const NOT_BASH = `${TOKEN}-is-not-bash`;
// Any shell that a start-up file has put in bash's place can read this line, and goes no further.
const SHELL_CHECK = `test -n "$BASH_VERSION" || exec echo ${NOT_BASH}\n`;
/** What bash says when it is only being checked for. A dispatcher whose input has ended may swallow its own answer. */
export const IS_BASH = `${TOKEN}-is-bash`;

export interface SessionOptions {
  /** Has bash say `IS_BASH` and leave, so the session never becomes ready. */
  isShellCheck?: boolean;
  /** With it, jobs stay in our process group and it finds their processes. */
  family?: ProcessFamily;
  /** Absent on this machine. */
  remote?: Remote;
  /** Ends the process, where a plain SIGHUP will not do. */
  hangUp?(): void;
}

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
  readonly #remote: Remote | undefined;
  readonly #hangUp: () => void;
  readonly #pings = setInterval(() => this.#ping(), PING_SECONDS * 1000).unref();
  readonly #awaitedStreams = new Set<Stream>(['stdout', 'stderr']);
  #settleReady = (_: boolean) => {};
  #settleClosed = () => {};
  #noise = '';
  #stderrNoise = '';
  #isAnotherShell = false;
  #shared = '';
  #job: RunningJob | undefined;
  #jobCount = 0;
  #idleSeconds = 0;
  #unansweredSeconds = 0;
  #silenceLimit = DEFAULT_SILENCE_SECONDS;
  #paused = false;
  #watched = false;
  #hasDd = false;
  #hasInputSource = false;

  constructor(child: ChildProcess, { family, remote, hangUp, isShellCheck }: SessionOptions = {}) {
    this.#child = child;
    this.#family = family;
    this.#remote = remote;
    this.#hangUp = hangUp ?? (() => child.kill('SIGHUP'));
    this.ready = new Promise((resolve) => (this.#settleReady = resolve));
    this.closed = new Promise((resolve) => (this.#settleClosed = resolve));
    for (const stream of this.#awaitedStreams) this.#listen(stream);
    child.once('close', () => this.close());
    child.once('exit', () => this.#closeSoon());
    const checks = (remote ? SHELL_CHECK : '') + (isShellCheck ? `echo ${IS_BASH}; exit\n` : '');
    this.#send(checks + dispatcherSource({ ownGroup: !family }));
  }

  /** What ssh and the login said before the dispatcher was ready. */
  get noise(): string {
    return readable(this.#noise).trim();
  }

  /** The part of that which came on stderr. It only ever grows at its end. */
  get stderrNoise(): string {
    return readable(this.#stderrNoise);
  }

  /** Something other than bash has read what we sent. */
  get isAnotherShell(): boolean {
    return this.#isAnotherShell;
  }

  async run(job: Job): Promise<JobEnd> {
    await this.#family?.noteOutsiders();
    if (!this.isOpen) return { kind: 'unsent' };
    if (job.cancel?.stop.aborted) return { kind: 'stopped', gone: true };
    const { shared = '' } = job;
    const preface = shared === this.#shared ? '' : order('shared', shared);
    this.#shared = shared;
    const needsInputSource = job.input && this.#hasDd && !this.#hasInputSource;
    const load = needsInputSource ? order('load', readBash('lib/connection/remote/input.sh')) : '';
    this.#hasInputSource ||= Boolean(load);
    const running = new RunningJob(job, ++this.#jobCount, {
      send: (bytes) => this.#send(bytes),
      input: { send: (...parts) => this.#sendParts(parts), hasDd: this.#hasDd },
      isPaused: () => this.#paused,
      family: this.#family,
    });
    this.#job = running;
    this.#pings.refresh();
    const run = order('run', job.script, `${this.#jobCount} ${job.input ? 'fed' : ''}`);
    this.#send(preface + run + load, () => running.finish({ kind: 'unsent' }));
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
    this.#send(`expire-after ${seconds}\n`);
    // The user's config may allow a longer silence. A short run ends before that is worth looking up.
    const extend = async () => {
      await this.#readSilenceLimit();
      const longer = Math.min(seconds + this.#silenceLimit - DEFAULT_SILENCE_SECONDS, LONGEST_EXPIRY_SECONDS);
      if (longer > seconds && this.isOpen) this.#send(`expire-after ${longer}\n`);
    };
    setTimeout(() => this.isOpen && extend(), PING_SECONDS * 1000).unref();
  }

  /** Lets go at once. A background job may hold the pipes for ever, so nothing is waited for. */
  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    clearInterval(this.#pings);
    this.#hangUp();
    for (const stream of [this.#child.stdin, this.#child.stdout, this.#child.stderr]) stream?.destroy();
    this.#settleReady(false);
    this.#settleClosed();
    this.#job?.disconnected();
  }

  #listen(stream: Stream): void {
    const reader = new MarkerReader(
      TOKEN,
      (bytes) => {
        if (this.#awaitedStreams.has(stream)) this.#noteNoise(stream, bytes);
        else this.#holdUntil(this.#job?.output(stream, bytes));
      },
      (fields) => {
        if (fields[0] !== 'ready') return this.#job?.marker(stream, fields);
        this.pid = Number(fields[1]);
        this.#hasDd = Boolean(fields[2]);
        this.#awaitedStreams.delete(stream);
        if (this.#awaitedStreams.size === 0) this.#settleReady(true);
      },
    );
    this.#child[stream]?.on('data', (chunk: Buffer) => {
      this.#unansweredSeconds = 0;
      reader.push(chunk.toString('latin1'));
    });
    this.#child[stream]?.resume();
  }

  #noteNoise(stream: Stream, bytes: Bytes): void {
    const noise = this.#noise + bytes;
    // fish reads all of its input before it runs any, and quotes the first line that it cannot parse.
    this.#isAnotherShell ||= noise.includes(NOT_BASH) || noise.includes('__scotty_read() {');
    this.#noise = noise.slice(-NOISE_KEPT);
    if (stream === 'stderr') this.#stderrNoise = (this.#stderrNoise + bytes).slice(0, STDERR_NOISE_KEPT);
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

  /** A failure to write is noticed by the next ping, or when the process ends. */
  #sendParts(parts: Uint8Array[]): void {
    this.#child.stdin?.cork();
    for (const part of parts) this.#child.stdin?.write(part);
    this.#child.stdin?.uncork();
  }

  /** Pings find a dead network, and a dispatcher or supervisor that was killed while a background job keeps ssh open. */
  #ping(): void {
    if (!this.#isPingDue()) return;
    this.#idleSeconds = 0;
    if (this.#paused) {
      // An empty order shows that we are here, and asks for no answer that would have to wait behind the output.
      this.#send('\n');
      return;
    }
    this.#unansweredSeconds += PING_SECONDS;
    if (this.#unansweredSeconds >= ALIVE_INTERVAL_SECONDS) this.#readSilenceLimit();
    if (this.#unansweredSeconds < this.#silenceLimit) this.#send(`ping ${this.#jobCount}\n`);
    else this.close();
  }

  /** An idle connection is pinged now and then too, or a router on the way would forget it. */
  #isPingDue(): boolean {
    if (this.#awaitedStreams.size > 0) return false;
    if (this.#job || this.#watched || this.#unansweredSeconds > 0) return true;
    this.#idleSeconds += PING_SECONDS;
    return this.#remote !== undefined && this.#idleSeconds + PING_SECONDS > ALIVE_INTERVAL_SECONDS;
  }

  async #readSilenceLimit(): Promise<void> {
    if (this.#remote) this.#silenceLimit = await silenceSecondsFor(this.#remote);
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

/** Without the control characters by which a server could steer the terminal. */
function readable(bytes: Bytes): string {
  return toDisplayText(bytes).replace(/[^\P{Cc}\n\t]\[[\d;?]*[A-Za-z]|[^\P{Cc}\n\t]/gu, '');
}
