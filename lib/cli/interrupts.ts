import { setMaxListeners } from 'node:events';
import type { Cancel } from '../base/cancel.ts';

const CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };
// npx passes on the signal that the terminal has already sent us, and that is not a second Ctrl+C.
const ECHO_MS = 100;

/** Turns SIGINT, SIGTERM and a closed terminal's SIGHUP into cancels: the first stops, the second forces. */
export class Interrupts {
  signalCode: number | undefined;

  readonly #listeners: AbortController[][] = [];
  #lastAt = 0;

  constructor() {
    for (const name of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const) process.on(name, () => this.raise(name));
  }

  raise(name: keyof typeof CODES): void {
    // A closing terminal sends SIGHUP more than once, and nobody is asking for haste.
    if (name === 'SIGHUP' && this.signalCode) return;
    if (Date.now() - this.#lastAt < ECHO_MS) return;
    this.#lastAt = Date.now();
    this.signalCode ??= CODES[name];
    for (const controllers of this.#listeners) controllers.shift()?.abort();
  }

  /** A cancel that counts interrupts from now on. */
  next(): Cancel {
    const stop = new AbortController();
    const force = new AbortController();
    setMaxListeners(0, stop.signal, force.signal);
    this.#listeners.push([stop, force]);
    return { stop: stop.signal, force: force.signal };
  }
}
