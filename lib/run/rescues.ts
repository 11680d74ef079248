import { addressesOf, distinctHosts } from '../plan/hosts.ts';
import type { Rescue, Step } from '../plan/plan.ts';
import type { Rescued } from '../plan/progress.ts';
import { copiesOf } from '../plan/waves.ts';
import type { Run } from './context.ts';
import type { Failure, RunEnd } from './events.ts';
import { isUnsettled } from './job-failure.ts';
import { reasonToHalt, runStep } from './step.ts';
import { describeStep, reasonToSkip, skipped } from './step-info.ts';
import { leaveOutUnreachable } from './unreachable.ts';

/** Keeps track of which rescues failures have made due, and runs each when its task or macro has ended. */
export class Rescues {
  readonly done: Rescued[] = [];
  readonly withheld: RunEnd['withheldRescues'] = [];

  readonly #run: Run;
  /** Each with the failures that have happened inside it. */
  readonly #due = new Map<Rescue, Failure[]>();

  constructor(run: Run) {
    this.#run = run;
  }

  get areDue(): boolean {
    return this.#due.size > 0;
  }

  /** Without `hasStarted`, the run was halted just before the step. */
  noteFailures({ index = 0, wave }: Step, failures: Failure[], hasStarted: boolean): void {
    const { plan, progress } = this.#run;
    const reachedNoHost = failures.every(({ cause }) => cause === 'unreachable');
    for (const rescue of plan.rescues) {
      const hasBegun = hasStarted ? rescue.from <= index : rescue.from < index;
      // A roll that failed before its first wave has nothing to undo.
      if (!hasBegun || index > rescue.to || (rescue.roll && !wave)) continue;
      // A resumed run that could not even connect has changed nothing, and must not undo the steps that had succeeded.
      if (reachedNoHost && progress.isResumed && !progress.hasMovedOn(rescue) && !this.#due.has(rescue)) continue;
      this.#due.set(rescue, [...(this.#due.get(rescue) ?? []), ...failures]);
    }
  }

  /** Runs the rescues of what ends with this step, inner ones first, and gives their own failures. */
  async runAfter(step: Step): Promise<Failure[]> {
    const all: Failure[] = [];
    for (const rescue of this.areDue ? this.#run.plan.rescues : []) {
      const causes = this.#due.get(rescue);
      // The rescue of a macro that contains the roll waits for the end of the roll, not of a wave.
      if (!causes || rescue.to !== step.index || (step.wave && !rescue.roll)) continue;
      this.#due.delete(rescue);
      if (reasonToHalt(this.#run, step) || causes.some(isUnsettled)) {
        const hosts = addressesOf(distinctHosts(stepsOf({ rescue, wave: step.wave }).flatMap((each) => each.hosts)));
        this.withheld.push({
          owner: rescue.owner,
          task: rescue.name,
          hosts: step.wave || rescue.isMoved ? hosts : undefined,
        });
        continue;
      }
      const failures = await this.#runRescue({ rescue, wave: step.wave });
      all.push(...failures);
      for (const outer of this.#due.values()) outer.push(...failures);
    }
    return all;
  }

  async #runRescue(rescued: Rescued): Promise<Failure[]> {
    const run = this.#run;
    const steps = stepsOf(rescued);
    // A rescue with no host undoes nothing, so a resume keeps the finished steps.
    if (steps.some(({ hosts }) => hosts.length > 0)) this.done.push(rescued);
    for (const step of steps) {
      if (step.hosts.length === 0) {
        if (!step.wave) run.emit(skipped(describeStep(step), reasonToSkip(run, step)));
        continue;
      }
      await leaveOutUnreachable(run, [step]);
      // A rescue does what it can: a host that fails it must not keep it from the others.
      const failures = await runStep(run, step, true);
      if (failures.length > 0) return failures;
    }
    return [];
  }
}

function stepsOf({ rescue, wave }: Rescued): Step[] {
  return wave ? rescue.steps.flatMap((step) => copiesOf(step, [wave])) : rescue.steps;
}
