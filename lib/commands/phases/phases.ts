import { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { makePlan } from '../../plan/make-plan.ts';
import { Progress } from '../../plan/progress.ts';
import { connectAndLock } from '../../run/connecting.ts';
import { runSteps } from '../../run/sequence.ts';
import { closeRun, endRun, openRun, showOnly } from './carry-out.ts';
import { checkPlan, checkRequest } from './check.ts';
import { confirm, sudoPasswordFor } from './confirm.ts';
import { findSavedRun } from './find-saved-run.ts';
import { chooseInput, warnOfUnreadInput } from './input.ts';
import { withRescueCommands } from './next-commands.ts';
import type { Request } from './request.ts';
import { evaluateOrRestore } from './restore.ts';
import { forgetSavedRuns, saveRun } from './save.ts';

/** One run from top to bottom, for `run` and `exec` alike. The file has been read. Gives the exit code. */
export async function runPhases(request: Request): Promise<number> {
  checkRequest(request);
  const saved = findSavedRun(request);
  const guard = new EvaluationGuard(request.taskfile, request.input.values);
  try {
    const evaluation = await evaluateOrRestore(request, saved?.run, guard);
    const plan = makePlan(evaluation.file, request.targets, evaluation.selection, evaluation.args);
    const progress = new Progress(plan, evaluation.resumed?.steps);
    checkPlan(request, evaluation, plan, progress, guard.secrets);
    await confirm(request, evaluation, plan, guard);
    const sudoPassword = await sudoPasswordFor(request, plan, guard);
    const stdin = await chooseInput(request, plan, guard);

    const run = openRun(request, evaluation, { plan, progress, sudoPassword, stdin }, guard);
    try {
      if (request.flags.has('pretend')) return await showOnly(run);
      const obstacles = await connectAndLock(run);
      const hasStarted = obstacles.length === 0;
      if (hasStarted) forgetSavedRuns(request, run, saved);
      const outcome = await runSteps(run, obstacles);
      warnOfUnreadInput(request, run);
      const resumeCommand = hasStarted ? saveRun(request, evaluation, run, outcome) : undefined;
      return await endRun(run, withRescueCommands(request, evaluation, run, outcome), resumeCommand);
    } finally {
      await closeRun(run);
    }
  } catch (error) {
    throw guard.explain(error);
  } finally {
    guard.close();
  }
}
