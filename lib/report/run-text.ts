import { commandLine } from '../base/quote.ts';
import type { Host } from '../plan/hosts.ts';
import type { EventOf, Origin, RunEnd, RunEvent, RunStart, StepInfo } from '../run/events.ts';
import { describeAttributes } from '../taskfile/attributes.ts';
import { describeCounts } from './counts.ts';
import { describeHeader } from './header.ts';
import { shortNames, withoutDomain } from './host-names.ts';
import { ResultTable } from './result-table.ts';
import { duration, fit, oneLine, pad, roomOn, type Style, some, someWithin, widthOf } from './style.ts';
import { describePlan, describeTransfer } from './transfer.ts';

// No yellow or white: they vanish on a light background. Red is for failures.
const HOST_COLOURS = ['cyan', 'magenta', 'blue', 'green'] as const;
const WIDEST_LABEL = 24;

/** The wording that the plain and the live view share. It keeps what it needs of the events it is shown. */
export class RunText {
  readonly #style: Style;
  readonly #colours = new Map<string, number>();
  readonly #table = new ResultTable();
  #start: RunStart | undefined;
  #labelWidth = 0;

  constructor(style: Style) {
    this.#style = style;
  }

  /** The lines for any event but output, a warning or a change of state. */
  describe(event: RunEvent): string {
    const { dim } = this.#style;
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
        return this.#loginWords(event);
      case 'task-start':
        return `${this.#gapBefore(event.step)}${this.stepLine(event.step, event.hosts)}\n${this.#plannedTransfers(event.step)}`;
      case 'shared-script':
        return event.script && `\n${dim('# Every script below starts with this:')}\n${event.script}\n`;
      case 'script':
        return `${dim(`# ${oneLine(event.host.label)}: ${event.command}`)}\n${event.ownPart}\n`;
      case 'transfer':
        return event.isDone ? `${this.label(event)}${dim(describeTransfer(event))}\n` : '';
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

  /** What goes before each line of output, as wide for one host as for any other. */
  label({ host, hook }: Pick<Origin, 'host' | 'hook'>, widest = Infinity): string {
    const { dim } = this.#style;
    // The start of a host's name is what tells it from the others.
    const fitting = widthOf(host.label) > widest ? withoutDomain(host.label) : host.label;
    const name = hook ? `@${hook}` : fit(oneLine(fitting), widest);
    const index = this.#colours.get(host.label) ?? 0;
    const paint = hook ? dim : this.#style[HOST_COLOURS[index % HOST_COLOURS.length] ?? 'cyan'];
    return `  ${paint(pad(name, Math.min(widest, this.#labelWidth)))} ${dim('│')} `;
  }

  stepLine({ task, number, rescues, attributes, args = [], wave }: StepInfo, hosts: Host[]): string {
    const { bold, dim } = this.#style;
    const place = rescues ? `[rescue of ${rescues}]` : `[${number}/${this.#start?.stepCount}]`;
    // The hosts of a wave always go at once, so saying so would only be noise.
    const shown = { ...attributes, confirm: false, hidden: false, args: false, parallel: attributes.parallel && !wave };
    const details = [serversOf(hosts), ...describeAttributes(shown)].filter(Boolean);
    const name = oneLine([attributes.emoji, task, commandLine(args)].filter(Boolean).join(' '));
    return `${dim(oneLine(place))} ${bold(name)}${details.length > 0 ? `  ${dim(oneLine(details.join(' · ')))}` : ''}`;
  }

  #header(start: RunStart): string {
    this.#start = start;
    for (const [index, { label }] of start.hosts.entries()) this.#colours.set(label, index);
    this.#labelWidth = Math.min(WIDEST_LABEL, Math.max(...start.hosts.map(({ label }) => widthOf(label))));
    return describeHeader(start, this.#style);
  }

  /** The steps of a wave stand together, so that the blank lines show the waves. */
  #gapBefore({ wave }: StepInfo): string {
    return wave ? '' : '\n';
  }

