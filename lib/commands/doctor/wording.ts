import type { Problem } from '../../base/problem.ts';
import { formatProblem } from '../../report/problem.ts';
import { counted, duration, oneLine, type Style } from '../../report/style.ts';
import type { Definitions } from '../../taskfile/model.ts';
import type { Findings } from './file-checks.ts';
import type { Probe, Tool } from './machine-checks.ts';
import type { TaskCheck } from './task-checks.ts';

export function describeTools(tools: Tool[], style: Style): string {
  const lines = tools.map(
    ({ name, version }) => `  ${mark(Boolean(version), style)} ${name} ${version ?? 'not found'}\n`,
  );
  return `${style.bold('This machine')}\n${lines.join('')}`;
}

export function describeFile(
  path: string,
  { tasks, macros, servers }: Definitions,
  isGood: boolean,
  style: Style,
): string {
  const counts = [counted(tasks.size, 'task'), counted(macros.size, 'macro'), counted(servers.size, 'server')];
  return `\n${style.bold(oneLine(path))}\n  ${mark(isGood, style)} ${counts.join(', ')}\n`;
}

export function describeProbes(probes: Probe[], style: Style): string {
  const lines = probes.flatMap(({ host, milliseconds, tools, reason }) => {
    const outcome = reason === undefined ? `connected in ${duration(milliseconds)}` : 'no connection';
    const how = host.address.ssh ? `${host.address.text}, ${outcome}` : 'this machine';
    const found = tools.flatMap(({ name, version }) => (version ? `${name} ${version}` : [])).join(', ');
    const absent = tools.flatMap(({ name, version }) => (version ? [] : name)).join(', ');
    return [
      `  ${mark(reason === undefined, style)} ${oneLine(host.label)}  ${style.dim(oneLine(how))}\n`,
      found && `    ${oneLine(found)}\n`,
      absent && `    ${style.dim(`note: no ${absent}`)}\n`,
    ];
  });
  return probes.length > 0 ? `\n${style.bold('Servers')}\n${lines.join('')}` : '';
}

export function describeChecks(checks: TaskCheck[], style: Style): string {
  const lines = checks.map(({ task, isGood }) => `  ${mark(isGood, style)} ${oneLine(task)}\n`);
  return checks.length > 0 ? `\n${style.bold('Checks')}\n${lines.join('')}` : '';
}

export function describeFindings(findings: Findings, style: Style): string {
  const errors = distinct(findings.errors);
  const warnings = distinct(findings.warnings);
  const tally = `${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}.`;
  const blocks = [
    ...warnings.map((problem) => formatProblem(problem, 'warning', style)),
    ...errors.map((problem) => formatProblem(problem, 'error', style)),
    `${errors.length > 0 ? style.red(tally) : style.green(warnings.length > 0 ? tally : 'All is well.')}\n`,
  ];
  return blocks.map((block) => `\n${block}`).join('');
}

function mark(isGood: boolean, { green, red }: Style): string {
  return isGood ? green('✓') : red('✗');
}

function distinct(problems: Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [JSON.stringify(problem), problem])).values()];
}
