import { type Bytes, toDisplayText } from '../base/bytes.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import { tell } from '../bash/tell.ts';
import type { Job, JobEnd, Stream } from '../connection/job.ts';
import { runOnTerminal } from '../connection/terminal-job.ts';
import { adviceOnLocalValues, blame, type ServerEnvironment } from './blame.ts';
import type { Attempt, AttemptResult } from './context.ts';
import type { Failure } from './events.ts';
import { failureOf } from './job-failure.ts';
import { JobOutput } from './job-output.ts';
import { unsentVariables, warnOfUnsent } from './local-variables.ts';
import { SudoWatch } from './sudo.ts';
import { taskParts } from './task-script.ts';
import { runTraced, type ScriptRequest, type ScriptResult } from './traced-script.ts';
import { guardsAgainstProse } from './transfers/download/prose-guard.ts';

const LAST_WORDS_KEPT = 2_000;
const TELL_ENVIRONMENT = tell('environment', '"${HOME-}"', '"${PATH-}"');

/** Runs a task's body on its host, after its preludes, and takes its exports. */
export async function runBody(attempt: Attempt): Promise<AttemptResult> {
  const { run, step, host, cancel } = attempt;
  const sudo = new SudoWatch(attempt);
  const parts = partsOf(attempt, sudo);
  let server: ServerEnvironment = {};
  let lastWords = '';
  const result = await runTraced({
    parts,
    file: run.file,
    secrets: run.secrets,
    input: run.settings.input,
    cancel,
    send: (job) => send(attempt, job),
    openOutput: outputOf(attempt, (stream, bytes) => {
      sudo.noteOutput(bytes);
      if (stream === 'stderr' && lastWords.length < LAST_WORDS_KEPT) lastWords += bytes;
    }),
    onCommand(command) {
      if (!/^exit\b/.test(command)) lastWords = '';
      run.emit({ type: 'command', host, command });
    },
    onMarker(marker) {
      if (marker.kind === 'sudo') sudo.note(marker.news);
      if (marker.kind === 'unset') warnOfUnsent(marker.name, attempt, parts);
      if (marker.kind === 'environment') server = marker;
    },
  });
  const { end, trace, isInPreludes } = result;
  if (end.kind === 'unsent') return 'unsent';

  const ownFailure = failureOf(attempt, end);
  const leftInPrelude: Failure = { task: step.task.name, host, cause: 'exit', exitCode: 1 };
  const failure = ownFailure ?? (isInPreludes ? leftInPrelude : undefined);
  const ofSudo = failure?.cause === 'exit' ? sudo.explain() : undefined;
  if (!ofSudo?.isFinal) sudo.warnIfWrong();
  if (!failure) return exportsOf(attempt, result);

  const advice = [
    isInPreludes && adviceOnPrelude(step.task.name, ownFailure, result),
    ofSudo?.advice ?? (ownFailure?.cause === 'exit' && host.address.ssh && adviceOnLocalValues(parts, server)),
  ];
  const explanation = { ...ofSudo, advice: advice.filter(Boolean).join('\n') || undefined };
  return {
    exported: [],
    failure: { ...failure, ...blame(attempt, failure, trace, toDisplayText(lastWords)), ...explanation },
  };
}

function partsOf(attempt: Attempt, sudo: SudoWatch): ScriptParts {
  const { run, step, host } = attempt;
  const parts = taskParts(run, step, host);
  const hasLocalValues = host.address.ssh && parts.variables.some(({ localOrigin }) => localOrigin);
  return {
    ...parts,
    exports: step.attributes.export,
    // The command of `exec` is in no file, and its `$NAME` is meant for the server.
    expected: host.address.ssh && step.task.location ? unsentVariables(parts) : [],
    preface: [run.locks.prefaceFor(host), hasLocalValues && TELL_ENVIRONMENT, ...guardsAgainstProse(step.task, parts)]
      .filter(Boolean)
      .join('\n'),
    sudo: sudo.password,
    streams: streamsOf(attempt),
  };
}

function streamsOf({ run, step, host }: Attempt): ScriptParts['streams'] {
  if (!step.attributes.tty) return run.settings.input && 'fed';
  // Output has to pass through us to be masked, even where it would otherwise go straight to the screen.
  return run.secrets.areDeclared && !host.address.ssh ? 'keyboard' : 'terminal';
}

function send({ run, step, host, session }: Attempt, job: Job): Promise<JobEnd> {
  const { ssh } = host.address;
  const plainly = () => session.run(job);
  if (!step.attributes.tty) return ssh ? plainly() : run.operator.lend('keyboard', plainly);
  return run.operator.lend('terminal', ssh ? () => runOnTerminal(session, ssh, job, run.secrets.areDeclared) : plainly);
}

function outputOf(
  { run, step, host }: Attempt,
  watch: (stream: Stream, bytes: Bytes) => void,
): ScriptRequest['openOutput'] {
  const { tty } = step.attributes;
  return ({ held, relabel }) => {
    const style = { raw: tty || run.settings.isRaw, held: held && !tty, relabel };
    const output = new JobOutput(run, { task: step.task.name, host }, style);
    return {
      push(stream, bytes) {
        watch(stream, bytes);
        return output.push(stream, bytes);
      },
      release: () => output.release(),
      end: (secretsAreKnown) => output.end(secretsAreKnown),
    };
  };
}

function exportsOf({ step, host }: Attempt, result: ScriptResult): AttemptResult {
  const { name: task, location } = step.task;
  const names = step.attributes.export ?? [];
  const exported = names.flatMap((name) => result.exported.get(name) ?? []);
  if (exported.length === names.length) return { exported };
  return { exported: [], failure: { task, host, cause: 'export', exitCode: 1, detail: names.join(', '), location } };
}

function adviceOnPrelude(task: string, failure: Failure | undefined, { trace }: ScriptResult): string | undefined {
  if (!failure)
    return `A @prelude ended the script here, so ${task} was not run. To leave a prelude early, use return.`;
  // After any other end, the marker may just not have arrived.
  if (failure.cause !== 'exit' || !trace.location) return undefined;
  return `This is in a @prelude, so ${task} was not run.`;
}
