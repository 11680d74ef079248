import type { Bytes } from '../base/bytes.ts';
import { onAbort, TIMED_OUT } from '../base/cancel.ts';
import type { Marker } from '../bash/markers.ts';
import { FilterWait } from './filter-wait.ts';
import type { Job, JobEnd, Stream } from './job.ts';
import { type InputChannel, JobInput } from './job-input.ts';
import type { GroupState, ProcessFamily, StopSignal } from './local-processes.ts';
import { stoppingSource } from './remote-source.ts';

const GRACE_MS = 5_000;
const TICK_MS = 50;
const TICKS_AFTER_KILL = 90;
const OWN_SIGNAL_WAIT_MS = 1_000;
const KILLED_BY_TERM = 143;

interface Channel {
  send(bytes: Bytes): void;
  input: InputChannel;
  isPaused(): boolean;
  isLocal: boolean;
  family: ProcessFamily | undefined;
}

/** Follows one job from its markers to its end, and stops it when asked. */
export class RunningJob {
  readonly end: Promise<JobEnd>;

  readonly #job: Job;
  readonly #id: string;
  readonly #channel: Channel;
  readonly #input: JobInput | undefined;
  readonly #openStreams = new Set<Stream>(['stdout', 'stderr']);
  readonly #cleanups: (() => void)[] = [];
  /** Processes of a local job that we may not signal, and for which the dispatcher keeps the job's locks. */
  readonly #keptFor = new Set<number>();
  #settle = (_: JobEnd) => {};
  #code = 0;
  #pid: string | undefined;
  /** Whether the job was still running as TERM reached it. One that ended first keeps its own result. */
  #term: 'unsent' | 'sent' | 'reached' | 'too late' = 'unsent';
  /** The terminal's own Ctrl+C has reached a job in our process group. */
  #wasSignalled = false;
  /** The job has died of a signal that is probably on its way to us too. */
  #awaitsOwnSignal = false;
  #groupIsEmpty = false;
  #awaitsAnswer = false;
  #filterWait: FilterWait | undefined;

