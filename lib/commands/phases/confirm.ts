import { Refusal } from '../../base/problem.ts';
import { askPassword, canAsk, confirmAll } from '../../cli/ask.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { questionsToAsk } from '../../plan/confirmations.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Evaluation, Request } from './request.ts';

/** Asks every question before anything runs, and refuses unless each answer is yes. */
export async function confirm(
  { flags }: Request,
  { file }: Evaluation,
  plan: Plan,
  guard: EvaluationGuard,
): Promise<void> {
  if (flags.has('pretend')) return;
  const questions = guard.secrets.mask(questionsToAsk(plan, file.variables));
  await confirmAll(questions, flags, guard.interrupts.next().stop);
}

/** The sudo password for the run's servers, from the environment or from `--ask-sudo`. It is masked from here on. */
export async function sudoPasswordFor(
  request: Request,
  plan: Plan,
  guard: EvaluationGuard,
): Promise<string | undefined> {
  const { flags } = request;
  const needsAsking = flags.has('ask-sudo') && !flags.has('pretend') && plan.hosts.some(({ address }) => address.ssh);
  if (needsAsking && !request.sudoPassword && !canAsk(flags)) {
    const hint = 'Set SCOTTY_SUDO_PASSWORD in the environment instead.';
    throw new Refusal({ message: 'Nothing was run, because --ask-sudo has no terminal to ask on', hint });
  }
  const password =
    request.sudoPassword ?? (needsAsking ? await askPassword('The sudo password on the servers') : undefined);
  if (password) guard.secrets.add([password]);
  return password;
}
