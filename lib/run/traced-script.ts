import type { Bytes } from '../base/bytes.ts';
import { endOfLastStatement, type Facts } from '../bash/facts.ts';
import type { Mark } from '../bash/marks.ts';
import { composeScript, factsOfScript } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Trace } from '../bash/trace.ts';
import { readVariable, type Variable } from '../bash/variables.ts';
import type { Job, JobEnd } from '../connection/job.ts';
import type { Evaluated } from '../taskfile/model.ts';
import type { OutputStyle } from './job-output.ts';
import type { Secrets } from './secrets.ts';

/** Where a script's output goes. `JobOutput` is one. */
export interface OutputSink {
  push: Job['onOutput'];
  release(): void;
  end(secretsAreKnown: boolean): void;
}

export interface ScriptRequest extends Pick<Job, 'input' | 'cancel' | 'onMarker'> {
  parts: ScriptParts;
  file: Evaluated;
  secrets: Secrets;
  send(job: Job): Promise<JobEnd>;
  openOutput(style: Pick<OutputStyle, 'held' | 'relabel'>): OutputSink;
  /** A statement of the user's has started. */
  onCommand?(command: string): void;
}

export interface ScriptResult {
  end: JobEnd;
  trace: Trace;
  /** It ended before its preludes were through. */
  isInPreludes: boolean;
  /** Those of the script's exports that arrived whole. */
  exported: Map<string, Variable>;
}

/** Runs the user's bash as a job: a task, a hook, or the preludes for `doctor`. It follows it, and learns its secrets. */
export async function runTraced(request: ScriptRequest): Promise<ScriptResult> {
  const { parts, secrets, input, cancel } = request;
  const settledAt = whereSecretsAreSettled(request);
  // A prelude, or the server's environment, may have another value for a secret by the time the body starts.
  const mayFindOthers = Boolean(parts.preludes?.length) || parts.context.some(({ isFallback }) => isFallback);
  const held = secrets.areDeclared && (mayFindOthers || settledAt > 0);
  // If the script fails while its output is held, only their last values make it safe to show.
  const exports = [...new Set([...(parts.exports ?? []), ...(held ? secrets.names : [])])];
  const { shared, script, trace } = composeScript({ ...parts, exports, secrets: secrets.names });
  const output = request.openOutput({ held, relabel: trace.relabel });
  const filters = { running: 0, silenceMs: factsOfScript(parts).uses.has('background') ? 1_000 : 10_000 };
  const exported = new Map<string, Variable>();
  let isInPreludes = Boolean(parts.preludes?.length);

  const noteMark = (mark: Mark) => {
    filters.running += mark.filters;
    if (mark.code === parts.body && mark.position >= settledAt) output.release();
    if (mark === trace.mark) request.onCommand?.(mark.command);
  };
  const onMarker = (fields: Bytes[]) => {
    const [kind, , id] = fields;
    if (kind === 'at') {
      const mark = trace.note(Number(id));
      if (mark) noteMark(mark);
    } else if (kind === 'variable' || kind === 'secret') {
      const variable = readVariable(fields);
      if (variable) secrets.learn(variable);
      if (variable && kind === 'variable') exported.set(variable.name, variable);
      else if (kind === 'variable') exported.delete(fields[1] ?? '');
    } else if (kind === 'started') {
      isInPreludes = false;
      if (settledAt === 0) output.release();
    } else if (kind === 'filter-end') filters.running--;
    request.onMarker?.(fields);
  };
  const end = await request.send({ shared, script, input, cancel, filters, onOutput: output.push, onMarker });
  output.end(exports.every((name) => exported.has(name)));
  return { end, trace, isInPreludes, exported };
}

/** The position in the body from which it gives no secret a new value. Until then, its output cannot be masked. */
function whereSecretsAreSettled({ parts, file, secrets }: ScriptRequest): number {
  if (!secrets.areDeclared) return 0;
  const { body, helpers, context, exports = [] } = parts;
  if (exports.some((name) => secrets.isSecret(name))) return Infinity;
  const known = [...Object.keys(file.secrets), ...context.map(({ name }) => name)];
  const maySet = (facts: Facts) => (name: string) => {
    if (facts.assigns.has(name) || facts.sources || facts.uses.has('computed-declaration')) return true;
    // One that has no value here has to come from somewhere, as from a function that a prelude has loaded.
    return !known.includes(name) && (facts.loadsCode || facts.mentions.has(name));
  };
  return endOfLastStatement(body.text, helpers, (facts) => secrets.names.some(maySet(facts)));
}
