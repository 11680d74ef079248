import { type Problem, Refusal } from '../../base/problem.ts';
import { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { evaluationInput, type Invocation, refuseWords } from '../../cli/invocation.ts';
import { output } from '../../report/output.ts';
import { styleFor } from '../../report/style.ts';
import { noTaskfile } from '../../taskfile/find.ts';
import type { Definitions, Evaluated, EvaluationInput, Taskfile } from '../../taskfile/model.ts';
import { missingOptions } from '../../taskfile/options.ts';
import { shownPath } from '../../taskfile/source.ts';
import { checkDefinitions, checkOptions, type Findings, lackedOption } from './file-checks.ts';
import { localTools, probeHosts, problemsOf } from './machine-checks.ts';
import { describeFile, describeFindings, describeProbes, describeTools } from './wording.ts';

/** `scotty doctor`: every problem in one go. It runs no task and no hook. */
export async function doctor(invocation: Invocation): Promise<number> {
  const { taskfile, problems } = invocation;
  refuseWords([...invocation.words, ...invocation.rest], 'doctor checks the whole file.');
  const errors = taskfile || problems.length > 0 ? [...problems] : noTaskfile().problems;
  const findings: Findings = { errors, warnings: [] };

  const tools = await localTools(taskfile?.format === 'blade');
  output.write(describeTools(tools, styleFor('stdout')));
  errors.push(...tools.flatMap(({ problem }) => problem ?? []));
  const canEvaluate = tools.every(({ name, problem }) => !problem || name === 'ssh');
  if (taskfile && canEvaluate) await examine(taskfile, invocation, findings);

  output.write(describeFindings(findings, styleFor('stdout')));
  return findings.errors.length > 0 ? 1 : 0;
}

/** Examines the file as evaluated, or failing that as it was declared. */
async function examine(taskfile: Taskfile, invocation: Invocation, findings: Findings): Promise<void> {
  const input = { ...evaluationInput(invocation), warn: (problem: Problem) => void findings.warnings.push(problem) };
  const missing = missingOptions(taskfile.options, input.values);
  checkOptions(input.values, taskfile.options, findings);

  const guard = new EvaluationGuard(taskfile, input.values);
  try {
    const file = taskfile.isWhole ? await tryToEvaluate(taskfile, guard, input, findings) : undefined;
    const definitions: Definitions | undefined =
      file ?? (await taskfile.outline({ ...input, warn() {} }).catch(() => undefined));
    if (!definitions) return;
    const hosts = checkDefinitions(taskfile, definitions, findings, missing);
    // Without the file's own PHP a task may seem empty, which says nothing about the real one.
    if (!file && taskfile.format === 'blade') findings.errors = findings.errors.filter(({ empty }) => !empty);
    output.write(describeFile(shownPath(taskfile.path), definitions, findings.errors.length === 0, styleFor('stdout')));

    const known = hosts.filter(({ address }) => file || !address.text.includes('$'));
    const { stop } = guard.interrupts.next();
    const setting = { file, secrets: guard.secrets, sudoPassword: invocation.sudoPassword };
    const probes = await probeHosts(known, setting, taskfile.folder, !invocation.own.has('no-interaction'), stop);
    if (stop.aborted) throw new Refusal([]);
    output.write(describeProbes(guard.secrets.mask(probes), styleFor('stdout')));
    findings.errors.push(...probes.flatMap((probe) => problemsOf(probe, definitions)));
  } catch (error) {
    throw guard.explain(error);
  } finally {
    Object.assign(findings, guard.secrets.mask(findings));
    guard.close();
  }
}

/** Gives nothing if the top level fails, which is then one of the findings. */
async function tryToEvaluate(
  taskfile: Taskfile,
  guard: EvaluationGuard,
  input: EvaluationInput,
  findings: Findings,
): Promise<Evaluated | undefined> {
  try {
    const file = await guard.evaluate(input);
    findings.errors.push(...file.problems);
    return file;
  } catch (error) {
    if (!(error instanceof Refusal) || guard.interrupts.signalCode) throw error;
    const missing = missingOptions(taskfile.options, input.values);
    for (const problem of error.problems) {
      const cause = lackedOption(problem, taskfile, missing);
      const hint = `${cause?.message}, and doctor was not given it: that may be why.`;
      if (cause) findings.warnings.push({ ...problem, hint });
      else findings.errors.push(problem);
    }
    return undefined;
  }
}
