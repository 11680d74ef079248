import { factsOf } from '../bash/facts.ts';
import { textsOf } from '../bash/variables.ts';
import type { Evaluated, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { allSteps, type Plan } from './plan.ts';

/** An option as a task sees it, which the top level may have changed. */
export interface UsedOption extends Omit<OptionValue, 'source'> {
  source: OptionValue['source'] | 'set by the file';
}

/** The options that this run mentions or that somebody has set, each with the value that tasks get. */
export function usedOptions(options: OptionValue[], taskfile: Taskfile, file: Evaluated, plan: Plan): UsedOption[] {
  const isMentioned = options.length > 0 ? mentionTest(taskfile, file, plan) : () => false;
  return options
    .filter(({ name, source }) => source !== 'default' || isMentioned(variableOf(name)))
    .map((option) => {
      const variable = file.variables.find(({ name }) => name === variableOf(option.name));
      const value = variable && (variable.value === null ? null : textsOf(variable).join(' '));
      const isUnchanged = value === undefined || value === (option.value === true ? '1' : option.value);
      return isUnchanged ? option : { name: option.name, value, source: 'set by the file' };
    });
}

function mentionTest(taskfile: Taskfile, file: Evaluated, plan: Plan): (variable: string) => boolean {
  // Blade has already put its values into the tasks, and a sourced file may read any option.
  if (taskfile.format === 'blade' || factsOf(taskfile.topLevel).sources) return () => true;
  const { hooks, preludes = [], helpers } = file;
  const parts = [...allSteps(plan).map(({ task }) => task), ...preludes, ...hooks];
  const { mentions } = factsOf(
    [taskfile.topLevel, ...parts.map((part) => ('body' in part ? part.body.text : ''))],
    helpers,
  );
  const words = new Set(annotationTexts(taskfile, file, plan).join(' ').match(/\w+/g));
  return (variable) => mentions.has(variable) || words.has(variable);
}

/** What the annotations of a run say, where that may hold a variable. */
function annotationTexts({ topLevel }: Taskfile, { servers }: Evaluated, plan: Plan): string[] {
  const steps = allSteps(plan);
  const transfers = steps.flatMap(({ task }) => [...task.uploads, ...task.downloads]);
  const serverNames = new Set(
    steps.flatMap(({ attributes, roll }) => [...(attributes.on ?? []), ...(roll?.over ?? [])]),
  );
  return [
    ...topLevel.split('\n').filter((line) => /^#\s*@\s*dotenv/i.test(line)),
    ...transfers.flatMap(({ from, to, exclude, basis = '' }) => [from, to, basis, ...exclude]),
    ...[...serverNames].flatMap((name) => servers.get(name)?.addresses ?? []),
    ...plan.locks.map(({ name }) => name),
    ...plan.confirmations.map(({ text }) => text),
  ];
}
