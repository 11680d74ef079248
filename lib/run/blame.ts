import { factsOfScript } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import { findSyntaxProblem } from '../bash/syntax-check.ts';
import { locationOf, type Trace } from '../bash/trace.ts';
import type { Attempt } from './context.ts';
import type { Failure } from './events.ts';

/**
 * Where a body failed. The trace knows the last command that started, which is not at fault for a syntax error.
 * `lastWords` is the stderr of the last statement that was not an `exit`.
 */
export function blame(
  { run, step }: Attempt,
  { cause, exitCode }: Failure,
  trace: Trace,
  lastWords: string,
): Partial<Failure> {
  const { command, location } = trace;
  const mayBeSyntax = cause === 'exit' && (exitCode === 2 || trace.sawSyntaxError);
  const syntax = mayBeSyntax && findSyntaxProblem(step.task.body);
  if (syntax) return { location: syntax.location, detail: syntax.message };
  // The task's function could not even be defined.
  if (cause === 'exit' && exitCode === 2 && !trace.hasStarted) {
    return {
      location: step.task.location,
      detail: 'None of it was run. It may use syntax that the bash there is too old for.',
    };
  }
  const name = trace.mark?.name ?? '';
  const callsATask = cause === 'exit' && exitCode === 127 && name !== step.task.name && run.file.tasks.has(name);
  if (cause === 'exit' && name === 'exit') {
    const isInRecipe = run.file.helpers.some((helper) => helper.isPrivate && helper.name === trace.mark?.inFunction);
    // A recipe says why it stops, and its user needs that more than the inside of its helper.
    if (isInRecipe && trace.caller) return { location: locationOf(trace.caller), detail: lastWords.trimEnd() };
    return { command, location, detail: describeCaller(trace) };
  }
  if (!callsATask) return { command, location };
  const detail = `${name} is a task, and a task cannot be called as a function. Use a macro, or move its body to a helper.`;
  return { command, location, detail };
}

/** A helper such as `die` always exits on the same line, so only its caller tells what went wrong. */
function describeCaller({ caller }: Trace): string | undefined {
  const location = caller && locationOf(caller);
  return location && `Called from line ${location.line} of ${location.file}: ${caller.command}`;
}

export interface ServerEnvironment {
  home?: string;
  path?: string;
}

/** Names a value that the top level took from this machine, if the script uses one and the server's own is another. */
export function adviceOnLocalValues(parts: ScriptParts, server: ServerEnvironment): string | undefined {
  const { replaces, mentions } = factsOfScript(parts);
  const suspects = parts.variables.filter(({ name, exported, localOrigin }) => {
    if (!localOrigin || replaces.has(name) || parts.context.some((other) => other.name === name)) return false;
    const isTheSame =
      localOrigin.source === '$PATH' ? server.path === process.env.PATH : server.home === process.env.HOME;
    return !isTheSame && (exported || name === 'PATH' || mentions.has(name));
  });
  const suspect = suspects.find(({ name }) => mentions.has(name)) ?? suspects[0];
  if (!suspect?.localOrigin) return undefined;
  const { source, place } = suspect.localOrigin;
  const where = place ? ` (${place})` : '';
  return [
    `${suspect.name} has this machine's ${source}, not the server's, because the top level runs here${where}.`,
    `If that is the cause, set ${suspect.name} in a "# @prelude" function, which runs on the server.`,
  ].join('\n');
}
