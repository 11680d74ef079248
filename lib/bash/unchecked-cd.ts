import { forEachChild, parse, type SyntaxNode } from 'unbash';
import type { Problem } from '../base/problem.ts';
import { nameReadBy } from './commands.ts';
import { factsOf } from './facts.ts';
import { type Code, locateAt } from './listing.ts';
import { contains, isLoop } from './syntax.ts';

/** A warning for each `cd x && y` after whose failure the code would go on, since `set -e` ignores all but `y`. */
export function uncheckedCdWarnings(code: Code): Problem[] {
  const { calls, turnsOff } = factsOf(code.text);
  if (!calls.has('cd') || turnsOff.has('errexit')) return [];
  return findUnchecked(parse(code.text), true).map(({ pos }) => ({
    message: 'If this cd fails, the lines after it still run: set -e ignores a failure before &&',
    hint: 'Put the cd on a line of its own, or end the line with: || exit',
    location: locateAt(code, pos),
    mark: '&&',
  }));
}

/** With `isChecked`, the node's exit code is looked at, as that of a condition or of a task's last line is. */
function findUnchecked(node: SyntaxNode, isChecked: boolean): SyntaxNode[] {
  if (node.type === 'Script' || node.type === 'CompoundList') {
    return node.commands.flatMap(({ command, background }, index) => {
      const next = node.commands[index + 1];
      const isLookedAt = next ? contains(next, (part) => nameReadBy(part) === '?') : isChecked;
      return background ? [] : findUnchecked(command, isLookedAt);
    });
  }
  if (node.type === 'AndOr') {
    const hasCd = node.commands.slice(0, -1).some((member) => member.type === 'Command' && member.name?.value === 'cd');
    return hasCd && !isChecked && !node.operators.includes('||') ? [node] : [];
  }
  const found: SyntaxNode[] = [];
  const givesOwnCode = ['Subshell', 'Function', 'Pipeline', 'CommandExpansion', 'ProcessSubstitution'].includes(
    node.type,
  );
  forEachChild(node, (child) => {
    const isCondition = 'clause' in node && child === node.clause;
    found.push(...findUnchecked(child, givesOwnCode || isCondition || (isChecked && !isLoop(node))));
  });
  return found;
}