  constructor(job: Job, id: number, channel: Channel) {
    this.#job = job;
    this.#id = String(id);
    this.#channel = channel;
    this.end = new Promise((resolve) => (this.#settle = resolve));
    this.#input = job.input && new JobInput(job.input, this.#id, channel.input, job.inputOptions);
    this.#cleanups.push(onAbort(job.cancel?.stop, () => this.#stop()));
  }

  /** The job's bash, once it has started. */
  get pid(): string | undefined {
    return this.#pid;
  }

  /** Takes over a job that another session started. Its output and its end do not come to us. */
  adopt(pid: string): void {
    this.#pid = pid;
    this.#openStreams.clear();
  }

  output(stream: Stream, bytes: Bytes): Promise<void> | void {
    const mayBeStopping = this.#term === 'sent' || this.#term === 'reached';
    this.#filterWait?.noteOutput();
    const isWanted = this.#openStreams.has(stream) || mayBeStopping || this.#filterWait || this.#job.filters?.running;
    return isWanted ? this.#job.onOutput(stream, bytes) : undefined;
  }

  marker(stream: Stream, marker: Marker): void {
    // Late markers may still come from an earlier job, or from its background processes.
    if ('job' in marker && marker.job !== this.#id) return;
    if ('pid' in marker && marker.kind !== 'pid' && marker.pid !== this.#pid) return;
    if (marker.kind === 'end') {
      this.#openStreams.delete(stream);
      this.#code = marker.code;
      this.#wasSignalled ||= marker.wasSignalled;
      if (this.#channel.isLocal && (marker.wasSignalled || marker.code === KILLED_BY_TERM)) this.#awaitOwnSignal();
    } else if (marker.kind === 'pid' && /^\d+$/.test(marker.pid)) this.#pid = marker.pid;
    else if (marker.kind === 'signalled') this.#wasSignalled = true;
    else if (marker.kind === 'group') this.#noteGroup(marker.state);
    else if (marker.kind === 'fed') this.#input?.taken(marker.wasTaken);
    else if (marker.kind === 'input-lost') this.disconnected();
    else if (marker.kind === 'idle' && this.#openStreams.has(stream)) this.disconnected();
    else if (marker.kind === 'idle') this.#filterWait?.noteIdle(stream);
    else if (marker.kind === 'pong') this.#filterWait?.notePong();
    else this.#job.onMarker?.(marker);
    this.#endIfOver();
  }

  disconnected(): void {
    if (this.#filterWait && this.#term !== 'reached') this.finish({ kind: 'exited', code: this.#code });
    else this.finish(this.#term === 'reached' ? { kind: 'stopped', gone: this.#groupIsEmpty } : { kind: 'lost' });
  }

  finish(end: JobEnd): void {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
    this.#input?.stop();
    this.#settle(end);
  }

  #endIfOver(): void {
    // The answer to TERM may come after the job's end, and a job that traps TERM may exit 0.
    if (this.#openStreams.size > 0 || this.#term === 'sent') return;
    if (this.#awaitsOwnSignal && this.#term === 'unsent') return;
    if (this.#term === 'unsent' && this.#waitsForFilters()) return;
    if (this.#term !== 'reached') this.finish({ kind: 'exited', code: this.#code });
    else if (this.#groupIsEmpty) this.finish({ kind: 'stopped', gone: true });
  }

  #waitsForFilters(): boolean {
    const { filters } = this.#job;
    if (this.#filterWait || !filters || filters.running <= 0) return this.#filterWait !== undefined;
    this.#filterWait = new FilterWait(filters, {
      isPaused: this.#channel.isPaused,
      ping: () => this.#channel.send(`ping ${this.#id}\n`),
      onOver: () => this.finish({ kind: 'exited', code: this.#code }),
    });
    this.#cleanups.push(() => this.#filterWait?.stop());
    return true;
  }

  /** Ctrl+C or a CI cancel reaches a local job too. If its end is read first, that must not start a retry or a rescue. */
  #awaitOwnSignal(): void {
    if (this.#awaitsOwnSignal || !this.#job.cancel) return;
    this.#awaitsOwnSignal = true;
    const timer = setTimeout(() => {
      this.#awaitsOwnSignal = false;
      this.#endIfOver();
    }, OWN_SIGNAL_WAIT_MS);
    this.#cleanups.push(() => clearTimeout(timer));
  }

  /** TERM, then KILL after the grace period, looking in between whether the group is empty. */
  #stop(): void {
    const killAt = Date.now() + GRACE_MS;
    let sent: 'TERM' | 'KILL' | undefined;
    let overdueTicks = 0;
    const tick = () => {
      const overdue = Date.now() >= killAt || this.#job.cancel?.force.aborted;
      const due = overdue && sent ? 'KILL' : 'TERM';
      if (this.#pid && sent !== due) {
        sent = due;
        this.#signal(due);
      } else if (sent && !this.#awaitsAnswer && !this.#groupIsEmpty) this.#signal(overdue ? 'KILL' : '0');
      // While our reader is behind, the answer may be waiting in the pipe.
      if (overdue && !this.#channel.isPaused()) overdueTicks++;
      if (overdueTicks > TICKS_AFTER_KILL) this.finish({ kind: 'stopped', gone: false });
    };
    const timer = setInterval(tick, TICK_MS);
    this.#cleanups.push(() => clearInterval(timer));
    tick();
  }

  #signal(name: StopSignal): void {
    this.#awaitsAnswer = true;
    const { family, send } = this.#channel;
    if (name === 'TERM') {
      this.#term = 'sent';
      const source = stoppingSource();
      send(`load ${source.length}\n${source}`);
    }
    if (family) this.#signalFamily(family, name);
    else send(`signal ${name} ${this.#pid}\n`);
  }

  async #signalFamily(family: ProcessFamily, name: StopSignal): Promise<void> {
    // After Ctrl+C, a leader that is gone may have died of it.
    const spareIfEnded = this.#term !== 'reached' && this.#job.cancel?.stop.reason === TIMED_OUT;
    const leader = Number(this.#pid);
    const { state, outOfReach } = await family.signal(name, leader, () => this.#wasSignalled, spareIfEnded);
    for (const pid of outOfReach) {
      if (!this.#keptFor.has(pid)) this.#channel.send(`keep-locks ${leader} ${pid}\n`);
      this.#keptFor.add(pid);
    }
    if (state === 'empty' && this.#keptFor.size > 0) this.#channel.send('dismiss-keepers\n');
    this.#noteGroup(state);
    this.#endIfOver();
  }

  #noteGroup(state: GroupState): void {
    this.#awaitsAnswer = false;
    this.#term = state === 'ended' ? 'too late' : 'reached';
    this.#groupIsEmpty ||= state !== 'alive';
  }
}
