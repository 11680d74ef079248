import type { Code } from '../bash/listing.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Variable } from '../bash/variables.ts';
import { contextVariables } from '../plan/context-variables.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import type { Evaluated } from '../taskfile/model.ts';
import type { Run } from './context.ts';

/** What a task is given on a host. A real run and `--pretend` both start from this. */
export function taskParts({ file, progress }: Run, step: Step, host: Host): ScriptParts {
  const exported = progress.exportedTo(host.address.text, step);
  return scriptParts(file, step.task.body, exported, contextVariables(step, host, progress));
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
