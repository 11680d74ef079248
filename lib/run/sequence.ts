import type { Rescue, Step } from '../plan/plan.ts';
import type { Run } from './context.ts';
import type { Failure, RunEnd } from './events.ts';
import { runHooks } from './hooks.ts';
import { isUnsettled } from './job-failure.ts';
import { describeStep, haltOf, reasonToSkip, runStep, skipped, unreachable } from './step.ts';

export interface Outcome extends Pick<RunEnd, 'exitCode' | 'failures' | 'withheldRescues'> {
  rescued: Rescue[];
}

/** Starts the logins and takes the locks. Gives what keeps the first step from starting, if anything does. */
export async function connectAndLock(run: Run): Promise<Failure[]> {
  openAhead(run);
  const [first] = run.plan.steps as [Step];
  const unreached = await run.locks.take();
  const halt = haltOf(run, first);
  return halt ? [halt] : unreached.map(({ host, words }) => unreachable(first, host, words));
}

/** Runs a plan's steps in order, with its rescues and hooks. With `failures` to begin with, every step is skipped. */
export function runSteps(run: Run, failures: Failure[]): Promise<Outcome> {
  return new Sequence(run, failures).run();
}

function openAhead({ plan, progress, connections }: Run): void {
  const seen = new Set<string>();
  for (const step of plan.steps) {
    for (const { address } of progress.remaining(step)) {
      // A first task with `reconnect` would only throw the login away.
      if (!seen.has(address.text) && !step.attributes.reconnect) connections.openAhead(address);
      seen.add(address.text);
    }
  }
}

class Sequence {
  readonly #run: Run;
  readonly #failures: Failure[];
  readonly #failuresAt = new Map<number, Failure[]>();
  readonly #rescued: Rescue[] = [];
  readonly #withheld: Outcome['withheldRescues'] = [];
  /** The rescues whose steps have failed but not yet ended. */
  readonly #due = new Set<Rescue>();
  /** The failed steps that hooks with `perFailure` have not heard of. */
  readonly #unannounced: Failure[];
  #stopped: boolean;

  constructor(run: Run, failures: Failure[]) {
    this.#run = run;
    this.#failures = [...failures];
    this.#unannounced = failures.slice(0, 1);
    this.#stopped = failures.length > 0;
  }

  async run(): Promise<Outcome> {
    const run = this.#run;
    for (const [index, step] of run.plan.steps.entries()) {
      const note = reasonToSkip(run, step);
      if (note || this.#stopped) run.emit(skipped(describeStep(step), note));
      else await this.#runStep(step, index);
      await this.#rescueWhatHasEnded(index);
      if (this.#due.size === 0 && !this.#stopped) await this.#announceFailures();
    }

    const [first] = this.#failures;
    const exitCode = run.operator.signalCode ?? first?.exitCode ?? 0;
    const task = first?.task ?? '';
    await this.#announceFailures();
    if (exitCode === 0) await runHooks(run, 'success', task, 0);
    else await runHooks(run, 'error', task, exitCode, (hook) => !hook.perFailure || !first);
    await runHooks(run, 'finished', task, exitCode);
    return {
      exitCode: exitCode || (run.operator.signalCode ?? 0),
      failures: this.#failures,
      withheldRescues: this.#withheld,
      rescued: this.#rescued,
    };
  }

  async #runStep(step: Step, index: number): Promise<void> {
    const run = this.#run;
    if (index > 0) await run.operator.mayGoOn();
    const halt = haltOf(run, step);
    if (halt) run.emit(skipped(describeStep(step)));
    const failures = halt ? [halt] : await runStep(run, step, run.settings.keepGoing, this.#failures[0]?.exitCode);
    const [first] = failures;
    if (!first) return;
    this.#failures.push(...failures);
    this.#failuresAt.set(index, failures);
    this.#unannounced.push(first);
    const isFinal = Boolean(haltOf(run, step)) || failures.some(({ cause }) => cause === 'interrupt');
    this.#stopped = isFinal || !run.settings.keepGoing;
    for (const rescue of run.plan.rescues) {
      const hasBegun = halt ? rescue.from < index : rescue.from <= index;
      if (hasBegun && index <= rescue.to) this.#due.add(rescue);
    }
  }

  async #rescueWhatHasEnded(index: number): Promise<void> {
    const run = this.#run;
    for (const rescue of this.#due.size > 0 ? run.plan.rescues : []) {
      if (rescue.to !== index || !this.#due.delete(rescue)) continue;
      const inside = [...this.#failuresAt].filter(([at]) => at >= rescue.from).flatMap(([, failures]) => failures);
      if (haltOf(run, run.plan.steps[index] as Step) || inside.some(isUnsettled)) {
        this.#withheld.push({ owner: rescue.owner, task: rescue.name });
        continue;
      }
      this.#rescued.push(rescue);
      for (const step of rescue.steps) {
        // A rescue does what it can: a host that fails it must not keep it from the others.
        const failures = step.hosts.length > 0 ? await runStep(run, step, true) : [];
        this.#failures.push(...failures);
        this.#failuresAt.get(index)?.push(...failures);
        if (failures.length > 0) break;
      }
    }
  }

  async #announceFailures(): Promise<void> {
    for (const { task, exitCode } of this.#unannounced.splice(0)) {
      await runHooks(this.#run, 'error', task, exitCode, (hook) => Boolean(hook.perFailure));
    }
  }
}
