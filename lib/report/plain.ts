import { type Bytes, toBytes } from '../base/bytes.ts';
import type { Reporter, RunEvent } from '../run/events.ts';
import { showFailures } from './failure.ts';
import { onGitHub, output } from './output.ts';
import { escapeData, showProblem } from './problem.ts';
import { RunText } from './run-text.ts';
import { oneLine, styleFor } from './style.ts';

/** The view for pipes and logs: it only ever adds lines. Under GitHub Actions each task is a group. */
export function plainView(): Reporter {
  const text = new RunText(styleFor('stdout'));
  const prompts = new PromptEcho(text);
  let inGroup = false;
  return (event) => {
    if (event.type === 'partial') return prompts.show(event);
    if (event.type === 'command' || (event.type === 'transfer' && !event.isDone)) return;
    const lines = prompts.settle(event);
    if (event.type === 'output') return output.writeBytes(lines ?? labelLines(text.label(event.origin), event.lines));
    if (event.type === 'raw') return output.writeUntouched(event.bytes, event.stream);
    if (event.type === 'warning') return showProblem(event.problem, 'warning');
    if (event.type === 'task-start' && onGitHub) {
      output.writeUntouched(toBytes(`::group::${escapeData(oneLine(text.stepLine(event.step, event.hosts)))}\n`));
      inGroup = true;
    }
    const description = text.describe(event);
    // A group's title stands for the step's line.
    output.write(event.type === 'task-start' && inGroup ? description.replace(/^\n?.*\n/, '') : description);
    if (event.type === 'task-end' && inGroup) {
      output.writeUntouched('::endgroup::\n');
      inGroup = false;
    }
    if (event.type === 'run-end') showFailures(event);
  };
}

export function labelLines(label: string, lines: Bytes): Bytes {
  const prefix = toBytes(label);
  const parts = lines.split('\n');
  parts[0] = prefix + parts[0];
  // One join and a slice of it, since adding anything to so long a text would copy it again.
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
    if (shown === undefined) output.write(`${this.#open ? '\n' : ''}${label}`);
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
