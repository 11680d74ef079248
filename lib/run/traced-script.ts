import type { Facts } from '../bash/facts.ts';
import type { Marker } from '../bash/markers.ts';
import type { Mark } from '../bash/marks.ts';
import { endOfLastStatement } from '../bash/order-of-use.ts';
import { composeScript, factsOfScript } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import type { Trace } from '../bash/trace.ts';
import type { Variable } from '../bash/variables.ts';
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
  /** The script's exports. One that was damaged on its way has no value. */
  exported: Map<string, Variable | undefined>;
}

/** Runs the user's bash as a job: a task, a hook, or the preludes for `doctor`. It follows it, and learns its secrets. */
export async function runTraced(request: ScriptRequest): Promise<ScriptResult> {
  const { parts, secrets, input, cancel } = request;
  const settledAt = whereSecretsAreSettled(request);
  // A prelude, or the server's environment, may have another value for a secret by the time the body starts.
  const mayFindOthers = Boolean(parts.preludes?.length) || parts.context.some(({ isFallback }) => isFallback);
  const held = secrets.areDeclared && (mayFindOthers || settledAt > 0);
  // The secrets are exported too: after a failure, output that was held is masked with their final values.
  const exports = [...new Set([...(parts.exports ?? []), ...(held ? secrets.names : [])])];
  const { shared, script, trace } = composeScript({ ...parts, exports, secrets: secrets.names });
  const output = request.openOutput({ held, relabel: trace.relabel });
  const filters = { running: 0, silenceMs: factsOfScript(parts).uses.has('background') ? 1_000 : 10_000 };
  const exported = new Map<string, Variable | undefined>();
  let isInPreludes = Boolean(parts.preludes?.length);

  const noteMark = (mark: Mark) => {
    filters.running += mark.filters;
    if (mark.code === parts.body && mark.position >= settledAt) output.release();
    if (mark === trace.mark) request.onCommand?.(mark.command);
  };
  const onMarker = (marker: Marker) => {
    if (marker.kind === 'at') {
      const mark = trace.note(marker.mark);
      if (mark) noteMark(mark);
    } else if (marker.kind === 'variable' || marker.kind === 'secret') {
      if (marker.variable) secrets.learn(marker.variable);
      if (marker.kind === 'variable') exported.set(marker.name, marker.variable);
    } else if (marker.kind === 'started') {
      isInPreludes = false;
      if (settledAt === 0) output.release();
    } else if (marker.kind === 'filter-end') filters.running--;
    else request.onMarker?.(marker);
  };
  const end = await request.send({ shared, script, input, cancel, filters, onOutput: output.push, onMarker });
  output.end(exports.every((name) => exported.get(name)));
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
