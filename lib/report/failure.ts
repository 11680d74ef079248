import { FD } from '../base/descriptors.ts';
import { MAX_HOSTS } from '../base/limits.ts';
import { SELF } from '../base/own-command.ts';
import type { Problem } from '../base/problem.ts';
import { hostName } from '../plan/hosts.ts';
import type { Failure, RunEnd } from '../run/events.ts';
import { output } from './output.ts';
import { showProblem } from './problem.ts';
import type { Recap } from './recap.ts';
import { fit, lineWidthOn, listUpTo, oneLine, styleFor } from './style.ts';

const COMMAND_SHOWN = 200;
const HOSTS_IN_A_MESSAGE = 3;
const HOSTS_LISTED = 30;

/** The end of a failed run, on stderr: what went wrong, what the rescues did, and how to go on. */
export function showFailures(end: RunEnd, { recap, annotate }: { recap?: Recap; annotate?: boolean }): void {
  for (const group of groupAlike(end.failures)) {
    output.write('\n', 'stderr');
    showProblem(describeGroup(group), group[0]?.cause === 'interrupt' ? 'interrupt' : 'error', annotate);
  }
  const rescues = end.failures.length > 0 ? (recap?.rescues(styleFor('stderr')) ?? []) : [];
  if (rescues.length > 0) output.write(`\n${rescues.join('\n')}\n`, 'stderr');
  const steps = nextSteps(end);
  // On a narrow terminal a command gets a line of its own, so that it is easy to copy.
  const lines = steps
    .map(oneLine)
    .map((line) => (line.length > lineWidthOn('stderr') ? line.replace(`: ${SELF} `, `:\n${SELF} `) : line));
  if (lines.length > 0) output.write(`\n${lines.join('\n')}\n`, 'stderr');
}

/** Hosts that failed in the same way share one entry. */
function groupAlike(failures: Failure[]): Failure[][] {
  const groups = new Map<string, Failure[]>();
  for (const failure of failures) {
    const key = JSON.stringify(withoutHost(failure));
    const group = groups.get(key) ?? [];
    group.push(failure);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** Many hosts are counted in the message and named below it, so that the message can be read at a glance. */
function describeGroup(group: Failure[]): Problem {
  const [first] = group as [Failure];
  const inFileOrder = group.flatMap(({ host }) => host ?? []).sort((a, b) => a.id - b.id);
  const hosts = [...new Set(inFileOrder.map(({ label }) => label))];
  if (hosts.length <= HOSTS_IN_A_MESSAGE) return describeFailure(first, hosts.join(', '));
  const problem = describeFailure(first, `${hosts.length} hosts`);
  // Hosts that --skip-unreachable left out are all named, since somebody has to repair each.
  const names = listUpTo(hosts, first.others === 'went on' ? MAX_HOSTS : HOSTS_LISTED);
  return { ...problem, hint: `The hosts: ${names}\n${problem.hint}`.trimEnd() };
}

/** A failure without the host's name and port, also in ssh's message, so that alike failures compare as equal. */
function withoutHost(failure: Failure): object {
  const { host, cause, detail = '', task, others } = failure;
  const named = host ? detail.replaceAll(host.address.text, '').replaceAll(hostName(host.address), '') : detail;
  const hostInSshMessage = /(?<=host|by|to) \S* port \d+|(?<=hostname) \S*|\S*(?=: Permission denied)/g;
  return {
    ...failure,
    host: undefined,
    task: others === 'went on' ? '' : task,
    detail: cause === 'unreachable' ? detail.replace(hostInSshMessage, '') : named,
  };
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
function nextSteps({ failures, withheldRescues, resumeCommand }: RunEnd): string[] {
  const rescues = withheldRescues.map(({ owner, task, hosts = [], command }) => {
    const remedy = command ? `: ${command}` : `, do what ${task} does on ${listUpTo(hosts, HOSTS_LISTED)}.`;
    return `The rescue of ${owner} was not run. Once you have checked the servers${remedy}`;
  });
  return resumeCommand ? [...rescues, `${invitationToResume(failures)}: ${resumeCommand}`] : rescues;
}

function invitationToResume(failures: Failure[]): string {
  if (failures.every(({ cause }) => cause === 'interrupt')) return 'To go on from there';
  return failures.every(({ others }) => others === 'went on') ? 'Once they are back' : 'To go on from the failure';
}

function wording(failure: Failure, hosts: string): [message: string, explanation?: string] {
  const { task, cause, exitCode, detail } = failure;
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
      return unreachableWording(failure, hosts);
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
        `It may have closed descriptor ${FD.MARKERS}, or run exec from a file that it sourced.`,
      ];
  }
}

function unreachableWording({ task, detail, others }: Failure, hosts: string): [message: string, explanation: string] {
  const opening = `Cannot connect to ${hosts}`;
  const explanation = `${detail}\n${UNREACHABLE}`;
  switch (others) {
    case 'held back':
      return [`${opening}, so ${task} started on no host`, `${explanation}\n${SKIP_THEM}`];
    case 'wave held back':
      return [`${opening}, so ${task} started on no host of this wave`, `${explanation}\n${SKIP_THEM}`];
    case 'none left':
      return [`${opening}, so ${task} has no host left to run on`, explanation];
    case 'went on':
      return [`${opening}, which --skip-unreachable left out`, explanation];
    default:
      return [`${opening}, so ${task} did not run there`, explanation];
  }
}

const SKIP_THEM = 'To go on without the hosts that are down, add --skip-unreachable.';
const NOT_FOUND =
  'A command was not found. A non-interactive shell may have a shorter PATH than your login has: use the full path, or add to PATH in the task or in a @prelude.';
const LOST = 'The task was left to finish there and was not tried again.\nCheck the server before you run it again.';
const UNREACHABLE = `To try every server: ${SELF} doctor`;
