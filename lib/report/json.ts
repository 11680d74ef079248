import { toBytes, toDisplayText } from '../base/bytes.ts';
import type { Problem } from '../base/problem.ts';
import { addressesOf, type Host } from '../plan/hosts.ts';
import type { Failure, Reporter, RunEvent } from '../run/events.ts';
import { describeFailure, showFailures } from './failure.ts';
import { output } from './output.ts';
import { showProblem } from './problem.ts';

/** One object a line on stdout. docs/json.md lists the fields, which later releases must keep. */
export function jsonView(): Reporter {
  return (event) => {
    if (event.type === 'output') {
      const { task, host, hook } = event.origin;
      const start = JSON.stringify({ event: 'output', task, ...where(host), hook, stream: event.stream }).slice(0, -1);
      const lines = toDisplayText(event.lines).slice(0, -1).split('\n');
      return write(lines.map((line) => `${start},"text":${JSON.stringify(line)}}\n`).join(''));
    }
    const fields = fieldsOf(event);
    if (fields) writeJson({ event: event.type, ...fields });
    if (event.type === 'raw') output.writeUntouched(event.bytes, 'stderr');
    if (event.type === 'login-waiting') output.write(`${event.sshOutput}\n`, 'stderr');
    if (event.type === 'warning') showProblem(event.problem, 'warning', false);
    if (event.type === 'run-end') showFailures(event, { annotate: false });
  };
}

/** The only event of a run that was refused. */
export function writeRefusal(problems: Problem[], exitCode: number): void {
  writeJson({ event: 'run-end', exitCode, durationMs: 0, failures: [], errors: problems.map(problemFields) });
}

export function writeJson(data: object): void {
  write(`${JSON.stringify(data)}\n`);
}

/** GitHub Actions obeys `##[` even in the middle of a line. The escape means the same to a JSON reader. */
function write(json: string): void {
  output.writeUntouched(toBytes(json.replaceAll('##[', '##\\u005b')));
}

function fieldsOf(event: RunEvent): object | undefined {
  switch (event.type) {
    case 'run-start': {
      const { targets, file, steps, options, locks, mode } = event;
      return { targets, file, steps: steps.length, hosts: addressesOf(event.hosts), options, locks, mode };
    }
    case 'task-start': {
      const { task, number: step, rescues, attributes, uploads, downloads, args, wave } = event.step;
      const servers = [...new Set(event.hosts.map(({ server }) => server))];
      const hosts = addressesOf(event.hosts);
      return {
        task,
        step,
        wave: wave?.number,
        rescues,
        hosts,
        servers,
        attributes,
        args,
        uploads,
        downloads,
        body: event.body,
      };
    }
    case 'wave-start': {
      const { number: wave, count: waves, hosts } = event.wave;
      return { macro: event.macro, wave, waves, hosts: addressesOf(hosts) };
    }
    case 'roll-end':
      return { macro: event.macro, counts: event.counts };
    case 'left-out':
      return { hosts: addressesOf(event.hosts) };
    case 'transfer': {
      const { task, host, direction, from, to, bytes, files, changed, wireBytes, deleted, durationMs } = event;
      const figures = { bytes, files, changed, wireBytes, deleted, durationMs };
      return event.isDone ? { task, ...where(host), direction, from, to, ...figures } : undefined;
    }
    case 'script':
      return { task: event.task, ...where(event.host), command: event.command, script: event.script };
    case 'host-end': {
      const { task, host, failure, durationMs, willRetry } = event;
      const result = failure ? { status: 'failed', ...failureFields(failure) } : { status: 'ok', exitCode: 0 };
      return { task, ...where(host), ...result, durationMs, willRetry };
    }
    case 'task-end': {
      const { step, status, exitCode, durationMs, counts } = event;
      const { task, number, wave, rescues } = step;
      return { task, step: number, wave: wave?.number, rescues, status, exitCode, durationMs, counts };
    }
    case 'warning':
      return problemFields(event.problem);
    case 'run-end': {
      const { exitCode, durationMs, failures, withheldRescues, resumeCommand: resume } = event;
      return { exitCode, durationMs, failures: failures.map(failureFields), withheldRescues, resume };
    }
    default:
      return undefined;
  }
}

function where(host: Host | undefined): object {
  return { server: host?.server, host: host?.address.text };
}

function failureFields(failure: Failure): object {
  const { task, host, cause, exitCode, command } = failure;
  return { task, ...where(host), cause, exitCode, command, ...problemFields(describeFailure(failure)) };
}

function problemFields({ message, hint, location }: Problem): object {
  return { message, hint: hint || undefined, file: location?.file, line: location?.line };
}
