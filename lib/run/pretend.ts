import { commandLine } from '../base/quote.ts';
import { readableBody, readableOwnPart, readableScript, readableSharedPart } from '../bash/readable.ts';
import { sshCommand } from '../connection/ssh.ts';
import type { Host } from '../plan/hosts.ts';
import type { Roll, Step } from '../plan/plan.ts';
import { cutWaves, stepsAndRolls, stepsOfRoll } from '../plan/waves.ts';
import type { Transfer } from '../taskfile/model.ts';
import type { Run } from './context.ts';
import { describeStep, reasonToSkip, skipped } from './step-info.ts';
import { taskParts } from './task-script.ts';

/** Shows what each step would send to each host. Connects to nothing. */
export function pretend(run: Run): void {
  const { file, plan, secrets } = run;
  // Masked before they are quoted, which could change how a secret is spelt.
  run.emit({ type: 'shared-script', script: readableSharedPart(secrets.mask(file.variables), file.helpers) });
  for (const part of stepsAndRolls(plan)) {
    if ('task' in part) showStep(run, part);
    else showRoll(run, part);
  }
  for (const step of plan.rescues.flatMap(({ steps }) => steps)) showStep(run, step);
}

function showRoll(run: Run, roll: Roll): void {
  const waves = cutWaves(run.plan, roll, run.progress);
  if (waves.length === 0) for (const step of stepsOfRoll(run.plan, roll)) showStep(run, step);
  for (const { wave, steps } of waves) {
    run.emit({ type: 'wave-start', macro: roll.name, wave });
    for (const step of steps) if (step.hosts.length > 0) showStep(run, step);
  }
}

function showStep(run: Run, step: Step): void {
  const hosts = run.progress.remaining(step);
  const { uploads, downloads, body } = step.task;
  const info = { ...describeStep(step), uploads: pathsOf(uploads, run), downloads: pathsOf(downloads, run) };
  if (hosts.length > 0) run.emit({ type: 'task-start', step: info, hosts, body: readableBody(body) });
  for (const host of hosts) showScript(run, step, host);
  run.emit(skipped(info, reasonToSkip(run, step)));
}

function showScript(run: Run, step: Step, host: Host): void {
  const { secrets } = run;
  const parts = taskParts(run, step, host);
  const masked = { ...parts, variables: secrets.mask(parts.variables), context: secrets.mask(parts.context) };
  const { ssh } = host.address;
  run.emit({
    type: 'script',
    task: step.task.name,
    host,
    command: commandLine(ssh ? sshCommand(ssh) : ['bash', '-s']),
    script: readableScript(masked),
    ownPart: readableOwnPart(masked),
  });
}

/** A path that waits for an exported variable, or differs by host, is shown as it was written. */
function pathsOf(transfers: Transfer[], { file }: Run): { from: string; to: string }[] {
  return transfers.map(({ from, to, location }) => {
    try {
      return { from: file.expand(from, location), to: file.expand(to, location) };
    } catch {
      return { from, to };
    }
  });
}
