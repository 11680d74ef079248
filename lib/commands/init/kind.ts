import { Refusal } from '../../base/problem.ts';
import { askChoice, canAsk } from '../../cli/ask.ts';
import { type FlagValues, textOf } from '../../cli/flags.ts';
import { shippedRecipes } from '../../taskfile/annotated/recipes/files.ts';
import type { Project } from './project.ts';
import { need, needOneOf } from './questions.ts';

/** What `init` writes. With no recipes, it is a file of example tasks. */
export interface FileKind {
  format: string;
  recipes: string[];
  isTemplate: boolean;
}

const FORMATS = ['bash', 'blade'];
const RECIPE_OF_TEMPLATE: Record<string, string> = { 'zero-downtime': 'laravel', upload: 'upload' };

const CHOICES = [
  { name: 'laravel', hint: 'Laravel, cloned and built on the server' },
  { name: 'laravel upload', hint: 'Laravel, uploaded from here' },
  { name: 'node', hint: 'Node under pm2, cloned and built on the server' },
  { name: 'node upload', hint: 'Node under pm2, built here and uploaded' },
  { name: 'releases', hint: 'Any app, cloned and built on the server' },
  { name: 'upload', hint: 'Any app, built here and uploaded' },
  { name: 'bash', hint: 'No recipe: a Scotty.sh with example tasks' },
  { name: 'blade', hint: 'No recipe: an Envoy.blade.php, which needs PHP' },
];

/** Nothing if the flags leave it open. Refuses a flag that this kind of file has no use for. */
export function kindFromFlags(flags: FlagValues): FileKind | undefined {
  const format = textOf(flags, 'format');
  const recipes = recipesFromFlags(flags);
  if (!recipes) {
    need(!flags.has('repository'), '--repository and --app-dir go with a recipe, as in --recipe=laravel');
    need(!flags.has('app-dir'), '--app-dir goes with a recipe, as in --recipe=laravel');
    if (format === undefined) return undefined;
    needOneOf('format', format, FORMATS);
    return { format, recipes: [], isTemplate: false };
  }
  need((format ?? 'bash') === 'bash', 'A recipe goes in a Scotty.sh: leave out --format');
  need(!recipes.includes('upload') || !flags.has('repository'), 'An upload clones nothing: leave out --repository');
  return { format: 'bash', recipes, isTemplate: flags.has('template') };
}

/** Asks, with the recipes that fit the project first. */
export async function chooseKind(flags: FlagValues, { recipe }: Project): Promise<FileKind> {
  if (!canAsk(flags)) {
    throw new Refusal({
      message: `There is no terminal to ask on, so init needs --recipe or --format${flags.has('host') ? '' : ', and --host'}`,
      hint: `For this project: scotty init --recipe=${recipe} --host=deploy@example.com --app-dir=/var/www/shop`,
    });
  }
  const fits = ({ name }: { name: string }) => name.startsWith(recipe) || (recipe === 'releases' && name === 'upload');
  const answer = await askChoice('Which recipe?', [...CHOICES.filter(fits), ...CHOICES.filter((each) => !fits(each))]);
  if (FORMATS.includes(answer)) return { format: answer, recipes: [], isTemplate: false };
  return { format: 'bash', recipes: answer.split(' '), isTemplate: false };
}

function recipesFromFlags(flags: FlagValues): string[] | undefined {
  const template = textOf(flags, 'template');
  const names = textOf(flags, 'recipe');
  if (template !== undefined) {
    need(names === undefined, 'Give --recipe or --template, not both');
    needOneOf('template', template, Object.keys(RECIPE_OF_TEMPLATE));
    return [RECIPE_OF_TEMPLATE[template] as string];
  }
  const recipes = names?.trim().split(/[\s,]+/);
  for (const name of recipes ?? []) needOneOf('recipe', name, shippedRecipes());
  return recipes;
}
