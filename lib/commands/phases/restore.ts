import { collecting, Refusal } from '../../base/problem.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { addressesOf } from '../../plan/hosts.ts';
import { makePlan } from '../../plan/make-plan.ts';
import type { Plan } from '../../plan/plan.ts';
import { EVERY_HOST } from '../../plan/selection.ts';
import { gapsIn } from '../../store/gaps.ts';
import { refill } from '../../store/refill.ts';
import { supersedes } from '../../store/same-servers.ts';
import { checkSameTopLevel, refuseChangedOptions, savedOptions } from '../../store/saved-run.ts';
import { type SavedRun, START_AGAIN } from '../../store/state-file.ts';
import type { Evaluated } from '../../taskfile/model.ts';
import { type OptionValue, variableOf } from '../../taskfile/options.ts';
import { changedList, hasOptions } from './find-saved-run.ts';
import type { Evaluation, Request } from './request.ts';

/** Runs the top level of the file, or brings back the values of a saved run. */
export async function evaluateOrRestore(
  request: Request,
  saved: SavedRun | undefined,
  guard: EvaluationGuard,
): Promise<Evaluation> {
  const { taskfile, selection, args, input } = request;
  if (!saved) return { file: await guard.evaluate(input), selection, args, options: input.values };
  checkSameTopLevel(taskfile, saved);
  const values = savedOptions(saved.options, input.values);
  // Secrets are never saved, so the top level has to run again to give them.
  const needsSecrets = taskfile.secretNames.length > 0 && gapsIn(saved).length > 0;
  const whole = needsSecrets ? await withSecrets(saved, values, request, guard) : saved;
  refuseChangedOptions(whole.options, input.values);
  const changed = changedList(whole, request);
  if (changed) throw changedListRefusal(changed);
  warnOfIgnoredEnvironment(saved, request);
  const { only, except, options } = whole;
  const file = await guard.evaluate({ ...input, values: options, restore: whole.values });
  return { file, selection: { only, except }, args: whole.args, options, resumed: whole };
}

/** Runs the top level again, and fills the gaps of a saved run from what it gives. */
async function withSecrets(
  saved: SavedRun,
  options: OptionValue[],
  { taskfile, input, selection, args }: Request,
  guard: EvaluationGuard,
): Promise<SavedRun> {
  const file = await guard.evaluate({ ...input, values: options });
  const chosen = { only: selection.only ?? saved.only, except: selection.except ?? saved.except };
  const plan = collecting([], () => makePlan(file, saved.targets, gapsIn(chosen).length > 0 ? EVERY_HOST : chosen));
  if (plan) refuseAnotherStage(saved, plan, file, options);
  const steps = plan?.steps.map(({ hosts }) => ({ hosts: addressesOf(hosts) })) ?? [];
  const current = { ...selection, args, options, steps, values: file.snapshot() };
  const { run, former } = refill(saved, current, file.secrets, taskfile.secretNames);
  // A finished task does not run again, so the secrets that it set have to be masked from here.
  for (const [label, value] of Object.entries(former)) {
    const [name = '', ofTask] = label.split('+');
    if (ofTask) guard.secrets.learn({ name, value });
  }
  return run;
}

/** If the top level now gives other servers, it has read another stage's settings, and so that stage's secrets too. */
function refuseAnotherStage(saved: SavedRun, plan: Plan, file: Evaluated, options: OptionValue[]): void {
  const given = new Set([...Object.values(process.env), ...options.map(({ value }) => value)]);
  if (Object.values(file.secrets).every((secret) => given.has(secret)) || supersedes(plan, saved)) return;
  throw new Refusal({
    message:
      '--resume has to read the secrets again, but the top level now gives other servers than the failed run had',
    hint: "They may be another stage's secrets. Set the environment and the dotenv files as they were for the failed run.",
  });
}

/** `STAGE=production scotty run deploy --resume` may resume a run on staging, which the user would not expect. */
function warnOfIgnoredEnvironment(saved: SavedRun, { input }: Request): void {
  for (const option of input.values) {
    if (option.source !== 'environment' || hasOptions(saved, [option])) continue;
    const { name } = option;
    input.warn({
      message: `--resume keeps the failed run's --${name}, and ignores ${variableOf(name)} in the environment`,
    });
  }
}

function changedListRefusal(list: 'only' | 'except' | 'args'): Refusal {
  if (list === 'args') {
    const message = '--resume keeps the arguments of the failed run, and they are not as they were';
    return new Refusal({ message, hint: `Leave them out. Or: ${START_AGAIN.toLowerCase()}` });
  }
  return new Refusal({
    message: `--resume keeps the hosts of the failed run, and --${list} is not as it was`,
    hint: 'Leave that out: only what had not finished will run. To go on without a host that is down, add --skip-unreachable.',
  });
}
