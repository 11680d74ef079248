import type { Trace } from '../bash/current-command.ts';
import { assigns, mentions } from '../bash/mentions.ts';
import { usedCode } from '../bash/script.ts';
import type { ScriptParts } from '../bash/script-parts.ts';
import { findSyntaxProblem } from '../bash/syntax-check.ts';
import type { Attempt } from './context.ts';
import type { Failure } from './events.ts';

/** Where a body failed. The trace knows the last command that started, which is not at fault for a syntax error. */
export function blame({ run, step }: Attempt, { cause, exitCode }: Failure, trace: Trace): Partial<Failure> {
  const { command, location } = trace;
  const mayBeSyntax = cause === 'exit' && (exitCode === 2 || trace.sawSyntaxError);
  const syntax = mayBeSyntax && findSyntaxProblem(step.task.body);
  if (syntax) return { location: syntax.location, detail: syntax.message };
  // The task's function could not even be defined.
  if (cause === 'exit' && exitCode === 2 && command === undefined) {
    return {
      location: step.task.location,
      detail: 'None of it was run. It may use syntax that the bash there is too old for.',
    };
  }
  const [name = ''] = command?.split(' ') ?? [];
  const callsATask = cause === 'exit' && exitCode === 127 && name !== step.task.name && run.file.tasks.has(name);
  if (cause === 'exit' && name === 'exit') return { command, location, detail: describeCaller(trace) };
  if (!callsATask) return { command, location };
  const detail = `${name} is a task, and a task cannot be called as a function. Use a macro, or move its body to a helper.`;
  return { command, location, detail };
}

/** A helper such as `die` always exits on the same line, so only its caller tells what went wrong. */
function describeCaller({ caller }: Trace): string | undefined {
  return caller && `Called from line ${caller.location.line} of ${caller.location.file}: ${caller.command}`;
}

/** Names a value that the top level took from this machine, if the script uses one and the server's own is another. */
export function adviceOnLocalValues(parts: ScriptParts, server: { home?: string; path?: string }): string | undefined {
  const code = usedCode(parts);
  const suspects = parts.variables.filter(({ name, exported, localOrigin }) => {
    if (!localOrigin || assigns(code, name) || parts.context.some((other) => other.name === name)) return false;
    const isTheSame =
      localOrigin.source === '$PATH' ? server.path === process.env.PATH : server.home === process.env.HOME;
    return !isTheSame && (exported || name === 'PATH' || mentions(code, name));
  });
  const suspect = suspects.find(({ name }) => mentions(code, name)) ?? suspects[0];
  if (!suspect?.localOrigin) return undefined;
  const { source, place } = suspect.localOrigin;
  const where = place ? ` (${place})` : '';
  return [
    `${suspect.name} has this machine's ${source}, not the server's, because the top level runs here${where}.`,
    `If that is the cause, set ${suspect.name} in a "# @prelude" function, which runs on the server.`,
  ].join('\n');
}
