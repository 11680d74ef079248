import { type Problem, Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { askFromList, canAsk } from '../cli/ask.ts';
import { evaluationInput, type Invocation, needTaskfile } from '../cli/invocation.ts';
import { meantFlag } from '../cli/meant-flag.ts';
import { USAGE } from '../cli/usage.ts';
import { splitArguments } from '../plan/arguments.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { runPhases } from './phases/phases.ts';
import { selectionOf } from './phases/request.ts';

/** `scotty run NAME...` */
export async function run(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const { own: flags, sudoPassword } = invocation;
  const { targets, args } = await targetsAndArguments(taskfile, invocation);
  const input = { ...evaluationInput(invocation, targets), isReal: !flags.has('pretend') && !flags.has('resume') };
  const selection = selectionOf(flags);
  try {
    return await runPhases({ command: 'run', taskfile, flags, targets, args, selection, input, sudoPassword });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const problems = error.problems.map((problem) => withMeantFlag(problem, targets, taskfile));
    throw new Refusal(problems, error.exitCode);
  }
}

/** Suggests a flag for an unknown target. Not done up front: only a Blade file's PHP knows all its tasks' names. */
function withMeantFlag(problem: Problem, targets: string[], taskfile: Taskfile): Problem {
  const word = problem.location ? undefined : targets.find((target) => target === problem.mark);
  const hint = word && meantFlag(word, targets.length === 1, taskfile, USAGE.run.flags);
  return hint ? { ...problem, hint } : problem;
}

async function chooseTarget(taskfile: Taskfile, { own: flags }: Invocation): Promise<string> {
  const names = [...new Set(taskfile.targetNames)].filter((name) => !taskfile.hiddenNames.includes(name));
  if (names.length === 0 || !canAsk(flags) || flags.has('json')) {
    throw new Refusal({ message: 'Name a task or macro to run', hint: suggest('', names, 'names') });
  }
  // A Blade file's descriptions would cost a run of its @setup.
  const { macros, tasks } = taskfile.declared ?? {};
  const choices = names.map((name) => ({
    name,
    description: (macros?.get(name) ?? tasks?.get(name))?.description ?? '',
  }));
  return askFromList('Run what?', choices);
}

/** The top level is told the targets, so they have to be known before it runs. */
async function targetsAndArguments(taskfile: Taskfile, invocation: Invocation) {
  const words = [...invocation.words, ...invocation.rest];
  if (words.length === 0) return { targets: [await chooseTarget(taskfile, invocation)], args: [] };
  if (words.length < 2 || !taskfile.mayTakeArguments) return { targets: words, args: [] };
  const input = { ...evaluationInput(invocation, words.slice(0, 1)), print() {}, warn() {} };
  return splitArguments(words, await taskfile.outline(input));
}
