import type { HostCounts } from '../run/events.ts';
import type { Style } from './style.ts';

interface Wording {
  /** How many of the failed hosts were only interrupted. */
  interrupted?: number;
  unfinishedAre?: string;
}

/** Such as `26 ok, 1 failed, 3 unreachable`. Empty for a single host, whose result is the step's. */
export function describeCounts(counts: HostCounts | undefined, { red }: Style, wording: Wording = {}): string {
  if (!counts) return '';
  const { ok, unreachable, unfinished } = counts;
  if (ok + counts.failed + unreachable + unfinished < 2) return '';
  const interrupted = Math.min(counts.failed, wording.interrupted ?? 0);
  const failed = counts.failed - interrupted;
  const parts = [
    `${ok} ok`,
    failed > 0 && red(`${failed} failed`),
    interrupted > 0 && `${interrupted} interrupted`,
    unreachable > 0 && red(`${unreachable} unreachable`),
    unfinished > 0 && `${unfinished} ${wording.unfinishedAre ?? 'not run'}`,
  ];
  return parts.filter(Boolean).join(', ');
}
