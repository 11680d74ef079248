import type { Host } from './hosts.ts';
import type { Step } from './plan.ts';
import type { Progress } from './progress.ts';

/** The variables that tell a task, and the paths of its transfers, where in the run they are. */
export function contextVariables(step: Step, host: Host, progress: Progress): Record<string, string> {
  const address = host.address.text;
  return {
    SCOTTY_TASK: step.task.name,
    SCOTTY_SERVER: host.server,
    SCOTTY_HOST: address,
    ENVOY_HOST: address,
    ...batchVariable(progress.batchOf(step, host)),
  };
}

/** `SCOTTY_BATCH`, which exists only within a roll. */
export function batchVariable(addresses: string[] | undefined): Record<string, string> {
  return addresses ? { SCOTTY_BATCH: addresses.join(' ') } : {};
}
