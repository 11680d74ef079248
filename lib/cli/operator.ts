import { setTimeout as sleep } from 'node:timers/promises';
import { type Cancel, onAbort } from '../base/cancel.ts';
import { output } from '../report/output.ts';
import type { Operator } from '../run/context.ts';
import type { Reporter } from '../run/events.ts';
import type { Interrupts } from './interrupts.ts';

const TYPED_AHEAD_MS = 10;

/** The person or pipeline behind a run: their signals, and on a terminal their keys. */
export class ConsoleOperator implements Operator {
  readonly cancel: Cancel;

  readonly #interrupts: Interrupts;
  readonly #view: Reporter;
  #readsKeys: boolean;
  #borrowers = 0;
  #mayHaveTypedAhead = false;
  #pauseWanted = false;
  #resume = () => {};

  constructor(interrupts: Interrupts, view: Reporter, readsKeys: boolean) {
    this.cancel = interrupts.next();
    this.#interrupts = interrupts;
    this.#view = view;
    this.#readsKeys = readsKeys;
    // Once the terminal has closed, reading it and setting its modes both fail.
    if (readsKeys) process.stdin.on('error', () => interrupts.raise('SIGHUP'));
    this.#listen(true);
    onAbort(this.cancel.stop, () => {
      view({ type: 'state', state: 'stopping' });
      output.giveUpOnStalls();
      this.#resume();
    });
  }

  get signalCode(): number | undefined {
    return this.#interrupts.signalCode;
  }

  nextCancel(): Cancel {
    return this.#interrupts.next();
  }

  backpressure(): Promise<void> | undefined {
    return output.backpressure();
  }

  async mayGoOn(): Promise<void> {
    // A `p` that a local task did not read is still waiting in the terminal.
    if (this.#mayHaveTypedAhead) await sleep(TYPED_AHEAD_MS);
    this.#mayHaveTypedAhead = false;
    if (!this.#pauseWanted || this.signalCode) return;
    this.#view({ type: 'state', state: 'paused' });
    await new Promise<void>((resolve) => (this.#resume = resolve));
  }

  async lend<T>(what: 'keyboard' | 'terminal', work: () => Promise<T>): Promise<T> {
    if (this.#borrowers++ === 0) this.#listen(false);
    if (what === 'terminal') this.#view({ type: 'terminal', lent: true });
    try {
      return await work();
    } finally {
      if (what === 'terminal') this.#view({ type: 'terminal', lent: false });
      if (--this.#borrowers === 0) this.#listen(true);
      this.#mayHaveTypedAhead = this.#readsKeys;
    }
  }

  /** Gives the keyboard back for good. */
  close(): void {
    this.#listen(false);
    this.#readsKeys = false;
  }

  #listen(wanted: boolean): void {
    if (!this.#readsKeys) return;
    process.stdin.setRawMode(wanted);
    if (wanted) process.stdin.on('data', this.#onKeys).resume();
    else process.stdin.off('data', this.#onKeys).pause();
  }

  readonly #onKeys = (data: Buffer): void => {
    const keys = data.toString();
    // In raw mode the terminal makes no signals of these.
    if (keys.includes('\x03')) this.#interrupts.raise('SIGINT');
    else if (keys === '\x1a') this.#suspend();
    else if (/^p+$/i.test(keys)) this.#setPause(true);
    else if (/^[\r\n]+$/.test(keys)) this.#setPause(false);
  };

  #setPause(wanted: boolean): void {
    if (wanted === this.#pauseWanted || this.signalCode) return;
    this.#pauseWanted = wanted;
    this.#view({ type: 'state', state: wanted ? 'pausing' : 'running' });
    if (!wanted) this.#resume();
  }

  #suspend(): void {
    this.lend('terminal', async () => process.kill(0, 'SIGTSTP'));
  }
}
