import { type Bytes, toBytes } from '../base/bytes.ts';
import type { Reporter, RunEvent } from '../run/events.ts';
import { showFailures } from './failure.ts';
import { onGitHub, output } from './output.ts';
import { escapeData, showProblem } from './problem.ts';
import type { Recap } from './recap.ts';
import { RunText } from './run-text.ts';
import { oneLine, styleFor } from './style.ts';

// A log viewer shows no line until it ends, so the heading of a slow step cannot wait for its result for ever.
const HEADING_WAIT_MS = 10_000;

/** The view for pipes and logs: it only ever adds text. Under GitHub Actions each task is a group. */
export function plainView(recap: Recap, isSummary: boolean): Reporter {
  const text = new RunText(styleFor('stdout'), { recap, isSummary, isFolded: onGitHub });
  const prompts = new PromptEcho(text);
  const endHeading = () => output.write(text.endHeading());
  let headingTimer: NodeJS.Timeout | undefined;
  let inGroup = false;
  process.prependOnceListener('uncaughtException', endHeading);

  return (event) => {
    if (event.type === 'partial') return prompts.show(event);
    if (event.type === 'command' || (event.type === 'transfer' && !event.isDone)) return;
    const lines = prompts.settle(event);
    if (event.type === 'task-start' && onGitHub) {
      output.writeUntouched(toBytes(`::group::${escapeData(oneLine(text.heading(event.step, event.hosts)).trim())}\n`));
      inGroup = true;
    }
    output.write(text.describe(event));
    switch (event.type) {
      case 'output':
        return output.writeBytes(lines ?? labelLines(text.label(event.origin), event.lines));
      case 'raw':
        return output.writeUntouched(event.bytes, event.stream);
      case 'warning':
        return showProblem(event.problem, 'warning');
      case 'task-start':
        if (!process.stdout.isTTY) headingTimer = setTimeout(endHeading, HEADING_WAIT_MS).unref();
        return;
      case 'task-end':
        clearTimeout(headingTimer);
        if (inGroup) output.writeUntouched('::endgroup::\n');
        inGroup = false;
        return;
      case 'run-end':
        return showFailures(event, { recap });
    }
  };
}

export function labelLines(label: string, lines: Bytes): Bytes {
  const prefix = toBytes(label);
  const parts = lines.split('\n');
  parts[0] = prefix + parts[0];
  // The last newline gets a label too, which is cut off: appending to a long text instead would copy it again.
  return parts.join(`\n${prefix}`).slice(0, -prefix.length);
}

/** A local task's `read -p` prompt has no newline, and somebody at a terminal has to see it all the same. */
class PromptEcho {
  readonly #text: RunText;
  #open: { label: string; line: Bytes } | undefined;

  constructor(text: RunText) {
    this.#text = text;
  }

  show({ origin, line }: Extract<RunEvent, { type: 'partial' }>): void {
    if (!line || origin.host.address.ssh || !process.stdout.isTTY) return;
    const label = this.#text.label(origin);
    const shown = this.#open?.label === label && line.startsWith(this.#open.line) ? this.#open.line : undefined;
    if (shown === undefined) output.write(`${this.#open ? '\n' : this.#text.endHeading()}${label}`);
    output.writeBytes(line.slice(shown?.length));
    this.#open = { label, line };
  }

  /** Ends the open line. If the event carries on from it, gives the event's lines less what is already shown. */
  settle(event: RunEvent): Bytes | undefined {
    const open = this.#open;
    this.#open = undefined;
    if (!open) return undefined;
    if (event.type === 'output' && this.#text.label(event.origin) === open.label && event.lines.startsWith(open.line)) {
      return labelLines(open.label, event.lines).slice(toBytes(open.label).length + open.line.length);
    }
    output.write('\n');
    return undefined;
  }
}
