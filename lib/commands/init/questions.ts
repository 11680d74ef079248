import { collecting, type Problem, Refusal } from '../../base/problem.ts';
import { suggest } from '../../base/suggest.ts';
import { askText, canAsk } from '../../cli/ask.ts';
import { type FlagValues, textOf } from '../../cli/flags.ts';
import { parseAddress } from '../../connection/address.ts';
import type { Project } from './project.ts';

interface Question {
  message: string;
  /** What is offered on a terminal. */
  proposal?(project: Project): string | undefined;
  /** Refuses a bad answer. */
  check(answer: string): void;
}

const QUESTIONS = {
  host: {
    message: 'Server (user@host, or a Host from your ssh config)',
    check: (answer) => hostsIn(answer).map((host) => parseAddress(host, 'web')),
  },
  repository: {
    message: 'Git repository, as the server clones it',
    proposal: ({ repository }) => repository,
    check: (answer) =>
      need(/^[^-\p{Cc}]\P{Cc}*$/u.test(answer), '--repository needs a URL, such as git@example.com:shop.git'),
  },
  'app-dir': {
    message: 'Folder on the server',
    proposal: ({ appDir }) => appDir,
    check: (answer) =>
      need(/^\/+[^/\p{Cc}]\P{Cc}*$/u.test(answer), '--app-dir needs a full path, such as /var/www/shop'),
  },
} satisfies Record<string, Question>;

type QuestionName = keyof typeof QUESTIONS;
type Answers = Partial<Record<QuestionName, string>>;

/** Takes each answer from its flag, and asks for the rest. */
export async function gatherAnswers(names: QuestionName[], flags: FlagValues, project: Project): Promise<Answers> {
  const answers: Answers = {};
  for (const name of names.filter((name) => flags.has(name))) {
    answers[name] = textOf(flags, name);
    QUESTIONS[name].check(answers[name] ?? '');
  }
  // The git remote is a fact. The folder on the server is only a guess.
  if (!canAsk(flags) && names.includes('repository')) answers.repository ??= project.repository;
  const missing = names.filter((name) => answers[name] === undefined);
  if (missing.length > 0 && !canAsk(flags)) {
    const message = `There is no terminal to ask on, so init needs ${missing.map((name) => `--${name}`).join(' and ')}`;
    throw new Refusal({ message, hint: 'See scotty init --help.' });
  }
  for (const name of missing) {
    const { message, proposal, check }: Question = QUESTIONS[name];
    const complaint = (answer: string) => {
      const problems: Problem[] = [];
      collecting(problems, () => check(answer));
      return problems[0]?.message;
    };
    answers[name] = await askText(message, complaint, proposal?.(project));
  }
  return answers;
}

export function hostsIn(answer: string): string[] {
  return answer.split(',').map((host) => host.trim());
}

export function need(condition: boolean, message: string): void {
  if (!condition) throw new Refusal({ message });
}

export function needOneOf(flag: string, answer: string, known: string[]): void {
  if (!known.includes(answer)) {
    throw new Refusal({ message: `Unknown ${flag} "${answer}"`, hint: suggest(answer, known, `${flag}s`) });
  }
}
