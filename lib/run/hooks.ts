import type { Cancel } from '../base/cancel.ts';
import type { Problem } from '../base/problem.ts';
import type { Code } from '../bash/listing.ts';
import { batchVariable } from '../plan/context-variables.ts';
import { LOCAL_HOST } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import type { Hook, HookKind } from '../taskfile/model.ts';
import type { Run } from './context.ts';
import type { Failure } from './events.ts';
import { JobOutput } from './job-output.ts';
import { scriptParts } from './task-script.ts';
import { runTraced } from './traced-script.ts';

/** Why hooks are being run. */
interface HookEvent {
  kind: HookKind;
  task: string;
  exitCode: number;
  /** The step that a `@before` or `@after` hook stands beside. */
  step?: Step;
}

type HookFailure = { exitCode: number; problem: Problem } | undefined;

/** Runs the hooks of one kind. A failed `@before` comes back as a failure; any other is only a warning. */
export async function runHooks(
  run: Run,
  event: HookEvent,
  applies: (hook: Hook) => boolean = () => true,
): Promise<Failure | undefined> {
  const { kind, task } = event;
  for (const hook of run.file.hooks) {
    if (hook.kind !== kind || !applies(hook)) continue;
    const cancel = kind === 'before' || kind === 'after' ? run.operator.cancel : run.operator.nextCancel();
    const failure = await run.operator.lend('keyboard', () =>
      'body' in hook ? runScript(run, hook.body, event, cancel) : runCallback(run, hook, event, cancel),
    );
    run.connections.noteTaskRan();
    if (!failure) continue;
    const { message, location } = failure.problem;
    if (kind === 'before') return { task, cause: 'hook', exitCode: failure.exitCode, detail: message, location };
    run.emit({ type: 'warning', problem: { ...failure.problem, message: `The @${kind} hook failed: ${message}` } });
  }
  return undefined;
}

async function runScript(
  run: Run,
  body: Code,
  { kind, task, exitCode, step }: HookEvent,
  cancel: Cancel,
): Promise<HookFailure> {
  const context = {
    SCOTTY_TARGET: run.plan.targets.join(' '),
    SCOTTY_TASK: task,
    SCOTTY_EXIT_CODE: `${exitCode}`,
    ...batchVariable(step && run.progress.batchOf(step)),
  };
  const { address } = LOCAL_HOST;
  const parts = scriptParts(run.file, body, run.progress.exportedTo(address.text, undefined, step), context);
  // Bash 3.2 cannot start another job once a second Ctrl+C has reached it.
  const needsNewBash = Boolean(run.operator.signalCode);
  const { session } = await run.connections.get(address, needsNewBash);
  const { end, trace } = await runTraced({
    parts,
    file: run.file,
    secrets: run.secrets,
    cancel,
    send: async (job) => session?.run(job) ?? { kind: 'unsent' },
    openOutput: (style) => new JobOutput(run, { task, host: LOCAL_HOST, hook: kind }, style),
  });
  if (end.kind === 'exited' && end.code === 0) return undefined;
  const message = end.kind === 'exited' ? `exit code ${end.code}` : 'it was stopped';
  const problem = { message, location: trace.location, mark: trace.command };
  return { exitCode: end.kind === 'exited' ? end.code : 1, problem };
}

async function runCallback(
  run: Run,
  hook: Exclude<Hook, { body: Code }>,
  event: HookEvent,
  cancel: Cancel,
): Promise<HookFailure> {
  const output = new JobOutput(run, { task: event.task, host: LOCAL_HOST, hook: event.kind });
  const problem = await hook.call({
    ...event,
    cancel,
    print: (bytes) => output.push('stdout', bytes),
    warn: (warning) => run.emit({ type: 'warning', problem: warning }),
  });
  output.end();
  return problem && { exitCode: 1, problem };
}
