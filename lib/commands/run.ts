import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { listOf } from '../cli/flags.ts';
import { evaluationInput, type Invocation, needTaskfile } from '../cli/invocation.ts';
import { runStages } from './stages/stages.ts';

/** `scotty run NAME...` */
export async function run(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const { own: flags } = invocation;
  const targets = [...invocation.words, ...invocation.rest];
  if (targets.length === 0) {
    throw new Refusal({ message: 'Name a task or macro to run', hint: suggest('', taskfile.targetNames, 'names') });
  }
  const only = listOf(flags, 'only') ?? null;
  const input = { ...evaluationInput(invocation, targets), isReal: !flags.has('pretend') && !flags.has('resume') };
  return runStages({ command: 'run', taskfile, flags, targets, only, input });
}
