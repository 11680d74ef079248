import { type Bytes, toDisplayText } from '../base/bytes.ts';
import type { Stream } from '../connection/job.ts';
import type { Host } from '../plan/hosts.ts';
import type { EventOf, RunEvent, StepInfo } from '../run/events.ts';
import { Interruptions, type StepResult } from './interruptions.ts';
import { describeHosts } from './step-heading.ts';
import { counted, fit, lastFrame, oneLine, pad, type Style, widthOf } from './style.ts';

const FIRST_LINES = 2;
const LAST_LINES = 3;
const LONGEST_LINE = 300;
const GROUPS_SHOWN = 6;
const RESCUE_VERBS = { ok: 'ran', failed: 'failed', interrupted: 'was interrupted', skipped: 'was skipped' };

/** The first and the last lines of a stream. */
class Excerpt {
  #lines: Bytes[] = [];
  #isCut = false;

  add(lines: Bytes): void {
    const all = this.#lines.concat(lines.split('\n').filter((line) => line.trim()));
    const isLong = all.length > FIRST_LINES + LAST_LINES;
    this.#lines = isLong ? [...all.slice(0, FIRST_LINES), ...all.slice(-LAST_LINES)] : all;
    this.#isCut ||= isLong;
  }

  get lines(): string[] {
    const lines = this.#lines.map((line) => fit(oneLine(lastFrame(toDisplayText(line))).trimEnd(), LONGEST_LINE));
    return this.#isCut ? lines.toSpliced(FIRST_LINES, 0, '…') : lines;
  }
}

type Excerpts = Record<Stream, Excerpt> & { label: string };

interface QuotedStep {
  step: StepInfo;
  hosts: Host[];
  /** By the host's id. */
  printed: Map<number, Excerpts>;
  result?: StepResult;
}

/** Keeps the output that the end of a run quotes, because it says what state the servers are in. */
export class Recap {
  readonly #isSummary: boolean;
  readonly #interruptions = new Interruptions();
  readonly #rescues: QuotedStep[] = [];
  #stepCount = 0;
  #lastStep: QuotedStep | undefined;
  #current: QuotedStep | undefined;

  constructor(isSummary: boolean) {
    this.#isSummary = isSummary;
  }

  /** It has to see the events before `--summary` takes the output out. */
  note(event: RunEvent): void {
    this.#interruptions.note(event);
    if (event.type === 'run-start') this.#stepCount = event.steps.length;
    if (event.type === 'task-start') this.#current = this.#follow(event);
    const current = this.#current;
    if (!current) return;
    if (event.type === 'host-start') {
      current.printed.set(event.host.id, { label: event.host.label, stdout: new Excerpt(), stderr: new Excerpt() });
    }
    if (event.type === 'output' && !event.origin.hook) {
      current.printed.get(event.origin.host.id)?.[event.stream].add(event.lines);
    }
    if (event.type === 'task-end') {
      current.result = this.#interruptions.resultOf(event);
      this.#current = undefined;
    }
  }

  /** What each rescue did. */
  rescues(style: Style): string[] {
    return this.#rescues.flatMap((quoted) => {
      const { step, hosts, result = 'skipped' } = quoted;
      const lines = quotedLines(quoted, ({ stdout, stderr }) => [...stdout.lines, ...stderr.lines], style);
      const where = result === 'ok' && hosts.length > 0 ? ` on ${describeHosts(hosts)}` : '';
      const title = oneLine(`The rescue ${step.task} ${RESCUE_VERBS[result]}${where}${lines.length > 0 ? ':' : '.'}`);
      return [style.bold(title), ...lines];
    });
  }

  /** Under `--summary`, the last line of a hidden last step. A recipe says there which release is live. */
  lastLine(style: Style): string[] {
    return this.#lastStep?.result === 'ok'
      ? quotedLines(this.#lastStep, ({ stdout }) => stdout.lines.slice(-1), style)
      : [];
  }

  #follow({ step, hosts }: EventOf<'task-start'>): QuotedStep | undefined {
    if (step.rescues) {
      this.#rescues.push({ step, hosts, printed: new Map() });
      return this.#rescues.at(-1);
    }
    if (!this.#isSummary || !step.attributes.hidden || step.number !== this.#stepCount) return undefined;
    // In a roll, each wave adds its hosts.
    this.#lastStep ??= { step, hosts, printed: new Map() };
    return this.#lastStep;
  }
}

/** Hosts that printed the same are quoted once. */
function quotedLines({ printed }: QuotedStep, choose: (excerpts: Excerpts) => string[], { dim }: Style): string[] {
  const hostsByText = new Map<string, string[]>();
  for (const excerpts of printed.values()) {
    const text = choose(excerpts).join('\n');
    if (text) hostsByText.set(text, [...(hostsByText.get(text) ?? []), excerpts.label]);
  }
  const groups = [...hostsByText].map(([text, hosts]) => {
    const label = hosts.length > 2 ? counted(hosts.length, 'host') : oneLine(hosts.join(', '));
    return { text, label, count: hosts.length };
  });
  const shown = groups.sort((a, b) => b.count - a.count).slice(0, GROUPS_SHOWN);
  const width = Math.max(...shown.map(({ label }) => widthOf(label)));
  const lines = shown.flatMap(({ text, label }) =>
    text.split('\n').map((line) => `  ${dim(`${pad(label, width)} │`)} ${line}`),
  );
  const others = groups.slice(GROUPS_SHOWN).reduce((sum, { count }) => sum + count, 0);
  return others > 0 ? [...lines, dim(`  and ${counted(others, 'more host')}`)] : lines;
}
