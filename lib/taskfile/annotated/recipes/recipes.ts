import { realpathSync } from 'node:fs';
import { MAX_IMPORT_DEPTH } from '../../../base/limits.ts';
import { collecting, type Problem, Refusal } from '../../../base/problem.ts';
import type { Macro, Task } from '../../model.ts';
import { variableOf } from '../../options.ts';
import { readSource, type Source, shownPath } from '../../source.ts';
import { type Declarations, Layer } from '../declarations.ts';
import { joinTopLevels } from './settings.ts';

/** Reads a Scotty.sh, and lays it over its recipes. */
export function readWithRecipes(source: Source): Declarations {
  const layers = new Map<string, Layer>();
  const own = addLayers(source, [], layers);
  return layers.size === 1 ? own : merge([...layers.values()]);
}

/** Adds a file after the recipes that it uses. A recipe that two others use is read once, before both. */
function addLayers(source: Source, users: string[], layers: Map<string, Layer>): Layer {
  const layer = new Layer(source);
  const chain = [...users, realpathSync(source.path)];
  for (const { path, location } of layer.recipes) {
    collecting(layer.problems, () => {
      const recipe = readSource(path, location, 'recipe');
      const real = realpathSync(path);
      if (chain.includes(real)) {
        const circle = [...chain.slice(chain.indexOf(real)), real].map(shownPath).join(' → ');
        throw new Refusal({ message: `These recipes use each other: ${circle}`, location });
      }
      if (chain.length > MAX_IMPORT_DEPTH) {
        throw new Refusal({ message: `Recipes go over the limit of ${MAX_IMPORT_DEPTH} deep`, location });
      }
      if (!layers.has(real)) addLayers(recipe, chain, layers);
    });
  }
  layers.set(chain.at(-1) as string, layer);
  return layer;
}

/** `layers` ends with the user's own file. What a later one defines replaces what an earlier one has by that name. */
function merge(layers: Layer[]): Declarations {
  const byVariable = layers.flatMap(({ options }) =>
    options.map((option) => [variableOf(option.name), option] as const),
  );
  const options = [...new Map(byVariable).values()];
  const secrets = new Map(layers.flatMap((layer) => [...layer.secrets]));
  const givenFromOutside = [...options.map(({ name }) => variableOf(name)), ...secrets.keys()];
  return {
    ...mergeTargets(layers),
    ...joinTopLevels(layers, givenFromOutside),
    servers: new Map(layers.flatMap(({ servers }) => [...servers])),
    options,
    secrets,
    hooks: layers.flatMap(({ hooks }) => hooks),
    // The user's come first, since a recipe's may need the PATH or the account that they set up.
    preludes: layers.toReversed().flatMap(({ preludes }) => preludes),
    problems: layers.flatMap(({ problems }) => problems),
    warnings: replacedRescues(layers),
    isWhole: layers.every(({ isWhole }) => isWhole),
  };
}

function mergeTargets(layers: Layer[]): Pick<Declarations, 'tasks' | 'macros'> {
  const tasks = new Map<string, Task>();
  const macros = new Map<string, Macro>();
  for (const layer of layers) {
    for (const [name, task] of layer.tasks) {
      tasks.set(name, inPlaceOf(tasks.get(name), task));
      macros.delete(name);
    }
    // A task that a macro replaces stays, so that the macro can run it.
    for (const [name, macro] of layer.macros) macros.set(name, macro);
  }
  return { tasks, macros };
}

/** A task of the user's that only happens to be called `restore` would run unasked when a deploy fails. */
function replacedRescues(layers: Layer[]): Problem[] {
  const targetsOf = ({ tasks, macros }: Layer) => [...tasks.values(), ...macros.values()];
  const rescued = layers.slice(0, -1).flatMap(targetsOf);
  return layers
    .slice(-1)
    .flatMap(targetsOf)
    .flatMap(({ name, attributes, location }) => {
      const owner = rescued.find((target) => target.attributes.rescue === name);
      if (!owner || attributes.hidden) return [];
      const hint = 'If that is not meant, rename it. If it is, add hidden, which ends this warning.';
      return { message: `${name} replaces a recipe's rescue, so it runs when ${owner.name} fails`, hint, location };
    });
}

/** A replacement runs where the recipe's task would have, unless it says otherwise. */
function inPlaceOf(earlier: Task | undefined, task: Task): Task {
  if (!earlier || task.attributes.before || task.attributes.after) return task;
  const { before, after } = earlier.attributes;
  return { ...task, attributes: { ...task.attributes, ...(before && { before }), ...(after && { after }) } };
}
