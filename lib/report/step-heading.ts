import { commandLine } from '../base/quote.ts';
import type { Host } from '../plan/hosts.ts';
import type { RunStart, StepInfo } from '../run/events.ts';
import { describeAttributes } from '../taskfile/attributes.ts';
import { shortNames } from './host-names.ts';
import { lineWidthOn, listUpTo, listWithin, oneLine, pad, type Style, widthOf } from './style.ts';

// One long name must not push every other step's result off the screen.
const WIDEST_COLUMN = 24;

/** The line that starts a step, such as `[3/12] build  web`, in columns that suit all the steps of a run. */
export class StepHeadings {
  readonly #style: Style;
  readonly #stepCount: number;
  readonly #nameWidth: number;
  readonly #hostsWidth: number;

  constructor({ steps, hosts }: Pick<RunStart, 'steps' | 'hosts'>, style: Style) {
    const widest = (texts: string[]) => Math.max(0, ...texts.map(widthOf).filter((width) => width <= WIDEST_COLUMN));
    const servers = [...new Set(hosts.map(({ server }) => server))];
    this.#style = style;
    this.#stepCount = steps.length;
    this.#nameWidth = widest(steps.map(nameOf));
    this.#hostsWidth = widest(servers.map((name) => describeHosts(hosts.filter(({ server }) => server === name))));
  }

  forRun(step: StepInfo, hosts: Host[]): string {
    return this.withDetails(step, describeHosts(hosts));
  }

  /** A plan names the hosts, and says how the step would go through them. */
  forPlan(step: StepInfo, hosts: Host[]): string {
    const { parallel, batch, once, timeout, retry } = step.attributes;
    // The hosts of a wave always go at once, so saying so would only be noise.
    const manner = describeAttributes({
      parallel: parallel && !step.wave && hosts.length > 1,
      batch,
      once,
      timeout,
      retry,
    });
    const room =
      lineWidthOn('stdout') - widthOf(this.withDetails(step, [describeHosts(hosts), '', ...manner].join(' · ')));
    const names = hosts.length > 1 && hosts.some(({ label, server }) => label !== server);
    const where = `${describeHosts(hosts)}${names ? `: ${listWithin(shortNames(hosts), room)}` : ''}`;
    return this.withDetails(step, [where, ...manner].join(' · '));
  }

  withDetails(step: StepInfo, details: string): string {
    const { bold, dim } = this.#style;
    const last = `[${this.#stepCount}/${this.#stepCount}]`;
    const place = step.rescues
      ? `[rescue of ${step.rescues}]`
      : `[${step.number}/${this.#stepCount}]`.padStart(last.length);
    const title = `${dim(oneLine(place))} ${pad(bold(nameOf(step)), step.rescues ? 0 : this.#nameWidth)}`;
    return details ? `${title}  ${dim(oneLine(details))}` : title.trimEnd();
  }

  /** The spaces between a heading and a result on the same line. */
  gapAfter(hosts: Host[]): string {
    return ' '.repeat(2 + Math.max(0, this.#hostsWidth - widthOf(describeHosts(hosts))));
  }
}

/** A host's label, or the servers of several hosts. */
export function describeHosts(hosts: Host[]): string {
  const servers = [...new Set(hosts.map(({ server }) => server))];
  if (hosts.length === 1) return hosts[0]?.label ?? '';
  return listUpTo(servers) + (hosts.length > servers.length ? ` (${hosts.length} hosts)` : '');
}

function nameOf({ task, attributes, args = [] }: StepInfo): string {
  return oneLine([attributes.emoji, task, commandLine(args)].filter(Boolean).join(' '));
}
