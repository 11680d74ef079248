import { type Location, Refusal } from '../base/problem.ts';
import { closest, isStartOf, suggest } from '../base/suggest.ts';

/**
 * Refuses an unknown task or macro. A name from the command line gets a list of `targets`, so pass no hidden ones.
 * A name in the file has a `location`, and may also be a misspelt attribute.
 */
export function notDefined(name: string, targets: string[], location?: Location): Refusal {
  const hint = location ? hintForStep(name, targets) : suggest(name, targets, 'tasks and macros');
  return new Refusal({ message: `The task or macro ${name} is not defined`, hint, location, mark: name });
}

function hintForStep(name: string, targets: string[]): string {
  const attribute = closest(name.replace(/[=:].*/s, ''), ['confirm', 'lock', 'rescue']);
  const meant =
    closest(name, targets) ??
    (attribute && `the attribute ${attribute}`) ??
    targets.find((target) => isStartOf(name, target));
  return meant ? `Did you mean ${meant}?` : 'To see the names there are: scotty tasks --all';
}
