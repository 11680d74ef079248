import { lstatSync, writeFileSync } from 'node:fs';
import { readAsset } from '../base/assets.ts';
import { SELF } from '../base/own-command.ts';
import { collecting, type Problem, Refusal } from '../base/problem.ts';
import { quote } from '../base/quote.ts';
import { suggest } from '../base/suggest.ts';
import { askChoice, askText, canAsk } from '../cli/ask.ts';
import { type FlagValues, textOf } from '../cli/flags.ts';
import { type Invocation, refuseWords } from '../cli/invocation.ts';
import { parseAddress } from '../connection/address.ts';
import { output } from '../report/output.ts';
import { FILE_NAMES } from '../taskfile/find.ts';

interface Question {
  message: string;
  choices?: { name: string; hint: string }[];
  /** Refuses a bad answer. */
  check(answer: string): void;
}

const QUESTIONS = {
  format: {
    message: 'Which format?',
    choices: [
      { name: 'bash', hint: 'Scotty.sh: plain bash' },
      { name: 'blade', hint: 'Envoy.blade.php: needs PHP, and also runs in Laravel Envoy' },
    ],
    check: (answer) => needOneOf('format', answer, ['bash', 'blade']),
  },
  host: {
    message: 'Server (user@host, or a Host from your ssh config)',
    check: (answer) => hostsIn(answer).map((host) => parseAddress(host, 'web')),
  },
  repository: {
    message: 'Git repository, as the server clones it',
    check: (answer) =>
      need(/^[^-\p{Cc}]\P{Cc}*$/u.test(answer), '--repository needs a URL, such as git@example.com:shop.git'),
  },
  'app-dir': {
    message: 'Folder on the server',
    check: (answer) =>
      need(/^\/+[^/\p{Cc}]\P{Cc}*$/u.test(answer), '--app-dir needs a full path, such as /var/www/shop'),
  },
} satisfies Record<string, Question>;

type Name = keyof typeof QUESTIONS;

/** `scotty init` */
export async function init({ own: flags, words, rest }: Invocation): Promise<number> {
  refuseWords([...words, ...rest], 'Give the server as --host=ADDRESS.');
  const template = textOf(flags, 'template');
  if (template !== undefined) needOneOf('template', template, ['zero-downtime']);
  need(
    !template || (textOf(flags, 'format') ?? 'bash') === 'bash',
    'The zero-downtime template is a Scotty.sh: leave out --format',
  );
  need(
    Boolean(template) || !(flags.has('repository') || flags.has('app-dir')),
    '--repository and --app-dir go with --template=zero-downtime',
  );
  const existing = FILE_NAMES.find((name) => lstatSync(name, { throwIfNoEntry: false }));
  // A Scotty.sh may join an Envoy file, as that is how one moves over; nothing else may shadow or be shadowed.
  const mayJoin = existing?.toLowerCase().startsWith('envoy') && textOf(flags, 'format') !== 'blade';
  if (existing && !mayJoin) throw alreadyThere(existing);

  const answers = await gather(template ? ['host', 'repository', 'app-dir'] : ['format', 'host'], flags);
  const name = answers.format === 'blade' ? 'Envoy.blade.php' : 'Scotty.sh';
  if (existing && answers.format === 'blade') throw alreadyThere(existing);
  const text = fill(
    template ? `${template}.sh` : answers.format === 'blade' ? 'starter.blade.php' : 'starter.sh',
    answers,
  );
  try {
    writeFileSync(name, text, { flag: 'wx', mode: name === 'Scotty.sh' ? 0o755 : 0o644 });
  } catch (error) {
    throw new Refusal({ message: `Cannot write ${name}: ${(error as NodeJS.ErrnoException).code}` });
  }
  const shadowing = existing ? ` Scotty now reads it in place of ${existing}.` : '';
  const next = [
    'scotty doctor                 check it and the server',
    'scotty run deploy --pretend   see what would run',
    'scotty run deploy',
  ];
  output.write(
    `Wrote ${name}.${shadowing} Next:\n\n${next.map((line) => `  ${line.replace('scotty', SELF)}\n`).join('')}`,
  );
  return 0;
}

async function gather(names: Name[], flags: FlagValues): Promise<Partial<Record<Name, string>>> {
  const answers: Partial<Record<Name, string>> = {};
  for (const name of names.filter((given) => flags.has(given))) {
    answers[name] = textOf(flags, name);
    QUESTIONS[name].check(answers[name] ?? '');
  }
  const missing = names.filter((name) => !flags.has(name));
  if (missing.length > 0 && !canAsk(flags)) {
    const message = `There is no terminal to ask on, so init needs ${missing.map((name) => `--${name}`).join(' and ')}`;
    throw new Refusal({ message, hint: 'See scotty init --help.' });
  }
  for (const name of missing) {
    const { message, choices, check }: Question = QUESTIONS[name];
    const complaint = (answer: string) => {
      const problems: Problem[] = [];
      collecting(problems, () => check(answer));
      return problems[0]?.message;
    };
    answers[name] = choices ? await askChoice(message, choices) : await askText(message, complaint);
  }
  return answers;
}

/** Each template is a working file with example values, which are replaced in one pass. */
function fill(template: string, answers: Partial<Record<Name, string>>): string {
  const hosts = hostsIn(answers.host ?? '');
  const values: Record<string, string> = {
    'web=deploy@example.com': `web=${hosts.join(',')}`,
    "['deploy@example.com']": `[${hosts.map((host) => `'${host.replaceAll('\\', '\\\\\\\\')}'`).join(', ')}]`,
    "'git@example.com:shop.git'": literal(answers.repository ?? ''),
    "'/var/www/shop'": literal((answers['app-dir'] ?? '').replace(/\/+$/, '')),
  };
  const examples = new RegExp(
    Object.keys(values)
      .map((example) => example.replace(/[[\].]/g, '\\$&'))
      .join('|'),
    'g',
  );
  return readAsset(`lib/templates/${template}`).replace(examples, (example) => values[example] ?? example);
}

/** In single quotes, shellcheck would take a `$` or a backslash for a mistake. */
function literal(text: string): string {
  return /[$`\\']/.test(text) ? `"${text.replace(/[$`\\"]/g, '\\$&')}"` : quote(text);
}

function hostsIn(answer: string): string[] {
  return answer.split(',').map((host) => host.trim());
}

function need(condition: boolean, message: string): void {
  if (!condition) throw new Refusal({ message });
}

function needOneOf(flag: string, answer: string, known: string[]): void {
  if (!known.includes(answer))
    throw new Refusal({ message: `Unknown ${flag} "${answer}"`, hint: suggest(answer, known, `${flag}s`) });
}

function alreadyThere(name: string): Refusal {
  return new Refusal({
    message: `${name} already exists, and init never overwrites`,
    hint: 'To see what it has: scotty tasks',
  });
}
