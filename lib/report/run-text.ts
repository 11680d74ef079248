import type { Host } from '../plan/hosts.ts';
import type { Origin, RunEnd, RunEvent, RunStart, StepInfo } from '../run/events.ts';
import { describeAttributes } from '../taskfile/attributes.ts';
import { failureReport, nextSteps } from './failure.ts';
import { output } from './output.ts';
import { showProblem } from './problem.ts';
import { columns, duration, fit, oneLine, pad, type Style, some, widthOf } from './style.ts';

type Event<T extends RunEvent['type']> = Extract<RunEvent, { type: T }>;

// No yellow or white: they vanish on a light background. Red is for failures.
const HOST_COLOURS = ['cyan', 'magenta', 'blue', 'green'] as const;
const WIDEST_LABEL = 24;
const WIDEST_NAME = 36;

/** The wording that the plain and the live view share. It keeps what it needs of the events it is shown. */
export class RunText {
  readonly #style: Style;
  readonly #colours = new Map<string, number>();
  readonly #rows: Event<'task-end'>[] = [];
  #start: RunStart | undefined;
  #labelWidth = 0;

  constructor(style: Style) {
    this.#style = style;
  }

  /** The lines for any event but output, a warning or a change of state. */
  describe(event: RunEvent): string {
    if (event.type === 'run-start') return this.#header(event);
    if (event.type === 'task-start') return `\n${this.stepLine(event.step, event.hosts)}\n${this.#uploads(event.step)}`;
    if (event.type === 'script') return this.#script(event);
    if (event.type === 'host-end' && event.willRetry) return this.#retry(event);
    if (event.type === 'task-end') return this.#stepEnd(event);
    return event.type === 'run-end' ? this.#table(event) : '';
  }

  /** What goes before each line of output, as wide for one host as for any other. */
  label({ host, hook }: Pick<Origin, 'host' | 'hook'>, widest = Infinity): string {
    const { dim } = this.#style;
    const name = hook ? `@${hook}` : fit(oneLine(host.label), widest);
    const index = this.#colours.get(host.label) ?? 0;
    const paint = hook ? dim : this.#style[HOST_COLOURS[index % HOST_COLOURS.length] ?? 'cyan'];
    return `  ${paint(pad(name, Math.min(widest, this.#labelWidth)))} ${dim('│')} `;
  }

  stepLine({ task, number, rescues, attributes }: StepInfo, hosts: Host[]): string {
    const { bold, dim } = this.#style;
    const place = rescues ? `[rescue of ${rescues}]` : `[${number}/${this.#start?.stepCount}]`;
    const details = [serversOf(hosts), ...describeAttributes({ ...attributes, confirm: false })].filter(Boolean);
    const name = oneLine([attributes.emoji, task].filter(Boolean).join(' '));
    return `${dim(oneLine(place))} ${bold(name)}${details.length > 0 ? `  ${dim(oneLine(details.join(' · ')))}` : ''}`;
  }

  #header(start: RunStart): string {
    const { bold, dim } = this.#style;
    const { targets, hosts, options, locks, mode } = start;
    this.#start = start;
    for (const [index, { label }] of hosts.entries()) this.#colours.set(label, index);
    this.#labelWidth = Math.min(WIDEST_LABEL, Math.max(...hosts.map(({ label }) => widthOf(label))));
    const verb = { run: 'Running', resume: 'Resuming', pretend: 'Pretending to run' }[mode];
    const rows = options.map(({ name, value, source }) => [
      `--${name}`,
      value === true ? 'on' : value === null ? 'off' : fit(oneLine(value), 60) || '""',
      dim(source),
    ]);
    const lines = [
      `${verb} ${bold(oneLine(targets.join(' ')))} on ${oneLine(
        some(
          hosts.map(({ label }) => label),
          5,
        ),
      )}`,
      ...columns([...rows, ...locks.map((name) => ['lock', oneLine(name)])]),
    ];
    return `${lines.join('\n')}\n`;
  }

  #uploads({ uploads }: StepInfo): string {
    return uploads.map(({ from, to }) => `  ${this.#style.dim(oneLine(`upload ${from} → ${to}`))}\n`).join('');
  }

  #script({ host, command, script }: Event<'script'>): string {
    return `${this.#style.dim(`# ${oneLine(host.label)}: ${command}`)}\n${script}\n`;
  }

  #retry({ failure, host }: Event<'host-end'>): string {
    const why = failure?.cause === 'timeout' ? 'timed out' : `exit code ${failure?.exitCode}`;
    return `${this.label({ host })}${this.#style.red(`↻ ${why}; trying again`)}\n`;
  }

  #stepEnd(event: Event<'task-end'>): string {
    const { green, red, dim } = this.#style;
    const { step, status, durationMs, note } = event;
    this.#rows.push(event);
    if (status === 'skipped')
      return note ? `\n${this.stepLine({ ...step, attributes: {} }, [])}  ${dim(`skipped: ${note}`)}\n` : '';
    return `  ${status === 'ok' ? green('✓') : red('✗')} ${dim(duration(durationMs))}\n`;
  }

  #table({ exitCode, durationMs, failures }: RunEnd): string {
    const { green, red, dim, bold } = this.#style;
    if (this.#start?.mode === 'pretend') return `\n${dim('Nothing was run.')}\n`;
    const marks = { ok: green('✓'), failed: red('✗'), skipped: dim('-') };
    const words = { ok: green('ok'), failed: red('failed'), skipped: dim('skipped') };
    const rows = this.#rows.map(({ step, status, durationMs: time }) => [
      `${marks[status]} ${fit(oneLine(step.task), WIDEST_NAME)}${step.rescues ? dim(' (rescue)') : ''}`,
      words[status],
      status === 'skipped' ? '' : duration(time).padStart(7),
    ]);
    const interrupted =
      failures.some(({ cause }) => cause === 'interrupt') || (exitCode !== 0 && failures.length === 0);
    const verdict = exitCode === 0 ? green('Done in') : red(interrupted ? 'Interrupted after' : 'Failed after');
    const clock = dim(`at ${new Date().toTimeString().slice(0, 8)}`);
    return `\n${columns(rows).join('\n')}\n\n${bold(`${verdict} ${duration(durationMs)}`)} ${clock}\n`;
  }
}

/** The last words of a failed run, on stderr. */
export function showFailures(end: RunEnd, annotate?: boolean): void {
  for (const problem of failureReport(end)) {
    output.write('\n', 'stderr');
    showProblem(problem, 'error', annotate);
  }
  const steps = nextSteps(end);
  if (steps.length > 0) output.write(`\n${steps.map(oneLine).join('\n')}\n`, 'stderr');
}

function serversOf(hosts: Host[]): string {
  const servers = [...new Set(hosts.map(({ server }) => server))];
  if (hosts.length === 1) return hosts[0]?.label ?? '';
  return some(servers) + (hosts.length > servers.length ? ` (${hosts.length} hosts)` : '');
}
