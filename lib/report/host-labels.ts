import type { Host } from '../plan/hosts.ts';
import type { Origin } from '../run/events.ts';
import { withoutDomain } from './host-names.ts';
import { fit, oneLine, pad, type Style, widthOf } from './style.ts';

// No yellow or white: they vanish on a light background. Red is for failures.
const HOST_COLOURS = ['cyan', 'magenta', 'blue', 'green'] as const;
const WIDEST_LABEL = 24;

export type OutputSource = Pick<Origin, 'host' | 'hook'>;

/** What goes before each line of output, as wide for one host as for any other. */
export class HostLabels {
  readonly #style: Style;
  readonly #colours: Map<number, number>;
  readonly #width: number;

  constructor(hosts: Host[], style: Style) {
    this.#style = style;
    this.#colours = new Map(hosts.map(({ id }, index) => [id, index]));
    this.#width = Math.min(WIDEST_LABEL, Math.max(0, ...hosts.map(({ label }) => widthOf(label))));
  }

  of({ host, hook }: OutputSource, widest = Infinity): string {
    const { dim } = this.#style;
    // The start of a host's name is what tells it from the others.
    const fitting = widthOf(host.label) > widest ? withoutDomain(host.label) : host.label;
    const name = hook ? `@${hook}` : fit(oneLine(fitting), widest);
    const index = this.#colours.get(host.id) ?? 0;
    const paint = hook ? dim : this.#style[HOST_COLOURS[index % HOST_COLOURS.length] ?? 'cyan'];
    return `  ${paint(pad(name, Math.min(widest, this.#width)))} ${dim('│')} `;
  }
}
