import { textsOf } from '../bash/variables.ts';
import type { Evaluated, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { allSteps, type Plan } from './plan.ts';

const SOURCES_A_FILE = /(?:^|[;&|({]|\b(?:then|else|do))\s*(?:source|\.)\s/m;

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
  if (taskfile.format === 'blade' || SOURCES_A_FILE.test(taskfile.topLevel)) return () => true;
  const words = wordsOf([taskfile.topLevel, ...textsOfRun(file, plan)].join('\n'));
  // A set's loop also visits what is added to it, so this follows helpers that call helpers.
  const helpers = new Map(file.helpers.map(({ name, code }) => [name, code.text]));
  for (const word of words) for (const inner of wordsOf(helpers.get(word) ?? '')) words.add(inner);
  return (variable) => words.has(variable);
}

function textsOfRun({ servers, hooks, preludes = [] }: Evaluated, plan: Plan): string[] {
  const steps = allSteps(plan);
  const tasks = [...new Set(steps.map(({ task }) => task))];
  const transfers = tasks.flatMap(({ uploads, downloads }) => [...uploads, ...downloads]);
  const serverNames = new Set(
    steps.flatMap(({ attributes, roll }) => [...(attributes.on ?? []), ...(roll?.over ?? [])]),
  );
  return [
    ...[...tasks, ...preludes, ...hooks].map((part) => ('body' in part ? part.body.text : '')),
    ...transfers.flatMap(({ from, to, exclude }) => [from, to, ...exclude]),
    ...[...serverNames].flatMap((name) => servers.get(name)?.addresses ?? []),
    ...plan.locks.map(({ name }) => name),
    ...plan.confirmations.map(({ text }) => text),
  ];
}

/** Variable names, and also whole command names such as `log:info`. */
function wordsOf(text: string): Set<string> {
  return new Set([...(text.match(/\w+/g) ?? []), ...(text.match(/[\w:.-]+/g) ?? [])]);
}
