import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { assetPath } from '../../../base/assets.ts';
import { type Location, Refusal } from '../../../base/problem.ts';
import { closest, suggest } from '../../../base/suggest.ts';

const FOLDER = 'lib/recipes';

/** The names of the recipes in the package. */
export function shippedRecipes(): string[] {
  const files = readdirSync(assetPath(FOLDER)).filter((name) => name.endsWith('.sh'));
  return files.map((name) => name.slice(0, -'.sh'.length)).sort();
}

export function shippedRecipePath(name: string, location?: Location): string {
  const known = shippedRecipes();
  if (known.includes(name)) return assetPath(`${FOLDER}/${name}.sh`);
  const hint = `${suggest(name, known, 'recipes')}${location ? ` For a file of your own, give a path: ./${name}` : ''}`;
  throw new Refusal({ message: `Unknown recipe ${name}`, hint, location, mark: name });
}

/** The file that a name after `@recipe` stands for. A path counts from `folder`. */
export function recipePath(name: string, folder: string, location: Location): string {
  return name.includes('/') ? resolve(folder, name) : shippedRecipePath(name, location);
}

/** Tells the names after `@recipe`, one of which may be wrong, from a comment that starts with that word. */
export function namesRecipes(text: string): boolean {
  const words = text.match(/"[^"]*"|'[^']*'|[^\s,]+/g) ?? [];
  if (words.length === 0 || text.includes('://') || !/^\s/.test(text)) return false;
  const known = shippedRecipes();
  const looksRight = (word: string) => word.includes('/') || closest(word, known) !== undefined;
  const others = words.filter((word) => !looksRight(word));
  return words.length === 1 || (others.length <= 1 && looksRight(words[0] as string));
}
