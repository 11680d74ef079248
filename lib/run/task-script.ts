import type { Code } from '../bash/listing.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Variable } from '../bash/variables.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import type { Evaluated } from '../taskfile/model.ts';

/** What a task is given on a host. A real run and `--pretend` both start from this. */
export function taskParts(file: Evaluated, { task }: Step, host: Host, exported: Variable[]): ScriptParts {
  const { text } = host.address;
  const context = { SCOTTY_TASK: task.name, SCOTTY_SERVER: host.server, SCOTTY_HOST: text, ENVOY_HOST: text };
  return scriptParts(file, task.body, exported, context);
}

export function scriptParts(
  { variables, helpers }: Evaluated,
  body: Code,
  exported: Variable[],
  context: Record<string, string>,
): ScriptParts {
  const own = Object.entries(context).map(([name, value]) => ({ name, value, exported: true }));
  return { variables, helpers, body, context: [...exported, ...own] };
}
