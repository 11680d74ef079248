import { commandLine } from '../base/quote.ts';
import { readableBody, readableScript } from '../bash/readable.ts';
import { sshCommand } from '../connection/ssh.ts';
import { allSteps, type Step } from '../plan/plan.ts';
import type { Run } from './context.ts';
import { describeStep, reasonToSkip, skipped } from './step.ts';
import { taskParts } from './task-script.ts';

/** Shows what each step would send to each host. Connects to nothing. */
export function pretend(run: Run): void {
  const { file, plan, progress, secrets, emit } = run;
  for (const step of allSteps(plan)) {
    const hosts = progress.remaining(step);
    const info = { ...describeStep(step), uploads: uploadsOf(step, file) };
    if (hosts.length > 0) emit({ type: 'task-start', step: info, hosts, body: readableBody(step.task.body) });
    for (const host of hosts) {
      const parts = taskParts(run, step, host);
      // Masked before they are quoted, which could change how a secret is spelt.
      const [variables, context] = [secrets.mask(parts.variables), secrets.mask(parts.context)];
      const { ssh } = host.address;
      const command = commandLine(ssh ? sshCommand(ssh) : ['bash', '-s']);
      emit({
        type: 'script',
        task: info.task,
        host,
        command,
        script: readableScript({ ...parts, variables, context }),
      });
    }
    emit(skipped(info, reasonToSkip(run, step)));
  }
}

/** A path that waits for an exported variable is shown as it was written. */
function uploadsOf({ task }: Step, file: Run['file']): { from: string; to: string }[] {
  return task.uploads.map(({ from, to, location }) => {
    try {
      return { from: file.expand(from, location), to: file.expand(to, location) };
    } catch {
      return { from, to };
    }
  });
}
