import type { HostCounts } from '../run/events.ts';
import type { Style } from './style.ts';

/** Such as `26 ok, 1 failed, 3 unreachable`. Empty for a single host, whose result is the step's. */
export function describeCounts(counts: HostCounts | undefined, { red }: Style, unfinishedAre = 'not run'): string {
  if (!counts) return '';
  const { ok, failed, unreachable, unfinished } = counts;
  if (ok + failed + unreachable + unfinished < 2) return '';
  const parts = [
    `${ok} ok`,
    failed > 0 && red(`${failed} failed`),
    unreachable > 0 && red(`${unreachable} unreachable`),
    unfinished > 0 && `${unfinished} ${unfinishedAre}`,
  ];
  return parts.filter(Boolean).join(', ');
}
