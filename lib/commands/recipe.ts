import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SELF } from '../base/own-command.ts';
import { type Invocation, refuseWords } from '../cli/invocation.ts';
import { output } from '../report/output.ts';
import { styleFor } from '../report/style.ts';
import { shippedRecipePath, shippedRecipes } from '../taskfile/annotated/recipes/files.ts';

/** `scotty recipe` */
export async function recipe({ words, rest }: Invocation): Promise<number> {
  const [name, ...others] = words;
  refuseWords([...others, ...rest], 'Give one name.');
  output.write(name === undefined ? listRecipes() : inOneFile(shippedRecipePath(name)));
  return 0;
}

/** What a recipe is for: its first line after the one for shellcheck. */
function summaryOf(name: string): string {
  const [, line = ''] = readFileSync(shippedRecipePath(name), 'utf8').split('\n');
  return line.replace(/^# /, '');
}

function listRecipes(): string {
  const { bold } = styleFor('stdout');
  const names = shippedRecipes();
  const width = Math.max(...names.map(({ length }) => length));
  const rows = names.map((name) => `  ${bold(name.padEnd(width))}  ${summaryOf(name)}\n`);
  return `${bold('Recipes')}\n${rows.join('')}\nTo use one: ${SELF} init\nTo read one: ${SELF} recipe NAME\n`;
}

/** With its parts in place of its imports, so that it can be saved and used by its path. */
function inOneFile(path: string): string {
  return readFileSync(path, 'utf8').replace(/^# @import (\S+)\n/gm, (_, part: string) => {
    const text = inOneFile(join(dirname(path), part));
    return `\n${text.replace(/^# shellcheck .*\n/, '')}`;
  });
}
