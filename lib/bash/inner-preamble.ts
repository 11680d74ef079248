import { quote } from '../base/quote.ts';
import { factsOf } from './facts.ts';
import { addHelper, guarded } from './helpers.ts';
import { Listing } from './listing.ts';
import { refusalOfOldBash } from './old-bash.ts';
import { belongsToShell } from './reserved-names.ts';
import type { ScriptParts } from './script-parts.ts';
import { SUDO_FOLDER, SUDO_IN_INNER_SHELL } from './sudo/source.ts';
import { assignment, portableAssignment, type Variable } from './variables.ts';

/** `__scotty_carry` in `preludes.sh` replaces this. */
const CARRIED_VALUES = ': ^carried';

/** Variables, helpers and arguments for a shell opened by the task, which may be a plain `sh`. */
export function innerPreamble({ variables, helpers, context, body, args = [], sudo }: ScriptParts): string {
  const all = [...variables, ...context];
  const needsBash = ({ value, integer }: Variable) => Array.isArray(value) || integer;
  const bashOnly = new Listing();
  bashOnly.add(refusalOfOldBash(all, factsOf(body.text, helpers)));
  bashOnly.add(all.filter(needsBash).map(portableAssignment).join('\n'));
  for (const helper of helpers) addHelper(bashOnly, helper, guarded(helper.code));
  for (const { name, isExported } of helpers) if (isExported) bashOnly.add(`builtin export -f -- ${quote(name)}`);
  const lines = [
    ...all.filter(({ sparesEnvironment }) => sparesEnvironment).map(({ name }) => `unset ${name}`),
    ...all.filter((variable) => !needsBash(variable)).map(assignment),
    `[ -z "\${BASH_VERSION-}" ] || eval ${quote(bashOnly.text)}`,
    CARRIED_VALUES,
    sudo && !helpers.some(({ name }) => name === 'sudo') && SUDO_IN_INNER_SHELL,
    args.length > 0 && `set -- ${args.map(quote).join(' ')}`,
  ];
  return `${lines.filter(Boolean).join('\n')}\n`;
}

/** The variables that such a shell is given as they are when the task starts, since only the host knows their values. */
export function namesToCarry(parts: ScriptParts): string[] {
  const { variables, helpers, context, preludes = [], sudo } = parts;
  const names = new Set(context.filter(({ isFallback }) => isFallback).map(({ name }) => name));
  if (sudo) names.add(SUDO_FOLDER);
  const { assigns } = factsOf(
    preludes.map(({ text }) => text),
    helpers,
  );
  for (const name of assigns) if (!belongsToShell(name)) names.add(name);
  const mayBeReplaced = new Set(namesThatPreludesMaySet(parts));
  for (const { name } of variables) if (mayBeReplaced.has(name)) names.add(name);
  return [...names];
}

/** A prelude can also set a variable unseen, as by `source` or `read`. Only those that the task reads can matter. */
export function namesThatPreludesMaySet({ helpers, body, preludes = [] }: ScriptParts): string[] {
  if (preludes.length === 0) return [];
  return [...factsOf(body.text, helpers).reads].filter((name) => /^[A-Za-z_]/.test(name) && !belongsToShell(name));
}
