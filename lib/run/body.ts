import { onAbort, TIMED_OUT } from '../base/cancel.ts';
import { Trace } from '../bash/current-command.ts';
import { composeScript } from '../bash/script.ts';
import { findFlaw } from '../bash/syntax-check.ts';
import { readVariable, type Variable } from '../bash/variables.ts';
import type { Job, JobEnd } from '../connection/job.ts';
import type { Session } from '../connection/session.ts';
import { runOnTerminal } from '../connection/terminal-job.ts';
import type { Host } from '../plan/hosts.ts';
import type { Step } from '../plan/plan.ts';
import { toMilliseconds } from '../taskfile/attributes.ts';
import type { Attempt, Run } from './context.ts';
import type { Fault } from './events.ts';
import { JobOutput } from './job-output.ts';
import { taskParts } from './task-script.ts';
import { sendUploads } from './transfers/upload.ts';

/** `unsent` means that the connection had gone before anything ran. */
export type AttemptResult = { fault?: Fault; exported: Variable[] } | 'unsent';

/** Runs a task's uploads and body once, under its timeout. */
export async function attemptTask(run: Run, step: Step, host: Host, session: Session): Promise<AttemptResult> {
  const { timeout } = step.attributes;
  const stopper = new AbortController();
  const timer = timeout && setTimeout(() => stopper.abort(TIMED_OUT), toMilliseconds(timeout));
  const forget = onAbort(run.operator.cancel.stop, () => stopper.abort());
  const attempt = { run, step, host, session, cancel: { stop: stopper.signal, force: run.operator.cancel.force } };
  try {
    const upload = await sendUploads(attempt);
    if (!upload) return await runBody(attempt);
    if (upload.end.kind === 'unsent') return 'unsent';
    const fault = faultOf(attempt, upload.end);
    const { location, detail = fault?.detail } = upload;
    return { exported: [], fault: { exitCode: 1, ...fault, cause: asUpload(fault), location, detail } };
  } finally {
    clearTimeout(timer);
    forget();
  }
}

async function runBody(attempt: Attempt): Promise<AttemptResult> {
  const { run, step, host, cancel } = attempt;
  const { tty, export: names = [] } = step.attributes;
  const input = run.settings.passThrough;
  const inherited = run.progress.exportedTo(host.address.text, step);
  const given = [...Object.keys(run.file.secrets), ...inherited.map(({ name }) => name)];
  // A secret that the task makes is fetched like an export, so that its output can be masked.
  const fetched = [...new Set([...names, ...run.secrets.setBy(step.task.body.text, run.file.helpers, given)])];
  // Output has to pass through us to be masked, even where it would otherwise go straight to the screen.
  const onTerminal = run.secrets.areDeclared && !host.address.ssh ? 'keyboard' : 'terminal';
  const { shared, script, listing } = composeScript({
    ...taskParts(run.file, step, host, inherited),
    exports: fetched,
    preface: run.locks.prefaceFor(host),
    streams: tty ? onTerminal : input && 'fed',
  });
  const trace = new Trace(listing);
  const exported = new Map<string, Variable | undefined>();
  const output = new JobOutput(
    run,
    { task: step.task.name, host },
    {
      raw: Boolean(tty || input),
      held: !tty && fetched.some((name) => run.secrets.isSecret(name)),
      relabel: (lines) => trace.relabel(lines),
    },
  );
  const onMarker: Job['onMarker'] = (fields) => {
    if (fields[0] === 'at' && trace.note(fields)) run.emit({ type: 'command', host, command: trace.command ?? '' });
    if (fields[0] !== 'variable') return;
    const variable = readVariable(fields);
    exported.set(fields[1] ?? '', variable);
    if (variable) run.secrets.learn(variable);
  };

  const end = await send(attempt, { shared, script, input, cancel, onOutput: output.push, onMarker });
  const values = names.flatMap((name) => exported.get(name) ?? []);
  output.end(fetched.every((name) => exported.get(name)));
  if (end.kind === 'unsent') return 'unsent';
  const fault = faultOf(attempt, end);
  if (fault) return { exported: [], fault: { ...fault, ...blame(attempt, fault, trace) } };
  if (values.length === names.length) return { exported: values };
  return {
    exported: [],
    fault: { cause: 'export', exitCode: 1, detail: names.join(', '), location: step.task.location },
  };
}

function send({ run, step, host, session }: Attempt, job: Job): Promise<JobEnd> {
  const { ssh } = host.address;
  const plainly = () => session.run(job);
  if (!step.attributes.tty) return ssh ? plainly() : run.operator.lend('keyboard', plainly);
  return run.operator.lend('terminal', ssh ? () => runOnTerminal(session, ssh, job, run.secrets.areDeclared) : plainly);
}

function faultOf({ run, step }: Attempt, end: Exclude<JobEnd, { kind: 'unsent' }>): Fault | undefined {
  if (end.kind === 'lost') return { cause: 'lost', exitCode: 255 };
  if (end.kind === 'exited' && end.code === 0) return undefined;
  const mayStillRun = end.kind === 'stopped' && !end.gone;
  const { signalCode } = run.operator;
  if (signalCode) return { cause: 'interrupt', exitCode: signalCode, mayStillRun };
  if (end.kind === 'stopped') return { cause: 'timeout', exitCode: 124, detail: step.attributes.timeout, mayStillRun };
  // In a `tty` task, Ctrl+C goes to the server and never reaches us.
  return { cause: step.attributes.tty && end.code === 130 ? 'interrupt' : 'exit', exitCode: end.code };
}

/** Where a body failed. The trace knows the last command that started, which is not at fault for a syntax error. */
function blame({ run, step }: Attempt, { cause, exitCode }: Fault, { command, location }: Trace): Partial<Fault> {
  const flaw = cause === 'exit' && exitCode === 2 && findFlaw(step.task.body);
  if (flaw) return { location: flaw.location, detail: flaw.message };
  const [name = ''] = command?.split(' ') ?? [];
  const callsATask = cause === 'exit' && exitCode === 127 && name !== step.task.name && run.file.tasks.has(name);
  const detail = `${name} is a task, and a task cannot be called as a function. Use a macro, or move its body to a helper.`;
  return { command, location, ...(callsATask && { detail }) };
}

function asUpload(fault: Fault | undefined): Fault['cause'] {
  return !fault || fault.cause === 'exit' ? 'upload' : fault.cause;
}
