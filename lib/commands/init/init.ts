import { lstatSync, writeFileSync } from 'node:fs';
import { SELF } from '../../base/own-command.ts';
import { Refusal } from '../../base/problem.ts';
import type { FlagValues } from '../../cli/flags.ts';
import { type Invocation, refuseWords } from '../../cli/invocation.ts';
import { output } from '../../report/output.ts';
import { FILE_NAMES } from '../../taskfile/find.ts';
import { chooseKind, type FileKind, kindFromFlags } from './kind.ts';
import { lookAtProject, type Project } from './project.ts';
import { gatherAnswers, hostsIn } from './questions.ts';
import { recipeFile } from './recipe-file.ts';
import { starterFile } from './starter-file.ts';

/** `scotty init` */
export async function init({ own: flags, words, rest }: Invocation): Promise<number> {
  refuseWords([...words, ...rest], 'Give the server as --host=ADDRESS.');
  const given = kindFromFlags(flags);
  const existing = FILE_NAMES.find((name) => lstatSync(name, { throwIfNoEntry: false }));
  // A Scotty.sh may join an Envoy file, as that is how one moves over; nothing else may shadow or be shadowed.
  if (existing && !existing.toLowerCase().startsWith('envoy')) throw alreadyThere(existing);

  const project = await lookAtProject();
  const kind = given ?? (await chooseKind(flags, project));
  const isBlade = kind.format === 'blade';
  if (existing && isBlade) throw alreadyThere(existing);
  const name = isBlade ? 'Envoy.blade.php' : 'Scotty.sh';
  const content = await compose(kind, flags, project);
  try {
    writeFileSync(name, content, { flag: 'wx', mode: isBlade ? 0o644 : 0o755 });
  } catch (error) {
    throw new Refusal({ message: `Cannot write ${name}: ${(error as NodeJS.ErrnoException).code}` });
  }
  const shadowing = existing ? ` Scotty now reads it in place of ${existing}.` : '';
  const next = nextSteps(kind).map((step) => `  ${SELF} ${step}\n`);
  output.write(`Wrote ${name}.${shadowing} Next:\n\n${next.join('')}`);
  return 0;
}

async function compose({ format, recipes, isTemplate }: FileKind, flags: FlagValues, project: Project) {
  if (recipes.length === 0) {
    const { host = '' } = await gatherAnswers(['host'], flags, project);
    return starterFile(format, hostsIn(host));
  }
  const clones = !recipes.includes('upload');
  const answers = await gatherAnswers(clones ? ['host', 'repository', 'app-dir'] : ['host', 'app-dir'], flags, project);
  const { host = '', repository, 'app-dir': appDir = '' } = answers;
  return recipeFile({ recipes, isTemplate, hosts: hostsIn(host), repository, appDir }, project);
}

function nextSteps({ recipes }: FileKind): string[] {
  const doctor = 'doctor                 check it and the server';
  if (recipes.length === 0) return [doctor, 'run deploy --pretend   see what would run', 'run deploy'];
  return ["run env                write the server's .env", doctor, 'run deploy'];
}

function alreadyThere(name: string): Refusal {
  return new Refusal({
    message: `${name} already exists, and init never overwrites`,
    hint: 'To see what it has: scotty tasks',
  });
}
