import { type Problem, Refusal } from '../../base/problem.ts';
import { EvaluationGuard } from '../../cli/evaluation-guard.ts';
import { evaluationInput, type Invocation, refuseWords } from '../../cli/invocation.ts';
import { Connections } from '../../connection/pool.ts';
import type { Host } from '../../plan/hosts.ts';
import { output } from '../../report/output.ts';
import { styleFor } from '../../report/style.ts';
import { noTaskfile } from '../../taskfile/find.ts';
import type { Definitions, Evaluated, EvaluationInput, Taskfile } from '../../taskfile/model.ts';
import { missingOptions } from '../../taskfile/options.ts';
import { shownPath } from '../../taskfile/source.ts';
import { checkDefinitions, checkOptions, type Findings, lackedOption } from './file-checks.ts';
import { localTools, probeHosts, probeProblems } from './machine-checks.ts';
import { runDoctorTasks } from './task-checks.ts';
import { describeChecks, describeFile, describeFindings, describeProbes, describeTools } from './wording.ts';

interface Examined {
  taskfile: Taskfile;
  definitions: Definitions;
  /** Absent if the top level failed. */
  file: Evaluated | undefined;
  guard: EvaluationGuard;
}

/** `scotty doctor`: every problem in one go. It runs no hook, and only the tasks that have `doctor`. */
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
    await examineHosts(known, { taskfile, definitions, file, guard }, invocation, findings);
  } catch (error) {
    throw guard.explain(error);
  } finally {
    Object.assign(findings, guard.secrets.mask(findings));
    guard.close();
  }
}

/** Connects to every host, and runs the file's own checks over the same logins. */
async function examineHosts(
  hosts: Host[],
  { taskfile: { folder }, definitions, file, guard }: Examined,
  { own: flags, sudoPassword }: Invocation,
  findings: Findings,
): Promise<void> {
  const { stop } = guard.interrupts.next();
  const whileAsking = flags.has('no-interaction') ? undefined : <T>(work: () => Promise<T>) => work();
  const connections = new Connections({ folder, stop, whileAsking });
  try {
    const probes = await probeHosts(hosts, { file, secrets: guard.secrets, sudoPassword }, connections, stop);
    if (stop.aborted) throw new Refusal([]);
    output.write(describeProbes(guard.secrets.mask(probes), styleFor('stdout')));
    findings.errors.push(...probes.flatMap((probe) => probeProblems(probe, definitions)));
    if (!file) return;

    const brokenHosts = probes.filter((probe) => probeProblems(probe, definitions).length > 0).map(({ host }) => host);
    const checks = await runDoctorTasks({ file, folder, guard, connections, sudoPassword, brokenHosts }, findings);
    if (stop.aborted) throw new Refusal([]);
    output.write(describeChecks(checks, styleFor('stdout')));
  } finally {
    connections.close();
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
