import type { Roll, Step } from '../plan/plan.ts';
import type { Rescued } from '../plan/progress.ts';
import { cutWaves, sortByProgress, stepsAndRolls, stepsOfRoll, type WaveOfSteps } from '../plan/waves.ts';
import { openWavesAhead, waveReleaser } from './connecting.ts';
import type { Run } from './context.ts';
import type { Failure, RunEnd } from './events.ts';
import { runHooks } from './hooks.ts';
import { Rescues } from './rescues.ts';
import { countHosts, reasonToHalt, runStep } from './step.ts';
import { describeStep, reasonToSkip, skipped } from './step-info.ts';
import { leaveOutUnreachable, noHostLeft } from './unreachable.ts';

export interface Outcome extends Pick<RunEnd, 'exitCode' | 'failures' | 'withheldRescues'> {
  rescued: Rescued[];
}

/** Runs a plan's steps in order, with its rescues and hooks. With `failures` to begin with, every step is skipped. */
export function runSteps(run: Run, failures: Failure[]): Promise<Outcome> {
  return new Sequence(run, failures).run();
}

class Sequence {
  readonly #run: Run;
  readonly #rescues: Rescues;
  readonly #failures: Failure[];
  /** The failed steps for which the `perFailure` hooks have not run yet. */
  readonly #unannounced: Failure[];
  #isStopped: boolean;
  #hasRunAStep = false;

  constructor(run: Run, failures: Failure[]) {
    this.#run = run;
    this.#rescues = new Rescues(run);
    this.#failures = [...failures];
    this.#unannounced = failures.slice(0, 1);
    this.#isStopped = failures.length > 0;
  }

  async run(): Promise<Outcome> {
    const run = this.#run;
    for (const part of stepsAndRolls(run.plan)) {
      if ('task' in part) await this.#takeStep(part, !this.#isStopped);
      else await this.#takeRoll(part);
    }
    this.#addLeftOutHosts();

    const [first] = this.#failures;
    const exitCode = run.operator.signalCode ?? first?.exitCode ?? 0;
    const hookContext = { task: first?.task ?? '', exitCode };
    await this.#announceFailures();
    if (exitCode === 0) await runHooks(run, { ...hookContext, kind: 'success' });
    else await runHooks(run, { ...hookContext, kind: 'error' }, (hook) => !hook.perFailure || !first);
    await runHooks(run, { ...hookContext, kind: 'finished' });
    return {
      exitCode: exitCode || (run.operator.signalCode ?? 0),
      failures: this.#failures,
      withheldRescues: this.#rescues.withheld,
      rescued: this.#rescues.done,
    };
  }

  /** Runs or skips a step, and then the rescues that end with it. Gives its failures. */
  async #takeStep(step: Step, mayRun: boolean): Promise<Failure[]> {
    const run = this.#run;
    if (mayRun && run.progress.remaining(step).length > 0) {
      if (this.#hasRunAStep) await run.operator.mayGoOn();
      await leaveOutUnreachable(run, [step]);
    }
    const note = noHostLeft(run, step).length > 0 ? undefined : reasonToSkip(run, step);
    const runs = mayRun && !note;
    // A step with no host in this wave is not reported as skipped: that would repeat in every wave.
    if (!runs && !(step.wave && step.hosts.length === 0)) run.emit(skipped(describeStep(step), note));
    const failures = runs ? await this.#runStep(step) : [];
    await this.#afterStep(step);
    return failures;
  }

  async #runStep(step: Step): Promise<Failure[]> {
    const run = this.#run;
    this.#hasRunAStep = true;
    const halt = reasonToHalt(run, step);
    if (halt) run.emit(skipped(describeStep(step)));
    const keepGoing = run.settings.keepGoing && !step.roll;
    const failures = halt ? [halt] : await runStep(run, step, keepGoing, this.#failures[0]?.exitCode);
    const [first] = failures;
    if (!first) return [];
    this.#failures.push(...failures);
    this.#unannounced.push(first);
    this.#rescues.noteFailures(step, failures, !halt);
    const isFinal = Boolean(reasonToHalt(run, step)) || failures.some(({ cause }) => cause === 'interrupt');
    this.#isStopped = isFinal || !run.settings.keepGoing;
    return failures;
  }

  async #afterStep(step: Step): Promise<void> {
    this.#failures.push(...(await this.#rescues.runAfter(step)));
    if (!this.#rescues.areDue && !this.#isStopped) await this.#announceFailures();
  }

  /** Any failure ends a roll, even with `--continue`: the next wave would take more hosts out of service. */
  async #takeRoll(roll: Roll): Promise<void> {
    const run = this.#run;
    const steps = stepsOfRoll(run.plan, roll);
    if (!this.#isStopped) await leaveOutUnreachable(run, steps);
    const stranded = this.#isStopped ? undefined : steps.find((step) => noHostLeft(run, step).length > 0);
    const waves = this.#isStopped || stranded ? [] : cutWaves(run.plan, roll, run.progress);
    if (waves.length === 0) {
      for (const step of steps) await this.#takeStep(step, step === stranded);
      return;
    }

    const failures = await this.#takeWaves(roll, waves);
    const hosts = [...roll.hosts.values()];
    const { finished, untouched } = sortByProgress(roll, hosts, steps, run.progress);
    // After a successful roll, a host that no step runs on counts as finished.
    const succeeded = failures.length > 0 ? finished : [...finished, ...untouched.filter(run.progress.takesPart)];
    run.emit({ type: 'roll-end', macro: roll.name, counts: countHosts(run, hosts, new Set(succeeded), failures) });
    await this.#afterStep(steps.at(-1) as Step);
  }

  async #takeWaves(roll: Roll, waves: WaveOfSteps[]): Promise<Failure[]> {
    const release = waveReleaser(this.#run, roll);
    for (const [index, { wave, steps }] of waves.entries()) {
      openWavesAhead(this.#run, waves.slice(index));
      this.#run.emit({ type: 'wave-start', macro: roll.name, wave });
      const failures: Failure[] = [];
      for (const step of steps) failures.push(...(await this.#takeStep(step, failures.length === 0)));
      if (failures.length > 0) {
        this.#run.progress.noteFailedWave(roll, wave);
        return failures;
      }
      await release(wave.hosts);
    }
    return [];
  }

  /** Added last, so that any other failure decides the exit code, and `@before` hooks see no failure meanwhile. */
  #addLeftOutHosts(): void {
    const reported = new Set(this.#failures.map(({ host }) => host?.address.text));
    const others = [...this.#run.leftOut].filter(([address]) => !reported.has(address)).map(([, failure]) => failure);
    if (this.#failures.length === 0) this.#unannounced.push(...others.slice(0, 1));
    this.#failures.push(...others);
  }

  async #announceFailures(): Promise<void> {
    for (const { task, exitCode } of this.#unannounced.splice(0)) {
      await runHooks(this.#run, { kind: 'error', task, exitCode }, (hook) => Boolean(hook.perFailure));
    }
  }
}
