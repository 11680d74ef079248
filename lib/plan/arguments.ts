import type { Definitions } from '../taskfile/model.ts';

/** The words after the first target that takes arguments are those arguments. Without one, all are targets. */
export function splitArguments(words: string[], definitions: Definitions): { targets: string[]; args: string[] } {
  const last = words.findIndex((word) => takesArguments(word, definitions, new Set()));
  const count = last === -1 ? words.length : last + 1;
  return { targets: words.slice(0, count), args: words.slice(count) };
}

/** As when a plan is made, a macro wins over a task of its name, except inside itself. */
function takesArguments(
  name: string,
  definitions: Definitions,
  open: Set<string>,
  without = new Set<string>(),
): boolean {
  const macro = open.has(name) ? undefined : definitions.macros.get(name);
  if (!macro) return Boolean(definitions.tasks.get(name)?.attributes.args);
  if (without.has(name)) return false;
  open.add(name);
  const takes =
    macro.overrides.args ??
    macro.steps.some(({ name: step, isTask }) =>
      isTask ? definitions.tasks.get(step)?.attributes.args : takesArguments(step, definitions, open, without),
    );
  open.delete(name);
  // Remembered, or a chain of macros that each name the next one twice would take exponential time.
  if (!takes) without.add(name);
  return takes;
}
