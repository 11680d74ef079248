import type { Bytes } from '../base/bytes.ts';
import { toText } from '../base/bytes.ts';
import { Trace } from '../bash/current-command.ts';
import { withHelpersUsed } from '../bash/helpers.ts';
import { composeScript } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import { readVariable, type Variable } from '../bash/variables.ts';
import type { Job, JobEnd, Stream } from '../connection/job.ts';
import { runOnTerminal } from '../connection/terminal-job.ts';
import { adviceOnLocalValues, blame } from './blame.ts';
import type { Attempt, AttemptResult } from './context.ts';
import type { Failure } from './events.ts';
import { failureOf } from './job-failure.ts';
import { JobOutput } from './job-output.ts';
import { SudoWatch } from './sudo.ts';
import { taskParts } from './task-script.ts';

const TELL_ENVIRONMENT = '__scotty_tell environment "${HOME-}" "${PATH-}" >&187';

/** Runs a task's body on its host, after its preludes, and takes its exports. */
export async function runBody(attempt: Attempt): Promise<AttemptResult> {
  const body = new BodyJob(attempt);
  const end = await send(attempt, body.job);
  body.endOutput();
  return end.kind === 'unsent' ? 'unsent' : body.resultOf(end);
}

function send({ run, step, host, session }: Attempt, job: Job): Promise<JobEnd> {
  const { ssh } = host.address;
  const plainly = () => session.run(job);
  if (!step.attributes.tty) return ssh ? plainly() : run.operator.lend('keyboard', plainly);
  return run.operator.lend('terminal', ssh ? () => runOnTerminal(session, ssh, job, run.secrets.areDeclared) : plainly);
}

/** The job of one try, and what its markers and output tell. */
class BodyJob {
  readonly job: Job;

  readonly #attempt: Attempt;
  readonly #parts: ScriptParts;
  readonly #trace: Trace;
  readonly #output: JobOutput;
  readonly #sudo: SudoWatch;
  /** The secrets that the body may give a value. They are fetched like exports, so that its output can be masked. */
  readonly #madeSecrets: string[];
  readonly #exported = new Map<string, Variable | undefined>();
  #server: { home?: string; path?: string } = {};
  #isInPreludes: boolean;

  constructor(attempt: Attempt) {
    const { run, step, host, cancel } = attempt;
    const { tty, export: exports = [] } = step.attributes;
    const { input, isRaw } = run.settings;
    const parts = taskParts(run, step, host);
    const known = [...Object.keys(run.file.secrets), ...parts.context.map(({ name }) => name)];
    this.#attempt = attempt;
    this.#sudo = new SudoWatch(attempt);
    this.#isInPreludes = Boolean(parts.preludes?.length);
    this.#madeSecrets = [
      ...exports.filter((name) => run.secrets.isSecret(name)),
      ...run.secrets.setBy(withHelpersUsed(parts.body.text, parts.helpers), known),
    ];
    // A prelude, or the server's environment, may have another value for a secret by the time the body starts.
    const announced = this.#isInPreludes || parts.context.some(({ isFallback }) => isFallback) ? run.secrets.names : [];
    const hasLocalValues = host.address.ssh && parts.variables.some(({ localOrigin }) => localOrigin);
    this.#parts = {
      ...parts,
      exports: [...new Set([...exports, ...this.#madeSecrets, ...announced])],
      announced: announced.length > 0 ? announced : undefined,
      preface: [run.locks.prefaceFor(host), hasLocalValues && TELL_ENVIRONMENT].filter(Boolean).join('\n'),
      sudo: this.#sudo.password,
      streams: streamsOf(attempt),
    };

    const { shared, script, listing } = composeScript(this.#parts);
    this.#trace = new Trace(listing);
    this.#output = new JobOutput(
      run,
      { task: step.task.name, host },
      {
        raw: tty || isRaw,
        held: !tty && this.#madeSecrets.length + announced.length > 0,
        relabel: (lines) => this.#trace.relabel(lines),
      },
    );
    this.job = { shared, script, input, cancel, onOutput: this.#onOutput, onMarker: this.#onMarker };
  }

  endOutput(): void {
    this.#output.end((this.#parts.exports ?? []).every((name) => this.#exported.get(name)));
  }

  resultOf(end: Exclude<JobEnd, { kind: 'unsent' }>): AttemptResult {
    const { step, host } = this.#attempt;
    const { name: task, location } = step.task;
    const ownFailure = failureOf(this.#attempt, end);
    const failure =
      ownFailure ?? (this.#isInPreludes ? { task, host, cause: 'exit' as const, exitCode: 1 } : undefined);
    const sudo = failure?.cause === 'exit' ? this.#sudo.explain() : undefined;
    if (!sudo?.isFinal) this.#sudo.warnIfWrong();
    if (failure) {
      const advice = [
        this.#isInPreludes && this.#adviceOnPrelude(ownFailure),
        sudo?.advice ??
          (ownFailure?.cause === 'exit' && host.address.ssh && adviceOnLocalValues(this.#parts, this.#server)),
      ];
      const explanation = { isFinal: sudo?.isFinal, advice: advice.filter(Boolean).join('\n') || undefined };
      return { exported: [], failure: { ...failure, ...blame(this.#attempt, failure, this.#trace), ...explanation } };
    }

    const names = step.attributes.export ?? [];
    const exported = names.flatMap((name) => this.#exported.get(name) ?? []);
    if (exported.length === names.length) return { exported };
    return { exported: [], failure: { task, host, cause: 'export', exitCode: 1, detail: names.join(', '), location } };
  }

  #adviceOnPrelude(failure: Failure | undefined): string | undefined {
    const { name } = this.#attempt.step.task;
    if (!failure)
      return `A @prelude ended the script here, so ${name} was not run. To leave a prelude early, use return.`;
    // After any other end, the marker may just not have arrived.
    if (failure.cause !== 'exit' || !this.#trace.location) return undefined;
    return `This is in a @prelude, so ${name} was not run.`;
  }

  readonly #onOutput = (stream: Stream, bytes: Bytes) => {
    this.#sudo.noteOutput(bytes);
    return this.#output.push(stream, bytes);
  };

  readonly #onMarker = (fields: Bytes[]) => {
    const { run, host } = this.#attempt;
    const [kind, first = '', second = ''] = fields;
    this.#sudo.noteMarker(fields);
    if (kind === 'at' && this.#trace.note(fields)) {
      run.emit({ type: 'command', host, command: this.#trace.command ?? '' });
    } else if (kind === 'variable' || kind === 'secret') {
      const variable = readVariable(fields);
      if (kind === 'variable') this.#exported.set(first, variable);
      if (variable) run.secrets.learn(variable);
    } else if (kind === 'started') {
      this.#isInPreludes = false;
      if (this.#madeSecrets.length === 0) this.#output.release();
    } else if (kind === 'environment') {
      this.#server = { home: toText(first), path: toText(second) };
    }
  };
}

function streamsOf({ run, step, host }: Attempt): ScriptParts['streams'] {
  if (!step.attributes.tty) return run.settings.input && 'fed';
  // Output has to pass through us to be masked, even where it would otherwise go straight to the screen.
  return run.secrets.areDeclared && !host.address.ssh ? 'keyboard' : 'terminal';
}
