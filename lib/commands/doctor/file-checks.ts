import { collecting, type Problem } from '../../base/problem.ts';
import { factsOf } from '../../bash/facts.ts';
import { findSyntaxProblem, swallowsCommands } from '../../bash/syntax-check.ts';
import { uncheckedCdWarnings } from '../../bash/unchecked-cd.ts';
import { distinctHosts, type Host, HostResolver, withinLimit } from '../../plan/hosts.ts';
import { makePlan } from '../../plan/make-plan.ts';
import { variablesIn } from '../../taskfile/annotated/expand.ts';
import type { Definitions, Taskfile } from '../../taskfile/model.ts';
import { notDefined } from '../../taskfile/not-defined.ts';
import { type Option, type OptionValue, variableOf } from '../../taskfile/options.ts';

export interface Findings {
  errors: Problem[];
  warnings: Problem[];
}

export function checkOptions(values: OptionValue[], options: Option[], { warnings }: Findings): void {
  for (const { name } of values.filter(({ source }) => source === 'environment')) {
    warnings.push({
      message: `--${name} is being filled from ${variableOf(name)} in the environment`,
      hint: `If that is not meant, unset ${variableOf(name)} or rename the option.`,
      location: options.find((option) => option.name === name)?.location,
      mark: name,
    });
  }
}

/** The missing option that could be behind a problem, because its line or the top level reads it. */
export function lackedOption({ location }: Problem, { topLevel }: Taskfile, missing: Problem[]): Problem | undefined {
  const read = [...variablesIn(location?.text ?? ''), ...factsOf(topLevel).reads];
  // A Blade file may also spell --release-name as $releaseName.
  const plain = (name: string) => name.replace(/[-_]/g, '').toLowerCase();
  return missing.find(({ mark = '' }) => read.some((name) => plain(name) === plain(mark)));
}

/**
 * Checks that every target could be planned, and gives the hosts of all the servers.
 * An address that comes to nothing may only be waiting for one of the `missing` options.
 */
export function checkDefinitions(
  taskfile: Taskfile,
  definitions: Definitions,
  findings: Findings,
  missing: Problem[],
): Host[] {
  const { servers, tasks, macros } = definitions;
  const resolver = new HostResolver(definitions);
  const found: Problem[] = [];
  const hosts = [...servers.keys()].flatMap((name) => collecting(found, () => resolver.hostsOf([name])) ?? []);
  if (tasks.size === 0)
    found.push({ message: 'The file has no tasks', hint: 'For an example: scotty init, in an empty folder.' });

  // Planning stops at a target's first fault, so names are checked one by one as well.
  const names = [...macros.keys(), ...tasks.keys()];
  for (const { name, location } of [...macros.values()].flatMap(({ steps }) => steps)) {
    if (!macros.has(name) && !tasks.has(name)) found.push(...notDefined(name, names, location).problems);
  }
  const planned = new Set<string>();
  let hasRemoteTasks = false;
  for (const name of names) {
    // A task without `on` is in order if a macro gives it servers.
    if (planned.has(name) && !tasks.get(name)?.attributes.on) continue;
    const plan = collecting(found, () => makePlan(definitions, [name]));
    for (const { task } of plan?.steps ?? []) planned.add(task.name);
    hasRemoteTasks ||= Boolean(plan?.hosts.some(({ address }) => address.ssh));
  }
  for (const { attributes, location, body } of tasks.values()) {
    const problem = findSyntaxProblem(body);
    if (problem) (swallowsCommands(body) ? findings.errors : findings.warnings).push(problem);
    for (const server of attributes.on ?? []) collecting(found, () => resolver.hostsOf([server], location));
  }

  for (const problem of found) {
    const awaitsAFlag = problem.empty === 'hosts' && problem.location?.text.includes('$');
    const awaitsAnOption = problem.empty === 'value' && lackedOption(problem, taskfile, missing);
    (awaitsAFlag || awaitsAnOption ? findings.warnings : findings.errors).push(problem);
  }
  const bodies = [...tasks.values(), ...(definitions.preludes ?? [])].map(({ body }) => body);
  const ownHelpers = (definitions.helpers ?? []).map(({ code }) => code).filter((code) => code.locate(0));
  findings.warnings.push(
    ...[...bodies, ...ownHelpers].flatMap(uncheckedCdWarnings),
    ...(definitions.doctorWarnings ?? []),
  );
  if (hasRemoteTasks) findings.warnings.push(...taskfile.remoteWarnings());
  if (servers.size === 0 && tasks.size > 0)
    findings.warnings.push({ message: 'The file names no server, so nothing runs anywhere but here' });
  return collecting(findings.errors, () => withinLimit(distinctHosts(hosts))) ?? [];
}