  #waveStart({ wave }: EventOf<'wave-start'>): string {
    const title = `Wave ${wave.number} of ${wave.count}`;
    const hosts = someWithin(shortNames(wave.hosts), roomOn('stdout') - title.length - 2);
    return `\n${this.#style.bold(this.#style.cyan(title))}  ${oneLine(hosts)}\n`;
  }

  #rollEnd({ macro, counts }: EventOf<'roll-end'>): string {
    const hosts = describeCounts(counts, this.#style, 'unfinished');
    return hosts && `\n${this.#style.bold(`${oneLine(macro)}:`)} ${hosts}\n`;
  }

  #leftOut(hosts: Host[]): string {
    const title = 'Left out, as unreachable:';
    return `\n${this.#style.red(title)} ${oneLine(someWithin(shortNames(hosts), roomOn('stdout') - title.length - 1))}\n`;
  }

  #loginWords({ address, sshWords }: EventOf<'login-waiting'>): string {
    const label = this.#style.dim(`  ssh ${oneLine(address)} │ `);
    const shown = sshWords.trimEnd().split('\n');
    return shown.map((line) => `${label}${oneLine(line).trimEnd()}\n`).join('');
  }

  /** A real run says what it has moved, once it has. */
  #plannedTransfers({ uploads, downloads }: StepInfo): string {
    if (this.#start?.mode !== 'pretend') return '';
    const lines = [
      ...uploads.map((upload) => describePlan('upload', upload)),
      ...downloads.map((download) => describePlan('download', download)),
    ];
    return lines.map((line) => `  ${this.#style.dim(oneLine(line))}\n`).join('');
  }

  #retry({ failure, host, delay }: EventOf<'host-end'>): string {
    const why = failure?.cause === 'timeout' ? 'timed out' : `exit code ${failure?.exitCode}`;
    const when = delay ? ` in ${delay.replace(/\d$/, '$&s')}` : '';
    return `${this.label({ host })}${this.#style.red(`↻ ${why}; trying again${when}`)}\n`;
  }

  #stepEnd(event: EventOf<'task-end'>): string {
    const { green, red, dim } = this.#style;
    const { step, status, durationMs, note, counts } = event;
    this.#table.add(event);
    if (status === 'skipped') {
      const line = this.stepLine({ ...step, attributes: {} }, []);
      return note ? `${this.#gapBefore(step)}${line}  ${dim(`skipped: ${note}`)}\n` : '';
    }
    const hosts = describeCounts(counts, this.#style);
    return `  ${status === 'ok' ? green('✓') : red('✗')} ${dim(duration(durationMs))}${hosts && `  ${hosts}`}\n`;
  }

  #ending(end: RunEnd): string {
    const { green, red, dim, bold } = this.#style;
    if (this.#start?.mode === 'pretend') return `\n${dim('Nothing was run.')}\n`;
    const verdict = end.exitCode === 0 ? green('Done in') : red(badVerdict(end));
    const clock = dim(`at ${new Date().toTimeString().slice(0, 8)}`);
    return `\n${this.#table.lines(this.#style).join('\n')}\n\n${bold(`${verdict} ${duration(end.durationMs)}`)} ${clock}\n`;
  }
}

function badVerdict({ failures }: RunEnd): string {
  if (failures.length === 0 || failures.some(({ cause }) => cause === 'interrupt')) return 'Interrupted after';
  return failures.every(({ others }) => others === 'went on') ? 'Done on the reachable hosts in' : 'Failed after';
}

function serversOf(hosts: Host[]): string {
  const servers = [...new Set(hosts.map(({ server }) => server))];
  if (hosts.length === 1) return hosts[0]?.label ?? '';
  return some(servers) + (hosts.length > servers.length ? ` (${hosts.length} hosts)` : '');
}
