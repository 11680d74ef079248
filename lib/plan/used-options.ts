import type { Evaluated, Taskfile } from '../taskfile/model.ts';
import { type OptionValue, variableOf } from '../taskfile/options.ts';
import { allSteps, type Plan } from './plan.ts';

const SOURCES_A_FILE = /(?:^|[;&|({]|\b(?:then|else|do))\s*(?:source|\.)\s/m;

/** The names of the options that nothing in this run mentions, and that have their default value. */
export function unusedOptions(options: OptionValue[], taskfile: Taskfile, file: Evaluated, plan: Plan): string[] {
  // Blade has already put its values into the tasks, and a sourced file may read any option.
  if (options.length === 0 || taskfile.format === 'blade' || SOURCES_A_FILE.test(taskfile.topLevel)) return [];
  const words = wordsOf([taskfile.topLevel, ...textsOfRun(file, plan)].join('\n'));
  // A set's loop also visits what is added to it, so this follows helpers that call helpers.
  const helpers = new Map(file.helpers.map(({ name, code }) => [name, code.text]));
  for (const word of words) for (const inner of wordsOf(helpers.get(word) ?? '')) words.add(inner);
  const isUsed = ({ name, source }: OptionValue) => source !== 'default' || words.has(variableOf(name));
  return options.filter((option) => !isUsed(option)).map(({ name }) => name);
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
    ...plan.questions.map(({ text }) => text),
  ];
}

/** Variable names, and also whole command names such as `log:info`. */
function wordsOf(text: string): Set<string> {
  return new Set([...(text.match(/\w+/g) ?? []), ...(text.match(/[\w:.-]+/g) ?? [])]);
}
