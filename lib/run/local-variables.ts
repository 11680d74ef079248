// People expect the environment of a CI job to reach the server. It does not, and an empty `$IMAGE_TAG` is no error.
import type { Problem } from '../base/problem.ts';
import { factsOf } from '../bash/facts.ts';
import { whereRead } from '../bash/order-of-use.ts';
import { belongsToMachine } from '../bash/reserved-names.ts';
import { factsOfScript } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Attempt } from './context.ts';

/** The variables of this machine's environment that a script reads, and that nothing in the file gives a value. */
export function unsentVariables(parts: ScriptParts): string[] {
  const inBody = factsOf(parts.body.text, parts.helpers);
  // What the task itself loads cannot be looked at before it starts.
  if (inBody.sources || inBody.uses.has('computed-declaration')) return [];
  const { reads, hasDefault, assigns, locals } = factsOfScript(parts);
  const given = new Set([...parts.variables, ...parts.context].map(({ name }) => name));
  const isProvided = (name: string) => [given, hasDefault, assigns, locals].some((names) => names.has(name));
  const isLocal = (name: string) => /^[A-Za-z]/.test(name) && Object.hasOwn(process.env, name) && process.env[name];
  return [...reads].filter((name) => isLocal(name) && !belongsToMachine(name) && !isProvided(name));
}

/** For such a variable that the server turned out to lack, even after the preludes. Warns once in a run. */
export function warnOfUnsent(name: string, { run, step, host }: Attempt, parts: ScriptParts): void {
  if (run.unsentVariables.has(name)) return;
  run.unsentVariables.add(name);
  const option = name.toLowerCase().replaceAll('_', '-');
  const location = whereRead(name, [parts.body, ...(parts.preludes ?? [])], parts.helpers);
  const remedy = location?.file.endsWith('.php')
    ? `write {{ getenv('${name}') }}, or declare an @option`
    : `declare "# @option ${option}=", or "# @secret ${name}"`;
  const problem: Problem = {
    message: `${step.task.name} reads $${name}, which is set on this machine but empty on ${host.label}`,
    hint: `Your environment does not reach a server. To send it, ${remedy}.`,
    location,
    mark: name,
  };
  run.emit({ type: 'warning', problem });
}
