import { createHash } from 'node:crypto';
import { type Bytes, toBuffer } from '../base/bytes.ts';
import type { Stream } from '../connection/job.ts';
import type { Host } from '../plan/hosts.ts';
import type { EventOf, RunEvent } from '../run/events.ts';
import { shortNames } from './host-names.ts';
import { output } from './output.ts';
import { counted, lineWidthOn, oneLine, size, styleFor, wrap } from './style.ts';

/** Shared out among the hosts, so that memory does not grow with what they print. */
const BYTES_KEPT = 32 * 1024 * 1024;
const STREAMS: Stream[] = ['stdout', 'stderr'];

/** What one host wrote to one stream. All of it is compared, but only its start is kept. */
class Transcript {
  kept: Bytes = '';
  cutBytes = 0;
  readonly hash = createHash('sha256');

  add(lines: Bytes, limit: number): void {
    this.hash.update(toBuffer(lines));
    const room = this.cutBytes > 0 ? 0 : limit - this.kept.length;
    const fitting = room < 1 ? 0 : lines.lastIndexOf('\n', room - 1) + 1;
    // A slice would keep all of the larger text alive.
    if (fitting > 0) this.kept += toBuffer(lines.slice(0, fitting)).toString('latin1');
    this.cutBytes += lines.length - fitting;
  }
}

type Transcripts = Record<Stream, Transcript>;

interface Group {
  hosts: Host[];
  /** Empty for a success. */
  ending: string;
  transcripts: Transcripts;
}

/** `exec --group`: gathers the hosts that printed the same and ended in the same way. */
export class ResultGroups {
  readonly #running = new Map<number, Transcripts>();
  readonly #groups = new Map<string, Group>();
  #order = new Map<number, number>();

  note(event: RunEvent): void {
    if (event.type === 'task-start') this.#order = new Map(event.hosts.map(({ id }, index) => [id, index]));
    if (event.type === 'host-start') {
      this.#running.set(event.host.id, { stdout: new Transcript(), stderr: new Transcript() });
    }
    if (event.type === 'output') {
      const share = BYTES_KEPT / this.#order.size / STREAMS.length;
      this.#running.get(event.origin.host.id)?.[event.stream].add(event.lines, share);
    }
    if (event.type === 'host-end') this.#sortIntoGroup(event);
  }

  /** The commonest result first. */
  show(): void {
    const { bold, dim, red } = styleFor('stdout');
    const place = (host: Host | undefined) => this.#order.get(host?.id ?? 0) ?? 0;
    const groups = [...this.#groups.values()];
    for (const { hosts } of groups) hosts.sort((a, b) => place(a) - place(b));
    groups.sort((a, b) => b.hosts.length - a.hosts.length || place(a.hosts[0]) - place(b.hosts[0]));
    const all = groups.flatMap(({ hosts }) => hosts);
    const short = new Map(shortNames(all).map((name, index) => [all[index], name]));
    for (const [index, { hosts, ending, transcripts }] of groups.entries()) {
      const names = wrap(oneLine(hosts.map((host) => short.get(host)).join(', ')), lineWidthOn('stdout') - 3);
      const title = `${bold(counted(hosts.length, 'host'))}${ending && `, ${red(ending)}`}`;
      output.write(`${index > 0 ? '\n' : ''}── ${title}\n${names.map((line) => `   ${dim(line)}\n`).join('')}`);
      for (const stream of STREAMS) {
        const { kept, cutBytes } = transcripts[stream];
        output.writeBytes(kept);
        if (cutBytes > 0) output.write(`${dim(`[${size(cutBytes)} more of ${stream}, compared but not shown]`)}\n`);
      }
    }
  }

  #sortIntoGroup({ host, failure }: EventOf<'host-end'>): void {
    const transcripts = this.#running.get(host.id);
    // A host that was never reached has no result.
    if (!transcripts) return;
    this.#running.delete(host.id);
    const cause = failure?.cause === 'exit' ? '' : ` (${failure?.cause})`;
    const ending = failure ? `exit code ${failure.exitCode}${cause}` : '';
    const key = [ending, ...STREAMS.map((stream) => transcripts[stream].hash.digest('hex'))].join();
    const group = this.#groups.get(key) ?? { hosts: [], ending, transcripts };
    group.hosts.push(host);
    this.#groups.set(key, group);
  }
}
