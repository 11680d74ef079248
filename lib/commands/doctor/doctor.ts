import { type Problem, Refusal } from '../../base/problem.ts';
import { type Evaluation, withEvaluated } from '../../cli/evaluation-guard.ts';
import { evaluationInput, type Invocation, refuseWords } from '../../cli/invocation.ts';
import { output } from '../../report/output.ts';
import { styleFor } from '../../report/style.ts';
import { noTaskfile } from '../../taskfile/find.ts';
import type { Definitions, Taskfile } from '../../taskfile/model.ts';
import { missingOptions } from '../../taskfile/options.ts';
import { shownPath } from '../../taskfile/source.ts';
import { checkDefinitions, checkOptions, type Findings, lackedOption } from './file-checks.ts';
import { localTools, probeHosts, problemOf } from './machine-checks.ts';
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

  const check = async (definitions: Definitions, evaluation?: Evaluation) => {
    const mask = <T>(data: T) => evaluation?.secrets.mask(data) ?? data;
    const hosts = checkDefinitions(taskfile, definitions, findings, missing);
    output.write(describeFile(shownPath(taskfile.path), definitions, findings.errors.length === 0, styleFor('stdout')));

    const known = hosts.filter(({ address }) => evaluation || !address.text.includes('$'));
    const stop = evaluation?.interrupts.next().stop;
    const probes = await probeHosts(known, taskfile.folder, !invocation.own.has('no-interaction'), stop);
    if (stop?.aborted) throw new Refusal([]);
    output.write(describeProbes(mask(probes), styleFor('stdout')));
    findings.errors.push(...probes.flatMap((probe) => problemOf(probe, definitions) ?? []));
    Object.assign(findings, mask(findings));
  };

  try {
    if (taskfile.isWhole) {
      return await withEvaluated(taskfile, input, taskfile.evaluate, (evaluation) => {
        findings.errors.push(...evaluation.file.problems);
        return check(evaluation.file, evaluation);
      });
    }
  } catch (error) {
    if (!(error instanceof Refusal) || error.exitCode !== 1) throw error;
    for (const problem of error.problems) {
      const cause = lackedOption(problem, taskfile, missing);
      if (!cause) findings.errors.push(problem);
      else
        findings.warnings.push({ ...problem, hint: `${cause.message}, and doctor was not given it: that may be why.` });
    }
  }
  const definitions = await taskfile.outline({ ...input, warn() {} }).catch(() => undefined);
  if (definitions) await check(definitions);
}
