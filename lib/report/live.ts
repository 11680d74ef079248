import { toBytes, toDisplayText } from '../base/bytes.ts';
import type { Reporter, RunEvent } from '../run/events.ts';
import { showFailures } from './failure.ts';
import { Footer, FRAME_MS } from './footer.ts';
import type { OutputSource } from './host-labels.ts';
import { output } from './output.ts';
import { formatProblem } from './problem.ts';
import type { Recap } from './recap.ts';
import { RunText } from './run-text.ts';
import { lastFrame, onlyColours, styleFor } from './style.ts';

// In two steps, because tmux takes one erase from the top left corner for a clear, and saves the footer to its history.
const ERASE_BELOW = '\x1b[K\x1bD\x1b[A\x1b7\r\n\x1b[J\x1b8';
const RESET = '\x1b[0m';
const COLOUR = /\x1b\[[\d;:]*m/g;

/**
 * The view for a terminal. The cursor rests above the footer, where the next output will go. So a question
 * that a local task writes to `/dev/tty` is never drawn over, and the footer can be erased however a resize wrapped it.
 */
export function liveView(recap: Recap, canPause: boolean): Reporter {
  const style = styleFor('stdout');
  const text = new RunText(style, { recap });
  const footer = new Footer(canPause);
  const openColours = new Map<string, string>();
  const size = () => ({ columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 });
  const label = (origin: OutputSource) => text.label(origin, Math.max(8, Math.floor(size().columns / 3)));
  let timer: NodeJS.Timeout | undefined;

  const draw = (above = '') => {
    const lines = timer ? footer.lines({ ...size(), style, label }) : [];
    // Index and cursor-up make room at the bottom of the screen without losing the cursor's column.
    const room = `${'\x1bD'.repeat(lines.length)}\x1b[${lines.length}A`;
    const below = lines.length > 0 ? `${room}\x1b7\r\n${lines.join('\r\n')}\x1b8` : '';
    if (timer || above) output.writeUntouched(toBytes(`${timer ? ERASE_BELOW : ''}${above}${below}`));
  };
  const show = () => (timer ??= setInterval(draw, FRAME_MS).unref());
  const hide = () => {
    if (timer) process.stdout.write(ERASE_BELOW + text.endHeading());
    clearInterval(timer);
    timer = undefined;
  };
  process.once('exit', hide).prependOnceListener('uncaughtException', hide);

  /** A colour that a host does not reset continues in its next line, but not in a label or another host's lines. */
  const labelled = ({ origin, stream, lines }: Extract<RunEvent, { type: 'output' }>) => {
    const prefix = label(origin);
    const key = `${origin.host.id} ${stream}`;
    const shown = toDisplayText(lines)
      .slice(0, -1)
      .split('\n')
      .map((line) => {
        const before = openColours.get(key) ?? '';
        if (!before && !/[\x1b\r]/.test(line)) return `${prefix}${line}\n`;
        const codes = (before + (line.match(COLOUR)?.join('') ?? '')).split(/\x1b\[0*m/).at(-1) ?? '';
        openColours.set(key, codes.match(COLOUR)?.slice(-8).join('') ?? '');
        return `${prefix}${before}${onlyColours(lastFrame(line))}${RESET}\n`;
      });
    return shown.join('');
  };

  return (event) => {
    footer.note(event);
    if (event.type === 'run-start' || (event.type === 'terminal' && !event.lent)) show();
    if (event.type === 'run-end' || (event.type === 'terminal' && event.lent)) hide();
    if (event.type === 'host-start') {
      for (const stream of ['stdout', 'stderr']) openColours.delete(`${event.host.id} ${stream}`);
    }
    const description = text.describe(event);
    if (event.type === 'output') draw(description + labelled(event));
    else if (event.type === 'warning') draw(description + formatProblem(event.problem, 'warning', style));
    else if (description || event.type === 'state') draw(description);
    if (event.type === 'raw') output.writeUntouched(event.bytes);
    if (event.type === 'run-end') showFailures(event, { recap, annotate: false });
  };
}
