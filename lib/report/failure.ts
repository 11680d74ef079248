import { SELF } from '../base/own-command.ts';
import type { Problem } from '../base/problem.ts';
import type { Failure, RunEnd } from '../run/events.ts';
import { fit, some } from './style.ts';

const COMMAND_SHOWN = 200;

/** The report of a failed run. Hosts that failed in the same way share one entry. */
export function failureReport({ failures }: RunEnd): Problem[] {
  const groups = new Map<string, Failure[]>();
  for (const failure of failures) {
    const key = JSON.stringify({ ...failure, host: undefined });
    const group = groups.get(key) ?? [];
    group.push(failure);
    groups.set(key, group);
  }
  return [...groups.values()].map((group) => {
    const hosts = group.flatMap(({ host }) => host?.label ?? []);
    return describeFailure(group[0] as Failure, some([...new Set(hosts)], 12));
  });
}

export function describeFailure(failure: Failure, hosts = failure.host?.label ?? ''): Problem {
  const { command, location, mayStillRun } = failure;
  const [message, explanation] = wording(failure, hosts);
  const hints = [
    command && !location?.text.includes(command) && `Command: ${fit(command, COMMAND_SHOWN)}`,
    explanation,
    failure.advice,
    mayStillRun && 'It was not seen to stop, and may still be running there.',
  ];
  return { message, location, mark: command, hint: hints.filter(Boolean).join('\n') };
}

/** What the user can do next, for the end of the report. */
export function nextSteps({ withheldRescues, resumeCommand }: RunEnd): string[] {
  const rescues = withheldRescues.map(
    ({ owner, task }) => `The rescue of ${owner} was not run. Once you have checked the servers: ${SELF} run ${task}`,
  );
  return resumeCommand ? [...rescues, `To go on from the failure: ${resumeCommand}`] : rescues;
}

function wording({ task, cause, exitCode, detail }: Failure, hosts: string): [message: string, explanation?: string] {
  const on = hosts && ` on ${hosts}`;
  switch (cause) {
    case 'exit':
      return [
        `${task} failed${on} with exit code ${exitCode}`,
        [detail, exitCode === 127 && NOT_FOUND].filter(Boolean).join('\n'),
      ];
    case 'timeout':
      return [`${task} timed out${on} after ${detail} (exit code ${exitCode})`];
    case 'interrupt':
      return [hosts ? `${task} was interrupted${on}` : `Interrupted at ${task}`];
    case 'lost':
      return [`The connection to ${hosts} was lost during ${task}: its outcome is unknown`, LOST];
    case 'unreachable':
      return [`Cannot connect to ${hosts}, so ${task} did not run there`, `${detail}\n${UNREACHABLE}`];
    case 'lock-lost':
      return [`The connection that held the lock on ${detail} was lost, so the run stopped at ${task}`];
    case 'hook':
      return [`${task} was not run, because the @before hook failed: ${detail}`];
    case 'upload':
      return [`An upload failed${on}, so ${task} was not run there`, detail];
    case 'download':
      return [`${task} ran${on}, but a download from there failed`, detail];
    case 'export':
      return [
        `${task} ended${on} without handing over ${detail}`,
        'It may have replaced the DEBUG trap or closed descriptor 187.',
      ];
  }
}

const NOT_FOUND =
  'A command was not found. A non-interactive shell may have a shorter PATH than your login has: use the full path, or add to PATH in the task.';
const LOST = 'The task was left to finish there and was not tried again.\nCheck the server before you run it again.';
const UNREACHABLE = `To try every server: ${SELF} doctor`;
