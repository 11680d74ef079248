import { Trace } from '../bash/current-command.ts';
import { composeScript } from '../bash/script.ts';
import { findSyntaxProblem } from '../bash/syntax-check.ts';
import { readVariable, type Variable } from '../bash/variables.ts';
import type { Job, JobEnd } from '../connection/job.ts';
import { runOnTerminal } from '../connection/terminal-job.ts';
import type { Attempt, AttemptResult } from './context.ts';
import type { Failure } from './events.ts';
import { failureOf } from './job-failure.ts';
import { JobOutput } from './job-output.ts';
import { taskParts } from './task-script.ts';

/** Runs a task's body on its host, and takes its exports. */
export async function runBody(attempt: Attempt): Promise<AttemptResult> {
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
    ...taskParts(run, step, host),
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
  const failure = failureOf(attempt, end);
  if (failure) return { exported: [], failure: { ...failure, ...blame(attempt, failure, trace) } };
  if (values.length === names.length) return { exported: values };
  const { name: task, location } = step.task;
  return {
    exported: [],
    failure: { task, host, cause: 'export', exitCode: 1, detail: names.join(', '), location },
  };
}

function send({ run, step, host, session }: Attempt, job: Job): Promise<JobEnd> {
  const { ssh } = host.address;
  const plainly = () => session.run(job);
  if (!step.attributes.tty) return ssh ? plainly() : run.operator.lend('keyboard', plainly);
  return run.operator.lend('terminal', ssh ? () => runOnTerminal(session, ssh, job, run.secrets.areDeclared) : plainly);
}

/** Where a body failed. The trace knows the last command that started, which is not at fault for a syntax error. */
function blame({ run, step }: Attempt, { cause, exitCode }: Failure, { command, location }: Trace): Partial<Failure> {
  const syntax = cause === 'exit' && exitCode === 2 && findSyntaxProblem(step.task.body);
  if (syntax) return { location: syntax.location, detail: syntax.message };
  const [name = ''] = command?.split(' ') ?? [];
  const callsATask = cause === 'exit' && exitCode === 127 && name !== step.task.name && run.file.tasks.has(name);
  const detail = `${name} is a task, and a task cannot be called as a function. Use a macro, or move its body to a helper.`;
  return { command, location, ...(callsATask && { detail }) };
}
