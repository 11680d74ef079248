import type { TransferInfo, TransferProgress } from '../run/events.ts';
import { duration, fit, oneLine, size, widthOf } from './style.ts';

/** For `--pretend`. */
export function describePlan(direction: string, transfer: TransferInfo): string {
  const { from, to, exclude, basis } = transfer;
  return [
    direction,
    from,
    '→',
    to,
    transfer.delete && 'delete',
    exclude && `exclude:${exclude}`,
    basis && `basis:${basis}`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** A transfer that is under way, within a width: its bytes, its rate and the time left. */
export function describeProgress(progress: TransferProgress, width: number): string {
  const { direction, from, bytes, totalBytes = 0, durationMs } = progress;
  const hasEnd = totalBytes >= bytes && bytes > 0;
  const figures = [
    hasEnd ? `${size(bytes)}/${size(totalBytes)}` : size(bytes),
    rateOf(progress),
    ...(hasEnd ? [`${duration((durationMs * (totalBytes - bytes)) / bytes)} left`] : []),
  ].join('  ');
  const name = fit(oneLine(from), width - widthOf(figures) - 4);
  return `${direction === 'upload' ? '↑' : '↓'} ${name && `${name}  `}${figures}`;
}

/** The one line that a finished transfer leaves. */
export function describeTransfer(progress: TransferProgress): string {
  const { direction, from, to, bytes, files, changed, wireBytes, durationMs, deleted } = progress;
  const figures =
    wireBytes === undefined
      ? [`${size(bytes)} in ${duration(durationMs)}`, rateOf(progress)]
      : [
          `${changed} of ${files} ${files === 1 ? 'file' : 'files'} changed`,
          `${size(wireBytes)} sent in ${duration(durationMs)}`,
        ];
  if (deleted) figures.push(`${deleted} deleted`);
  return oneLine(`${direction} ${from} → ${to}: ${figures.join(', ')}`);
}

function rateOf({ bytes, durationMs }: TransferProgress): string {
  return `${size((bytes * 1000) / Math.max(1, durationMs))}/s`;
}
