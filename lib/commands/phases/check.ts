import { Refusal } from '../../base/problem.ts';
import { ownsKeyboard } from '../../base/terminal.ts';
import { checkUnevaluated, refuseTerminalTasks, rollWarnings, syntaxProblems } from '../../plan/checks.ts';
import { allSteps, type Plan } from '../../plan/plan.ts';
import type { Progress } from '../../plan/progress.ts';
import type { Secrets } from '../../run/secrets.ts';
import { checkTransfers } from '../../run/transfers/check.ts';
import { isSamePlan } from '../../store/same-servers.ts';
import { START_AGAIN } from '../../store/state-file.ts';
import { missingOptions } from '../../taskfile/options.ts';
import type { Evaluation, Request } from './request.ts';

/** Refuses what can be refused before the top level of the file runs. */
export function checkRequest({ taskfile, targets, selection, flags, input }: Request): void {
  if (taskfile.declared) checkUnevaluated(taskfile.declared, targets, selection);
  const missing = flags.has('resume') ? [] : missingOptions(taskfile.options, input.values);
  if (missing.length > 0) throw new Refusal(missing);
}

/** Refuses a plan that cannot be carried out. `--pretend` shows even such a plan. */
export function checkPlan(
  request: Request,
  evaluation: Evaluation,
  plan: Plan,
  progress: Progress,
  secrets: Secrets,
): void {
  if (evaluation.resumed && !isSamePlan(plan, evaluation.resumed)) {
    const message = 'The steps or their hosts have changed since that run failed, so it cannot be resumed';
    throw new Refusal({ message, hint: START_AGAIN });
  }
  const isReal = !request.flags.has('pretend');
  if (isReal) checkRunnable(request, evaluation, plan, progress);
  for (const warning of rollWarnings(plan)) request.input.warn(secrets.mask(warning));
  // The command of `exec` is not checked here: bash reports its syntax errors.
  for (const { problem, isFatal } of request.command === 'run' ? syntaxProblems(plan) : []) {
    if (isFatal && isReal) throw new Refusal(problem);
    request.input.warn(secrets.mask(problem));
  }
}

function checkRunnable({ taskfile, flags }: Request, evaluation: Evaluation, plan: Plan, progress: Progress): void {
  const { file } = evaluation;
  if (file.problems.length > 0) throw new Refusal(file.problems);
  const steps = allSteps(plan).map((step) => ({ ...step, hosts: progress.remaining(step) }));
  checkTransfers(plan, progress, file, taskfile.folder);
  const wantsTerminal = steps.some(({ attributes }) => attributes.tty);
  if (wantsTerminal && (!ownsKeyboard() || flags.has('no-interaction'))) refuseTerminalTasks(steps);
}
