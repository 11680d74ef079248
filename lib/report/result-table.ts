import type { EventOf } from '../run/events.ts';
import { columns, counted, duration, fit, oneLine, type Style } from './style.ts';

const WIDEST_NAME = 36;

interface Row extends Pick<EventOf<'task-end'>, 'step' | 'status' | 'durationMs'> {
  /** How many waves the step has run in. */
  waves: number;
}

/** The table that ends a run. A step of a roll has one row, however many waves it ran in. */
export class ResultTable {
  readonly #rows = new Map<unknown, Row>();

  add({ step, status, durationMs }: EventOf<'task-end'>): void {
    const key = step.number ?? step;
    const before = this.#rows.get(key);
    if (before && status === 'skipped') return;
    const waves = (before?.waves ?? 0) + (status === 'skipped' ? 0 : 1);
    this.#rows.set(key, { step, status, durationMs: durationMs + (before?.durationMs ?? 0), waves });
  }

  lines({ green, red, dim }: Style): string[] {
    const marks = { ok: green('✓'), failed: red('✗'), skipped: dim('-') };
    const words = { ok: green('ok'), failed: red('failed'), skipped: dim('skipped') };
    const rows = this.#inOrder().map((row) => [
      `${marks[row.status]} ${fit(oneLine(row.step.task), WIDEST_NAME)}${row.step.rescues ? dim(' (rescue)') : ''}`,
      words[row.status],
      row.status === 'skipped' ? '' : duration(row.durationMs).padStart(7),
      dim(wavesOf(row)),
    ]);
    return columns(rows);
  }

  /** A step that first ran in a late wave still goes in its own place. A rescue stays where it happened. */
  #inOrder(): Row[] {
    const rows = [...this.#rows.values()];
    const numbered = rows.filter(({ step }) => step.number).sort((a, b) => (b.step.number ?? 0) - (a.step.number ?? 0));
    return rows.map((row) => (row.step.number ? (numbered.pop() as Row) : row));
  }
}

function wavesOf({ step: { wave, rescues }, status, waves }: Row): string {
  if (!wave || status === 'skipped') return '';
  if (status === 'failed' || rescues) return `in wave ${wave.number} of ${wave.count}`;
  return waves === wave.count ? counted(waves, 'wave') : `${waves} of ${wave.count} waves`;
}
