import type { Facts } from './facts.ts';
import type { Variable } from './variables.ts';

/** The bash that stops a script whose code could need an associative array that its bash cannot have. */
export function refusalOfOldBash(variables: Variable[], code: Facts): string {
  const isIndirect = code.uses.has('indirect-read') || code.loadsCode;
  const needed = variables.find(({ name, associative }) => associative && (isIndirect || code.mentions.has(name)));
  if (!needed) return '';
  const reason = `${needed.name} is an associative array, which needs bash 4. Nothing was run in bash $BASH_VERSION.`;
  return `((BASH_VERSINFO[0] >= 4)) || { builtin echo "${reason}" >&2; builtin exit 2; }`;
}
