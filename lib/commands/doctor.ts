import { withEvaluated } from '../cli/evaluated.ts';
import { evaluationInput, type Invocation, refuseWords } from '../cli/invocation.ts';
import { checkDefinitions, checkOptions, type Findings } from '../doctor/file.ts';
import { localTools, probeHosts } from '../doctor/machines.ts';
import { type Problem, problemsOf } from '../problem.ts';
import { output } from '../report/output.ts';
import { formatProblem } from '../report/problem.ts';
import { duration, oneLine, styleFor } from '../report/style.ts';
import type { Secrets } from '../run/secrets.ts';
import { noTaskfile } from '../taskfile/find.ts';
import type { Definitions, Taskfile } from '../taskfile/model.ts';
import { missingOptions } from '../taskfile/options.ts';
import { shownPath } from '../taskfile/source.ts';

/** `scotty doctor`: every problem in one go. It runs no task and no hook. */
export async function doctor(invocation: Invocation): Promise<number> {
  const { taskfile, problems } = invocation;
  refuseWords([...invocation.words, ...invocation.rest], 'doctor checks the whole file.');
  const { green, red, bold } = styleFor('stdout');
  const findings: Findings = {
    errors: taskfile || problems.length > 0 ? [...problems] : noTaskfile().problems,
    warnings: [],
  };

  const tools = await localTools(taskfile?.format === 'blade');
  output.write(`${bold('This machine')}\n`);
  for (const { name, version, problem } of tools) {
    output.write(`  ${problem ? red('✗') : green('✓')} ${name} ${version ?? 'not found'}\n`);
    if (problem) findings.errors.push(problem);
  }
  if (taskfile && !tools.some(({ name, problem }) => problem && name !== 'ssh'))
    await examine(taskfile, invocation, findings);

  const [errors, warnings] = [distinct(findings.errors), distinct(findings.warnings)];
  for (const problem of warnings) output.write(`\n${formatProblem(problem, 'warning', styleFor('stdout'))}`);
  for (const problem of errors) output.write(`\n${formatProblem(problem, 'error', styleFor('stdout'))}`);
  const tally = `${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}.`;
  output.write(`\n${errors.length > 0 ? red(tally) : green(warnings.length > 0 ? tally : 'All is well.')}\n`);
  return errors.length > 0 ? 1 : 0;
}

async function examine(taskfile: Taskfile, invocation: Invocation, findings: Findings): Promise<void> {
  const input = { ...evaluationInput(invocation), warn: (problem: Problem) => void findings.warnings.push(problem) };
  checkOptions(input.values, taskfile.options, findings);
  // Half a file could do anything, so a top level is only run whole.
  const isWhole = !taskfile.problems.some(({ message }) => message.startsWith('Bash syntax error'));
  try {
    if (isWhole && (taskfile.declared || taskfile.problems.length === 0)) {
      return await withEvaluated(taskfile, input, taskfile.evaluate, ({ file, secrets, interrupts }) => {
        findings.errors.push(...file.problems);
        return examineDefinitions(taskfile, file, findings, invocation, secrets, interrupts.next().stop);
      });
    }
  } catch (error) {
    if ((error as { exitCode?: number }).exitCode !== 1) throw error;
    const [missing] = missingOptions(taskfile.options, input.values);
    const hint = `${missing?.message}, and doctor was not given it: that may be why.`;
    if (missing) findings.warnings.push(...problemsOf(error).map((problem) => ({ ...problem, hint })));
    else findings.errors.push(...problemsOf(error));
  }
  const definitions = await taskfile.outline(input).catch(() => undefined);
  if (definitions) await examineDefinitions(taskfile, definitions, findings, invocation);
}

/** Without `secrets`, the top level has not run, and an address with a variable in it is not known. */
async function examineDefinitions(
  taskfile: Taskfile,
  definitions: Definitions,
  findings: Findings,
  { own, given }: Invocation,
  secrets?: Secrets,
  stop?: AbortSignal,
): Promise<void> {
  const { green, red, bold, dim } = styleFor('stdout');
  const mask = <T>(data: T) => secrets?.mask(data) ?? data;
  const { servers, tasks, macros } = definitions;
  const lacksOptions = missingOptions(taskfile.options, evaluationInput({ taskfile, given }).values).length > 0;
  const hosts = checkDefinitions(taskfile, definitions, findings, lacksOptions);
  const counts = [counted(tasks.size, 'task'), counted(macros.size, 'macro'), counted(servers.size, 'server')];
  output.write(
    `\n${bold(oneLine(shownPath(taskfile.path)))}\n  ${findings.errors.length > 0 ? red('✗') : green('✓')} ${counts.join(', ')}\n`,
  );

  const known = hosts.filter(({ address }) => secrets || !address.text.includes('$'));
  if (known.length > 0) output.write(`\n${bold('Servers')}\n`);
  for (const probe of mask(await probeHosts(known, taskfile.folder, !own.has('no-interaction'), stop))) {
    const { host, milliseconds, tools, words } = probe;
    const how = host.address.ssh
      ? `${host.address.text}, ${words === undefined ? `connected in ${duration(milliseconds)}` : 'no connection'}`
      : 'this machine';
    output.write(`  ${words === undefined ? green('✓') : red('✗')} ${oneLine(host.label)}  ${dim(oneLine(how))}\n`);
    const [found, absent] = [tools.filter(({ version }) => version), tools.filter(({ version }) => !version)];
    if (found.length > 0)
      output.write(`    ${oneLine(found.map(({ name, version }) => `${name} ${version}`).join(', '))}\n`);
    if (absent.length > 0) output.write(`    ${dim(`note: no ${absent.map(({ name }) => name).join(', ')}`)}\n`);
    if (words === undefined) continue;
    const hint = `${words}\nScotty connects as your ssh does, so get this to work first: ${probe.command}`;
    findings.errors.push({
      message: `Cannot connect to ${host.label}`,
      hint,
      location: servers.get(host.server)?.location,
    });
  }
  Object.assign(findings, mask(findings));
}

function distinct(problems: Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [JSON.stringify(problem), problem])).values()];
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
