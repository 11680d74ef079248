import type { Code } from '../bash/listing.ts';
import { setsBeforeUse } from '../bash/order-of-use.ts';
import { factsOfScript, ownCode } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Variable } from '../bash/variables.ts';
import { contextVariables } from '../plan/context-variables.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import { preludesFor } from '../plan/preludes.ts';
import type { Evaluated } from '../taskfile/model.ts';
import type { Run } from './context.ts';

/** What a task is given on a host. A real run and `--pretend` both start from this. */
export function taskParts({ file, progress, secrets }: Run, step: Step, host: Host): ScriptParts {
  const exported = progress.exportedTo(host.address.text, step);
  const parts = scriptParts(file, step.task.body, exported, contextVariables(step, host, progress));
  return onHost({ ...parts, name: step.task.name, args: step.args }, file, host, secrets.names);
}

/** Adds what depends on the host: its preludes, and the secrets that it takes from this machine's environment. */
export function onHost(parts: ScriptParts, file: Evaluated, host: Host, secretNames: string[]): ScriptParts {
  const withPreludes = { ...parts, preludes: preludesFor(file, host) };
  if (!host.address.ssh || secretNames.length === 0) return withPreludes;
  const { mentions } = factsOfScript(withPreludes);
  const assigned = new Set([...parts.variables, ...parts.context].map(({ name }) => name));
  const fallbacks = secretNames.flatMap((name): Variable[] => {
    const value = process.env[name];
    if (!value || assigned.has(name) || !mentions.has(name)) return [];
    if (setsBeforeUse(name, ownCode(withPreludes), parts.helpers)) return [];
    return [{ name, value, isFallback: true }];
  });
  return { ...withPreludes, context: [...parts.context, ...fallbacks] };
}

export function scriptParts(
  { variables, helpers, hasExtglob }: Evaluated,
  body: Code,
  exported: Variable[],
  context: Record<string, string>,
): ScriptParts {
  const own = Object.entries(context).map(([name, value]) => ({ name, value, exported: true }));
  return { variables, helpers, hasExtglob, body, context: [...exported, ...own] };
}
