import { commandLine } from '../base/quote.ts';
import type { Code } from './listing.ts';
import type { Helper, ScriptParts } from './script-parts.ts';
import { assignment, type Variable } from './variables.ts';

/** The same script without our machinery, for `--pretend`. */
export function readableScript({ variables, helpers, context, preludes = [], args = [], body }: ScriptParts): string {
  const settings = ['set -e', ...[...variables, ...context].map(assignment)].join('\n');
  const sections = [
    settings,
    ...helpers.map(({ code }) => code.text),
    ...preludes.map((prelude) => `# @prelude\n${readableBody(prelude)}`),
    ...(args.length > 0 ? [`set -- ${commandLine(args)}`] : []),
    readableBody(body),
  ];
  return sections.join('\n\n');
}

/** The part of every script that is the same in a whole run. Empty if the file has no variables or helpers. */
export function readableSharedPart(variables: Variable[], helpers: Helper[]): string {
  const sections = [variables.map(assignment).join('\n'), ...helpers.map(({ code }) => code.text)];
  return sections.filter(Boolean).join('\n\n');
}

/** A script less its shared part. */
export function readableOwnPart(parts: ScriptParts): string {
  return readableScript({ ...parts, variables: [], helpers: [] });
}

export function readableBody({ text }: Code): string {
  return text.replace(/^[ \t]*\n+|^ (?=\S)/, '').trimEnd();
}
