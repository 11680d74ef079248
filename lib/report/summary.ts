import type { Reporter, RunEvent } from '../run/events.ts';

type Output = Extract<RunEvent, { type: 'output' }>;

const TAIL_BYTES = 32 * 1024;

/** `--summary`: keeps the tail of each host's output, and passes it on only if the host fails. */
export function summarised(view: Reporter): Reporter {
  const tails = new Map<string, { events: Output[]; size: number; cut: boolean }>();
  return (event) => {
    if (event.type === 'output' && !event.origin.hook) {
      const tail = tails.get(event.origin.host.label) ?? { events: [], size: 0, cut: false };
      tails.set(event.origin.host.label, tail);
      tail.events.push(event);
      tail.size += event.lines.length;
      while (tail.size > TAIL_BYTES && tail.events[0]) {
        const { lines } = tail.events[0];
        const isNewest = tail.events.length === 1;
        const from = lines.indexOf('\n', tail.size - TAIL_BYTES - 1) + 1 || lines.length;
        const kept = from === lines.length && isNewest ? lines.slice(-TAIL_BYTES) : lines.slice(from);
        tail.size -= lines.length - kept.length;
        tail.cut = true;
        if (kept) tail.events[0] = { ...tail.events[0], lines: kept };
        else tail.events.shift();
      }
      return;
    }
    // A local task may be showing a prompt.
    if (event.type === 'partial' && event.origin.host.address.ssh) return;
    if (event.type === 'host-end') {
      const { events = [], cut } = tails.get(event.host.label) ?? {};
      tails.delete(event.host.label);
      if (event.failure && !event.willRetry) {
        if (cut && events[0]) view({ ...events[0], lines: '[earlier output left out by --summary]\n' });
        for (const held of events) view(held);
      }
    }
    view(event);
  };
}
