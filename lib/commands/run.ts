import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { evaluationInput, type Invocation, needTaskfile } from '../cli/invocation.ts';
import { splitArguments } from '../plan/arguments.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { selectionOf } from './stages/request.ts';
import { runStages } from './stages/stages.ts';

/** `scotty run NAME...` */
export async function run(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const { own: flags, sudoPassword } = invocation;
  const { targets, args } = await targetsAndArguments(taskfile, invocation);
  if (targets.length === 0) {
    const names = taskfile.targetNames.filter((name) => !taskfile.hiddenNames.includes(name));
    throw new Refusal({ message: 'Name a task or macro to run', hint: suggest('', names, 'names') });
  }
  const input = { ...evaluationInput(invocation, targets), isReal: !flags.has('pretend') && !flags.has('resume') };
  return runStages({
    command: 'run',
    taskfile,
    flags,
    targets,
    args,
    selection: selectionOf(flags),
    input,
    sudoPassword,
  });
}

/** The top level is told the targets, so they have to be known before it runs. */
async function targetsAndArguments(taskfile: Taskfile, invocation: Invocation) {
  const words = [...invocation.words, ...invocation.rest];
  if (words.length < 2 || !taskfile.mayTakeArguments) return { targets: words, args: [] };
  const input = { ...evaluationInput(invocation, words.slice(0, 1)), print() {}, warn() {} };
  return splitArguments(words, await taskfile.outline(input));
}
