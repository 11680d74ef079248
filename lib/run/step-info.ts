import type { Step } from '../plan/plan.ts';
import type { Transfer } from '../taskfile/model.ts';
import type { Run } from './context.ts';
import type { RunEvent, StepInfo } from './events.ts';

export function describeStep({ task, attributes, index, rescues, args, wave }: Step): StepInfo {
  const paths = ({ from, to }: Transfer) => ({ from, to });
  return {
    task: task.name,
    number: index === undefined ? undefined : index + 1,
    rescues,
    attributes,
    uploads: task.uploads.map(paths),
    downloads: task.downloads.map(paths),
    args,
    wave: wave && { number: wave.number, count: wave.count },
  };
}

/** Why a step has no host to run on, if it has none. */
export function reasonToSkip({ progress }: Run, step: Step): string | undefined {
  if (step.hosts.length === 0) return 'no host is left by --only or --except';
  if (progress.unfinished(step).length === 0) return 'finished before';
  return progress.remaining(step).length === 0 ? 'its hosts cannot be reached' : undefined;
}

export function skipped(step: StepInfo, note = ''): RunEvent {
  return { type: 'task-end', step, status: 'skipped', exitCode: null, durationMs: 0, note };
}
