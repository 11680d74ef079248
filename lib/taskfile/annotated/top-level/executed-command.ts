import { parse } from 'unbash';
import {
  assignsDefault,
  callOf,
  expandsTilde,
  flagsOf,
  isDeclaration,
  nameReadBy,
  writesOf,
} from '../../../bash/commands.ts';
import { walk } from '../../../bash/syntax.ts';
import type { Variable } from '../../../bash/variables.ts';

/** What one command of a top level does to variables. */
export interface CommandEffects {
  assigned: string[];
  exported: string[];
  locals: string[];
  /** The arrays and integers that it declares without a value: bash does not list those. */
  declared: Variable[];
  /** `~` counts as one. */
  read: string[];
}

/** `command` is as $BASH_COMMAND gives it: a simple command, or only the first line of a block. */
export function effectsOf(command: string, isInFunction: boolean): CommandEffects {
  const effects: CommandEffects = { assigned: [], exported: [], locals: [], declared: [], read: [] };
  const tree = parse(command);
  walk(tree, (node) => {
    const name = expandsTilde(node) ? '~' : nameReadBy(node);
    if (name) effects.read.push(name);
  });
  walk(tree, (node) => {
    if (node.type === 'For') effects.assigned.push(node.name.value);
    if (assignsDefault(node)) effects.assigned.push(node.parameter);
    if (node.type !== 'Command') return node.type !== 'CommandExpansion' && node.type !== 'Function';
    const call = callOf(node);
    const flags = call && isDeclaration(call) ? flagsOf(call) : '';
    const exports = call?.name === 'export' ? !flags.includes('n') : flags.includes('x');
    for (const { name, scope, hasValue } of writesOf(node, isInFunction)) {
      if (scope === 'function') effects.locals.push(name);
      if (scope !== 'shell') continue;
      if (hasValue || exports || call?.name === 'readonly') effects.assigned.push(name);
      if (exports) effects.exported.push(name);
      if (hasValue) continue;
      if (/a/i.test(flags)) effects.declared.push({ name, value: [], associative: flags.includes('A') });
      else if (flags.includes('i')) effects.declared.push({ name, value: null, integer: true });
    }
    return true;
  });
  return effects;
}
