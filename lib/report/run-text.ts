import type { Host } from '../plan/hosts.ts';
import type { EventOf, RunEnd, RunEvent, RunStart, StepInfo, TransferProgress } from '../run/events.ts';
import { describeCounts } from './counts.ts';
import { describeHeader } from './header.ts';
import { HostLabels, type OutputSource } from './host-labels.ts';
import { shortNames } from './host-names.ts';
import { Interruptions } from './interruptions.ts';
import type { Recap } from './recap.ts';
import { LINES_IN_SIGHT, markOf, ResultTable } from './result-table.ts';
import { StepHeadings } from './step-heading.ts';
import { duration, fitEnd, lineWidthOn, listWithin, oneLine, type Style, widthOf } from './style.ts';
import { describePlan, describeTransfer } from './transfer.ts';

const SHORTEST_PATH = 12;

export interface TextSettings {
  recap?: Recap;
  /** `--summary` */
  isSummary?: boolean;
  /** The reader's viewer folds each step away, with its result. */
  isFolded?: boolean;
}

/**
 * The wording that the plain and the live view share. It keeps what it needs of the events it is shown.
 * A step's heading is written without its newline, so that the result of a step that prints nothing can follow it.
 */
export class RunText {
  readonly #style: Style;
  readonly #settings: TextSettings;
  readonly #table = new ResultTable();
  readonly #interruptions = new Interruptions();
  #labels: HostLabels;
  #headings: StepHeadings;
  #isPretending = false;
  /** The spaces to put before the result, while the heading is the last thing written. */
  #gapAfterHeading: string | undefined;
  #lineCount = 0;
  #lineOfHeading = 0;
  #isAfterBlankLine = false;
  #isAfterWave = false;

  constructor(style: Style, settings: TextSettings = {}) {
    this.#style = style;
    this.#settings = settings;
    this.#labels = new HostLabels([], style);
    this.#headings = new StepHeadings({ steps: [], hosts: [] }, style);
  }

  /** What to write for an event. For output and warnings, which each view shows its own way, what to write first. */
  describe(event: RunEvent): string {
    this.#interruptions.note(event);
    if (event.type === 'output') {
      this.#lineCount += countLines(event.lines);
      this.#isAfterBlankLine = false;
    }
    const isShownByView =
      ['output', 'raw', 'warning'].includes(event.type) || (event.type === 'terminal' && event.lent);
    if (event.type === 'task-start') return this.#written(this.#stepStart(event));
    const text = this.#textFor(event);
    return this.#written(text || isShownByView ? this.endHeading() + text : '');
  }

  /** The newline of a heading that still waits for its result, if one does. */
  endHeading(): string {
    const isOpen = this.#gapAfterHeading !== undefined;
    this.#gapAfterHeading = undefined;
    return isOpen ? '\n' : '';
  }

  label(source: OutputSource, widest?: number): string {
    return this.#labels.of(source, widest);
  }

  heading(step: StepInfo, hosts: Host[]): string {
    return this.#isPretending ? this.#headings.forPlan(step, hosts) : this.#headings.forRun(step, hosts);
  }

