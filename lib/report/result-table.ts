import type { EventOf, StepInfo } from '../run/events.ts';
import type { StepResult } from './interruptions.ts';
import { columns, counted, duration, fit, lineWidthOn, listWithin, oneLine, type Style } from './style.ts';

const WIDEST_NAME = 36;
/** What a small terminal still shows above the end of a run. */
export const LINES_IN_SIGHT = 22;

interface Row {
  step: StepInfo;
  result: StepResult;
  durationMs: number;
  /** How many waves the step has run in. */
  waves: number;
  /** The line of the run's output that has its heading. */
  line: number;
}

export function markOf(result: StepResult, { green, red, magenta, dim }: Style): string {
  return { ok: green('✓'), failed: red('✗'), interrupted: magenta('■'), skipped: dim('-') }[result];
}

/** The table at the end of a run. It leaves out the steps that are still on the screen. */
export class ResultTable {
  readonly #rows = new Map<unknown, Row>();
  readonly #skipped: string[] = [];

  /** A step of a roll has one row, however many waves it ran in. */
  add({ step, durationMs, note }: EventOf<'task-end'>, result: StepResult, line: number): void {
    if (result === 'skipped') {
      // A step that was skipped for a reason of its own has said so in its place.
      if (!note) this.#skipped.push(oneLine(step.task));
      return;
    }
    const key = step.number ?? step;
    const before = this.#rows.get(key) ?? { durationMs: 0, waves: 0 };
    this.#rows.set(key, { step, result, durationMs: before.durationMs + durationMs, waves: before.waves + 1, line });
  }

  /** `firstInSight` is the first line of the output that a reader at its end can see. */
  lines(firstInSight: number, style: Style): string[] {
    const rows = this.#inOrder();
    const unseen = rows.filter((row) => row.line < firstInSight || addsUpWaves(row));
    // A table of a few early steps would only stand between the reader and the last lines.
    const isWorthIt = unseen.some(addsUpWaves) || unseen.length > Math.max(1, rows.length / 2);
    const table = isWorthIt ? columns(unseen.map((row) => cellsOf(row, style))) : [];
    if (this.#skipped.length === 0) return table;
    const title = '  - skipped: ';
    return [...table, style.dim(title + listWithin(this.#skipped, lineWidthOn('stdout') - title.length))];
  }

  /** A step that first ran in a late wave still goes in its own place. A rescue stays where it happened. */
  #inOrder(): Row[] {
    const rows = [...this.#rows.values()];
    const numbered = rows.filter(({ step }) => step.number).sort((a, b) => (b.step.number ?? 0) - (a.step.number ?? 0));
    return rows.map((row) => (row.step.number ? (numbered.pop() as Row) : row));
  }
}

function addsUpWaves({ step: { wave, rescues } }: Row): boolean {
  return !rescues && wave !== undefined && wave.count > 1;
}

function cellsOf(row: Row, style: Style): string[] {
  const { step, result, durationMs } = row;
  const paint = { ok: style.green, failed: style.red, interrupted: style.magenta, skipped: style.dim }[result];
  return [
    `${markOf(result, style)} ${fit(oneLine(step.task), WIDEST_NAME)}${step.rescues ? style.dim(' (rescue)') : ''}`,
    paint(result),
    duration(durationMs).padStart(7),
    style.dim(wavesOf(row)),
  ];
}

function wavesOf({ step: { wave, rescues }, result, waves }: Row): string {
  if (!wave) return '';
  if (result !== 'ok' || rescues) return `in wave ${wave.number} of ${wave.count}`;
  return waves === wave.count ? counted(waves, 'wave') : `${waves} of ${wave.count} waves`;
}
