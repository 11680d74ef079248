import { confirmAll } from '../../cli/ask.ts';
import type { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Request } from './request.ts';

/** Asks every question before anything runs, and refuses unless each answer is yes. */
export async function confirm({ flags }: Request, plan: Plan, { secrets, interrupts }: EvaluationGuard): Promise<void> {
  if (!flags.has('pretend')) await confirmAll(secrets.mask(plan.questions), flags, interrupts.next().stop);
}
