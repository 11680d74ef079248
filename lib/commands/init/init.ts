import { lstatSync, writeFileSync } from 'node:fs';
import { SELF } from '../../base/own-command.ts';
import { Refusal } from '../../base/problem.ts';
import { type FlagValues, textOf } from '../../cli/flags.ts';
import { type Invocation, refuseWords } from '../../cli/invocation.ts';
import { output } from '../../report/output.ts';
import { FILE_NAMES } from '../../taskfile/find.ts';
import { fillTemplate } from './fill-template.ts';
import { gatherAnswers, need, needOneOf, type QuestionName } from './questions.ts';

const TEMPLATE_QUESTIONS: Record<string, QuestionName[]> = {
  'zero-downtime': ['host', 'repository', 'app-dir'],
  upload: ['host', 'app-dir'],
};

const STARTER_QUESTIONS: QuestionName[] = ['format', 'host'];

const NEXT_STEPS = [
  'doctor                 check it and the server',
  'run deploy --pretend   see what would run',
  'run deploy',
];

/** `scotty init` */
export async function init({ own: flags, words, rest }: Invocation): Promise<number> {
  refuseWords([...words, ...rest], 'Give the server as --host=ADDRESS.');
  const template = textOf(flags, 'template');
  const questions = questionsFor(template, flags);
  const existing = FILE_NAMES.find((name) => lstatSync(name, { throwIfNoEntry: false }));
  // A Scotty.sh may join an Envoy file, as that is how one moves over; nothing else may shadow or be shadowed.
  const mayJoin = existing?.toLowerCase().startsWith('envoy') && textOf(flags, 'format') !== 'blade';
  if (existing && !mayJoin) throw alreadyThere(existing);

  const answers = await gatherAnswers(questions, flags);
  const isBlade = answers.format === 'blade';
  if (existing && isBlade) throw alreadyThere(existing);
  const name = isBlade ? 'Envoy.blade.php' : 'Scotty.sh';
  const content = fillTemplate(isBlade ? 'starter.blade.php' : `${template ?? 'starter'}.sh`, answers);
  try {
    writeFileSync(name, content, { flag: 'wx', mode: isBlade ? 0o644 : 0o755 });
  } catch (error) {
    throw new Refusal({ message: `Cannot write ${name}: ${(error as NodeJS.ErrnoException).code}` });
  }
  const shadowing = existing ? ` Scotty now reads it in place of ${existing}.` : '';
  const nextSteps = NEXT_STEPS.map((step) => `  ${SELF} ${step}\n`).join('');
  output.write(`Wrote ${name}.${shadowing} Next:\n\n${nextSteps}`);
  return 0;
}

/** What this template needs to know. Refuses a flag that it has no use for. */
function questionsFor(template: string | undefined, flags: FlagValues): QuestionName[] {
  if (template === undefined) {
    need(!flags.has('repository'), '--repository and --app-dir go with --template=zero-downtime');
    need(!flags.has('app-dir'), '--app-dir goes with --template=zero-downtime or --template=upload');
    return STARTER_QUESTIONS;
  }
  needOneOf('template', template, Object.keys(TEMPLATE_QUESTIONS));
  const questions = TEMPLATE_QUESTIONS[template] ?? [];
  need((textOf(flags, 'format') ?? 'bash') === 'bash', `The ${template} template is a Scotty.sh: leave out --format`);
  need(
    questions.includes('repository') || !flags.has('repository'),
    `The ${template} template clones nothing: leave out --repository`,
  );
  return questions;
}

function alreadyThere(name: string): Refusal {
  return new Refusal({
    message: `${name} already exists, and init never overwrites`,
    hint: 'To see what it has: scotty tasks',
  });
}
