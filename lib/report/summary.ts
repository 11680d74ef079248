import type { Bytes } from '../base/bytes.ts';
import type { EventOf, Reporter } from '../run/events.ts';

type OutputEvent = EventOf<'output'>;

const TAIL_BYTES = 32 * 1024;

/** The end of what one host has printed in one try. */
class Tail {
  readonly #events: OutputEvent[] = [];
  #size = 0;
  #isCut = false;

  add(event: OutputEvent): void {
    this.#events.push(event);
    this.#size += event.lines.length;
    while (this.#size > TAIL_BYTES && this.#events[0]) this.#trimOldest(this.#events[0]);
  }

  get events(): OutputEvent[] {
    const [first] = this.#events;
    const notice = this.#isCut && first ? [{ ...first, lines: '[earlier output left out by --summary]\n' }] : [];
    return [...notice, ...this.#events];
  }

  /** Cuts between lines, unless a single line is all that is left. */
  #trimOldest(oldest: OutputEvent): void {
    const { lines } = oldest;
    const from = lines.indexOf('\n', this.#size - TAIL_BYTES - 1) + 1 || lines.length;
    const kept = from === lines.length && this.#events.length === 1 ? lines.slice(-TAIL_BYTES) : lines.slice(from);
    this.#size -= lines.length - kept.length;
    this.#isCut = true;
    if (kept) this.#events[0] = { ...oldest, lines: kept };
    else this.#events.shift();
  }
}

/** `--summary`: keeps the tail of each host's output, and passes it on only if the host fails. */
export function summarised(view: Reporter, { showsWarnings }: { showsWarnings: boolean }): Reporter {
  const tails = new Map<number, Tail>();
  const warnings = new WarningFinder();
  let isHiddenStep = false;

  const hold = (event: OutputEvent) => {
    const { id } = event.origin.host;
    const mayWarn = showsWarnings && isHiddenStep && event.stream === 'stderr';
    const { warning, other } = mayWarn ? warnings.split(id, event.lines) : { warning: '', other: event.lines };
    if (warning) view({ ...event, lines: warning });
    const tail = tails.get(id) ?? new Tail();
    tails.set(id, tail);
    if (other) tail.add({ ...event, lines: other });
  };

  return (event) => {
    if (event.type === 'output' && !event.origin.hook) return hold(event);
    // A local task may be showing a prompt.
    if (event.type === 'partial' && event.origin.host.address.ssh) return;
    if (event.type === 'task-start') isHiddenStep = Boolean(event.step.attributes.hidden);
    if (event.type === 'host-end') {
      const held = tails.get(event.host.id)?.events ?? [];
      tails.delete(event.host.id);
      warnings.forget(event.host.id);
      if (event.failure && !event.willRetry) for (const output of held) view(output);
    }
    view(event);
  };
}

/** A warning is a line that starts with `Warning: `, and the indented lines after it, which may come later. */
class WarningFinder {
  readonly #hostsInWarning = new Set<number>();

  split(host: number, lines: Bytes): { warning: Bytes; other: Bytes } {
    const parts = { warning: '', other: '' };
    for (const line of lines.slice(0, -1).split('\n')) {
      const isWarning = line.startsWith('Warning: ') || (this.#hostsInWarning.has(host) && /^[ \t]/.test(line));
      if (isWarning) this.#hostsInWarning.add(host);
      else this.forget(host);
      parts[isWarning ? 'warning' : 'other'] += `${line}\n`;
    }
    return parts;
  }

  forget(host: number): void {
    this.#hostsInWarning.delete(host);
  }
}