  /** Counts the lines, and keeps two blank ones from following each other. */
  #written(text: string): string {
    const kept = this.#isAfterBlankLine ? text.replace(/^\n/, '') : text;
    if (text) this.#isAfterBlankLine = text.endsWith('\n\n');
    this.#lineCount += countLines(kept);
    return kept;
  }

  #textFor(event: RunEvent): string {
    const { dim } = this.#style;
    const showsScripts = !this.#settings.isSummary;
    switch (event.type) {
      case 'run-start':
        return this.#header(event);
      case 'wave-start':
        return this.#waveStart(event);
      case 'roll-end':
        return this.#rollEnd(event);
      case 'left-out':
        return this.#leftOut(event.hosts);
      case 'login-waiting':
        return this.#loginMessages(event);
      case 'shared-script':
        return showsScripts && event.script
          ? `${dim('# Every script below starts with this:')}\n${event.script}\n`
          : '';
      case 'script':
        return showsScripts ? `${dim(`# ${oneLine(event.host.label)}: ${event.command}`)}\n${event.ownPart}\n` : '';
      case 'transfer':
        return event.isDone ? this.#transferEnd(event) : '';
      case 'host-end':
        return event.willRetry ? this.#retry(event) : '';
      case 'task-end':
        return this.#stepEnd(event);
      case 'run-end':
        return this.#ending(event);
      default:
        return '';
    }
  }

  #header(start: RunStart): string {
    this.#isPretending = start.mode === 'pretend';
    this.#labels = new HostLabels(start.hosts, this.#style);
    this.#headings = new StepHeadings(start, this.#style);
    return `${describeHeader(start, this.#style)}\n`;
  }

  #waveStart({ wave }: EventOf<'wave-start'>): string {
    const title = `Wave ${wave.number} of ${wave.count}`;
    const hosts = listWithin(shortNames(wave.hosts), lineWidthOn('stdout') - title.length - 2);
    return `\n${this.#style.bold(this.#style.cyan(title))}  ${oneLine(hosts)}\n`;
  }

  #rollEnd({ macro, counts }: EventOf<'roll-end'>): string {
    const wording = { interrupted: this.#interruptions.hosts, unfinishedAre: 'unfinished' };
    const hosts = describeCounts(counts, this.#style, wording);
    return hosts && `\n${this.#style.bold(`${oneLine(macro)}:`)} ${hosts}\n\n`;
  }

  #leftOut(hosts: Host[]): string {
    const title = 'Left out, as unreachable:';
    return `${this.#style.red(title)} ${oneLine(listWithin(shortNames(hosts), lineWidthOn('stdout') - title.length - 1))}\n`;
  }

  #loginMessages({ address, sshOutput }: EventOf<'login-waiting'>): string {
    const label = this.#style.dim(`  ssh ${oneLine(address)} │ `);
    const shown = sshOutput.trimEnd().split('\n');
    return shown.map((line) => `${label}${oneLine(line).trimEnd()}\n`).join('');
  }

  #stepStart({ step, hosts }: EventOf<'task-start'>): string {
    this.#lineOfHeading = this.#lineCount;
    // The title of the fold stands for the heading.
    const heading = this.#settings.isFolded ? '' : this.heading(step, hosts);
    if (!this.#isPretending) {
      if (!heading) return '';
      const gap = this.#headings.gapAfter(hosts);
      // A local task may ask something on the terminal, right where the cursor is.
      const early = process.stdout.isTTY ? gap : '';
      this.#gapAfterHeading = gap.slice(early.length);
      return heading + early;
    }
    // A blank line sets off each script, and the end of a roll. The steps of one wave stay together.
    const gap = !step.wave && (this.#isAfterWave || !this.#settings.isSummary) ? '\n' : '';
    this.#isAfterWave = Boolean(step.wave);
    return `${heading && `${gap}${heading}\n`}${this.#plannedTransfers(step)}`;
  }

  #plannedTransfers({ uploads, downloads }: StepInfo): string {
    const lines = [
      ...uploads.map((upload) => describePlan('upload', upload)),
      ...downloads.map((download) => describePlan('download', download)),
    ];
    return lines.map((line) => `  ${this.#style.dim(oneLine(line))}\n`).join('');
  }

  /** On a terminal the destination loses its start, which is the least telling part, before the line would wrap. */
  #transferEnd(transfer: TransferProgress): string {
    const label = this.label(transfer);
    const room = lineWidthOn('stdout') - widthOf(label + describeTransfer({ ...transfer, to: '' }));
    const to = process.stdout.isTTY ? fitEnd(transfer.to, Math.max(SHORTEST_PATH, room)) : transfer.to;
    return `${label}${this.#style.dim(describeTransfer({ ...transfer, to }))}\n`;
  }

  #retry({ failure, host, delay }: EventOf<'host-end'>): string {
    const why = failure?.cause === 'timeout' ? 'timed out' : `exit code ${failure?.exitCode}`;
    const when = delay ? ` in ${delay.replace(/\d$/, '$&s')}` : '';
    return `${this.label({ host })}${this.#style.red(`↻ ${why}; trying again${when}`)}\n`;
  }

  #stepEnd(event: EventOf<'task-end'>): string {
    const { step, durationMs, note, counts } = event;
    const result = this.#interruptions.resultOf(event);
    this.#table.add(event, result, this.#lineOfHeading);
    if (result === 'skipped') return note ? `${this.#headings.withDetails(step, `skipped: ${note}`)}\n` : '';

    const gap = this.#gapAfterHeading;
    this.#gapAfterHeading = undefined;
    const time = this.#style.dim(duration(durationMs));
    // On the heading's line, which counts the hosts, a count of those that are fine would say nothing new.
    const isPlain = gap !== undefined && result === 'ok' && !counts?.unreachable;
    const hosts = isPlain ? '' : describeCounts(counts, this.#style, { interrupted: this.#interruptions.hosts });
    const detail = hosts || (result === 'interrupted' ? 'interrupted' : '');
    return `${gap ?? '  '}${markOf(result, this.#style)} ${time}${detail && `  ${detail}`}\n`;
  }

  #ending(end: RunEnd): string {
    const { dim, bold } = this.#style;
    if (this.#isPretending) return `\n${dim('Nothing was run.')}\n`;
    const firstInSight = this.#settings.isFolded ? Infinity : this.#lineCount - LINES_IN_SIGHT;
    const table = this.#table.lines(firstInSight, this.#style);
    const verdict = bold(`${verdictOf(end, this.#style)} ${duration(end.durationMs)}`);
    const clock = dim(`at ${new Date().toTimeString().slice(0, 8)}`);
    const lastLine = this.#settings.recap?.lastLine(this.#style) ?? [];
    const paragraphs = [table, [...lastLine, `${verdict} ${clock}`]].filter((lines) => lines.length > 0);
    return paragraphs.map((lines) => `\n${lines.join('\n')}\n`).join('');
  }
}

function verdictOf({ exitCode, failures }: RunEnd, { green, red, magenta }: Style): string {
  if (exitCode === 0) return green('Done in');
  if (failures.length === 0 || failures.some(({ cause }) => cause === 'interrupt')) return magenta('Interrupted after');
  return red(failures.every(({ others }) => others === 'went on') ? 'Done on the reachable hosts in' : 'Failed after');
}

/** Stops counting at a screenful, since a flood of output would make that slow, and more makes no difference. */
function countLines(text: string): number {
  return text.split('\n', LINES_IN_SIGHT + 2).length - 1;
}
