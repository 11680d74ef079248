import { toDisplayText } from '../base/bytes.ts';
import type { Host } from '../plan/hosts.ts';
import type { EventOf, Origin, RunEvent, TransferProgress } from '../run/events.ts';
import type { OutputSource } from './host-labels.ts';
import { duration, fit, lastFrame, oneLine, type Style, widthOf } from './style.ts';
import { describeProgress } from './transfer.ts';

const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const BAR_WIDTH = 12;
// When the window is narrowed, wide rows wrap, and the footer's top scrolls away where it cannot be erased.
const WIDTH_OF_MANY_ROWS = 59;
export const FRAME_MS = 80;

export interface Screen {
  columns: number;
  rows: number;
  style: Style;
  label(source: OutputSource): string;
}

/** What the bottom of the live view says about the step that is running. */
export class Footer {
  readonly #canPause: boolean;
  readonly #running = new Map<number, { host: Host; command: string; transfer?: TransferProgress }>();
  readonly #partials = new Map<string, { origin: Origin; line: string }>();
  #state: EventOf<'state'>['state'] = 'running';
  #task: string | undefined;
  #wave = '';
  #since = Date.now();
  #hosts = { total: 0, ended: 0, failed: 0 };

  constructor(canPause: boolean) {
    this.#canPause = canPause;
  }

  note(event: RunEvent): void {
    switch (event.type) {
      case 'state':
        this.#state = event.state;
        break;
      case 'wave-start':
        this.#wave = `wave ${event.wave.number}/${event.wave.count}`;
        break;
      case 'roll-end':
        this.#wave = '';
        break;
      case 'task-start':
        this.#task = event.step.task;
        this.#since = Date.now();
        this.#hosts = { total: event.hosts.length, ended: 0, failed: 0 };
        break;
      case 'task-end':
        this.#task = undefined;
        break;
      case 'host-start':
        this.#running.set(event.host.id, { host: event.host, command: '' });
        break;
      case 'command':
        this.#running.set(event.host.id, event);
        break;
      case 'transfer':
        this.#running.set(event.host.id, {
          host: event.host,
          command: '',
          transfer: event.isDone ? undefined : event,
        });
        break;
      case 'host-end':
        this.#running.delete(event.host.id);
        if (!event.willRetry) this.#hosts.ended++;
        if (!event.willRetry && event.failure && event.failure.cause !== 'interrupt') this.#hosts.failed++;
        break;
      case 'partial': {
        const key = `${event.origin.host.id} ${event.stream}`;
        if (event.line) this.#partials.set(key, event);
        else this.#partials.delete(key);
      }
    }
  }

  /** No line reaches the last column, so none wraps. */
  lines(screen: Screen): string[] {
    const fullWidth = screen.columns - 1;
    const width = this.#running.size > 1 ? Math.min(fullWidth, WIDTH_OF_MANY_ROWS) : fullWidth;
    const most = Math.max(0, Math.min(6, Math.floor(screen.rows / 4)));
    const row = (origin: OutputSource, text: string, paint = (plain: string) => plain) => {
      const label = screen.label(origin);
      return widthOf(label) < width ? label + paint(fit(oneLine(text), width - widthOf(label))) : '';
    };
    const partials = [...this.#partials.values()].slice(0, most);
    const progress = partials.map(({ origin, line }) => row(origin, lastFrame(toDisplayText(line))));
    // The command of a single host fits in the status line, but a transfer's figures need a row.
    const others = [...this.#running.values()].filter(({ transfer }) => transfer || this.#running.size > 1);
    const quiet = others.filter(({ host }) => !partials.some(({ origin }) => origin.host.id === host.id));
    const shown = quiet.slice(0, most - partials.length);
    const hidden = quiet.length - shown.length;
    return [
      ...progress,
      ...shown.map(({ host, command, transfer }) =>
        transfer
          ? row({ host }, describeProgress(transfer, width - widthOf(screen.label({ host }))))
          : row({ host }, command, screen.style.dim),
      ),
      ...(hidden > 0 ? [screen.style.dim(fit(`  and ${hidden} more`, width))] : []),
      this.#status(screen.style, width),
    ];
  }

  #status({ bold, cyan, dim, red }: Style, width: number): string {
    if (this.#state === 'paused') return bold(fit('Paused. Enter goes on, Ctrl+C stops.', width));
    const spinner = SPINNER.charAt(Math.floor(Date.now() / FRAME_MS) % SPINNER.length);
    const [only, second] = this.#running.values();
    const { total, ended, failed } = this.#hosts;
    // The wave's number needs some of the bar's room.
    const barWidth = this.#wave ? BAR_WIDTH / 2 : BAR_WIDTH;
    const filled = Math.floor((ended / total) * barWidth);
    const isFleet = this.#task !== undefined && total > 1;
    const isConnecting = !only && this.#task !== undefined && ended === 0;
    const command = only && !second ? only.command : '';
    const mayPause = this.#canPause && (!only || only.host.address.ssh);
    const note = {
      running: mayPause ? 'p to pause' : '',
      pausing: 'will pause after this task',
      stopping: 'stopping; Ctrl+C again to kill',
    }[this.#state];
    const parts: [string, (text: string) => string][] = [
      [spinner, cyan],
      [this.#wave, cyan],
      [fit(oneLine(this.#task ?? ''), Math.floor(width / 3)), bold],
      [duration(Date.now() - this.#since), dim],
      [isFleet && second ? '━'.repeat(filled) + '╌'.repeat(barWidth - filled) : '', cyan],
      [isFleet ? `${ended}/${total} hosts` : '', String],
      [isFleet && failed ? `${failed} failed` : '', red],
      [this.#state === 'running' ? '' : note, bold],
      [isConnecting ? 'connecting' : oneLine(command), String],
    ];
    let line = '';
    for (const [text, paint] of parts) {
      const cut = fit(text, width - widthOf(line) - 2);
      if (cut) line += `${line && (widthOf(line) > 1 ? '  ' : ' ')}${paint(cut)}`;
    }
    const hasRoom = widthOf(line) + note.length + 4 <= width;
    return this.#state === 'running' && note && hasRoom ? `${line}  ${dim(`(${note})`)}` : line;
  }
}
