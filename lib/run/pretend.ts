import { commandLine } from '../base/quote.ts';
import { readableBody, readableOwnPart, readableScript, readableSharedPart } from '../bash/readable.ts';
import { sshCommand } from '../connection/ssh.ts';
import type { Host } from '../plan/hosts.ts';
import type { Roll, Step } from '../plan/plan.ts';
import { cutWaves, stepsAndRolls, stepsOfRoll } from '../plan/waves.ts';
import type { Run } from './context.ts';
import { describeStep, reasonToSkip, skipped } from './step-info.ts';
import { taskParts } from './task-script.ts';
import { describeTransfers, type Route } from './transfers/paths.ts';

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
  const routes = hosts.map((host) => describeTransfers(run, step, host));
  const uploads = distinct(routes.flatMap((route) => route.uploads));
  const downloads = distinct(routes.flatMap((route) => route.downloads));
  const info = { ...describeStep(step), uploads, downloads };
  if (hosts.length > 0) run.emit({ type: 'task-start', step: info, hosts, body: readableBody(step.task.body) });
  for (const host of hosts) showScript(run, step, host);
  run.emit(skipped(info, reasonToSkip(run, step)));
}

function showScript(run: Run, step: Step, host: Host): void {
  const { secrets } = run;
  const parts = taskParts(run, step, host);
  const { variables, context, args } = parts;
  const masked = { ...parts, ...secrets.mask({ variables, context, args }) };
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

/** Paths that are the same on every host are shown once. */
function distinct(routes: Route[]): Route[] {
  return [...new Map(routes.map((route) => [JSON.stringify(route), route])).values()];
}
