import { existsSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { Refusal } from '../base/problem.ts';

export const FILE_NAMES = ['Scotty', 'Envoy'].flatMap((name) =>
  ['.sh', '.blade.php'].flatMap((ending) => [name + ending, name.toLowerCase() + ending]),
);

/** The nearest task file: here, or in a parent up to the git root or the home folder. */
export function findTaskfile(): string | undefined {
  const here = process.cwd();
  const home = existsSync(homedir()) ? realpathSync(homedir()) : undefined;
  for (let folder = here; ; folder = dirname(folder)) {
    // Somebody else's file above us, as in /tmp, would run with our keys.
    const found = FILE_NAMES.map((name) => join(folder, name)).find(
      (path) => isFile(path) && (folder === here || statSync(path).uid === process.getuid?.()),
    );
    if (found || folder === home || folder === dirname(folder) || existsSync(join(folder, '.git'))) return found;
  }
}

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

export function noTaskfile(): Refusal {
  return new Refusal({
    message: 'No Scotty file found',
    hint: `Tried ${FILE_NAMES.join(', ')}, here and in the folders above.\nMake one with: scotty init`,
  });
}
