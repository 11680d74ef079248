import type { EventEmitter } from 'node:events';
import { onAbort } from '../base/cancel.ts';
import { Refusal } from '../base/problem.ts';
import { ownsKeyboard } from '../base/terminal.ts';
import type { Stream } from '../connection/job.ts';
import { output } from '../report/output.ts';
import { lineWidthOn, oneLine, styleFor } from '../report/style.ts';
import type { FlagValues } from './flags.ts';
import { choicesOf, type ListItem, narrowingList } from './narrowing-list.ts';

const PIPED_ANSWER_MS = 1_000;
const LIST_ROWS = 15;
const YES = /^\s*y(?:es)?\s*$/i;

/** Check this before any question: with no terminal, enquirer's promise never settles and Node exits 0. */
export function canAsk(flags: FlagValues): boolean {
  return !flags.has('no-interaction') && ownsKeyboard() && Boolean(process.stderr.isTTY || process.stdout.isTTY);
}

/** Asks each question, and refuses unless every answer is yes. */
export async function confirmAll(questions: string[], flags: FlagValues, stop: AbortSignal): Promise<void> {
  if (questions.length === 0 || flags.has('yes')) return;
  const isTyped = canAsk(flags);
  const piped =
    isTyped || flags.has('no-interaction') || process.stdin.isTTY ? [] : await readLines(questions.length, stop);
  for (const question of questions) {
    const answer = isTyped ? await askText(`${oneLine(question)} (y/N)`) : piped.shift();
    if (answer === undefined) {
      const hint = 'There is no terminal to ask on. Add --yes, or pipe in a line with y for each question.';
      throw new Refusal({ message: `Nothing was run, because this needs an answer: ${question}`, hint });
    }
    if (!YES.test(answer)) throw new Refusal({ message: `Nothing was run, because the answer was no: ${question}` });
  }
}

/** `check` gives what is wrong with an answer, if anything is. Enter alone takes the `proposal`. */
export async function askText(
  message: string,
  check?: (answer: string) => string | undefined,
  proposal?: string,
): Promise<string> {
  const validate = (answer: string) => check?.(answer.trim()) ?? true;
  return (await prompt({ type: 'input', message, validate, initial: proposal })).trim();
}

/** Nothing that is typed shows, and its spaces are kept. */
export function askPassword(message: string): Promise<string> {
  return prompt({
    type: 'invisible',
    message,
    validate: (answer: string) => answer !== '' || 'Type it, or press Ctrl+C.',
  });
}

export function askChoice(message: string, choices: { name: string; hint?: string }[]): Promise<string> {
  const width = Math.max(...choices.map(({ name }) => name.length));
  const aligned = choices.map(({ name, hint }) => ({ name, hint: hint && ' '.repeat(width - name.length + 1) + hint }));
  return prompt({ type: 'select', message, choices: aligned, limit: LIST_ROWS });
}

/** A list that typing narrows. Gives the name that was chosen. */
export function askFromList(message: string, items: ListItem[]): Promise<string> {
  const stream = promptStream();
  const limit = Math.max(1, Math.min(LIST_ROWS, (process[stream].rows || 24) - 3));
  const footer = styleFor(stream).dim('Type to narrow, ↑↓ to move, Enter to choose');
  return prompt({ type: 'narrowing', message, choices: choicesOf(items, lineWidthOn(stream)), limit, footer }, items);
}

function promptStream(): Stream {
  return process.stderr.isTTY ? 'stderr' : 'stdout';
}

async function prompt(
  question: { type: string; message: string; [setting: string]: unknown },
  items?: ListItem[],
): Promise<string> {
  const { default: Enquirer } = await import('enquirer');
  const stream = promptStream();
  const { cyan, dim, red, bold } = styleFor(stream);
  // Enquirer also styles the hint of a question that has none.
  const muted = (text = '') => text && dim(text);
  const styles = {
    primary: cyan,
    em: bold,
    success: cyan,
    submitted: cyan,
    danger: red,
    muted,
    strong: bold,
    placeholder: dim,
  };
  await output.drained();
  try {
    const asked = { ...question, name: 'answer', stdout: process[stream], styles };
    const enquirer = new Enquirer<{ answer: string }>();
    if (items) enquirer.register('narrowing', narrowingList(Enquirer, items) as never);
    enquirer.on('prompt', cancelCleanly);
    return (await enquirer.prompt(asked)).answer;
  } catch (error) {
    // Enquirer rejects with an empty text when it is cancelled.
    if (error) throw error;
    throw new Refusal({ message: 'Cancelled, and nothing was run' }, 130);
  }
}

/**
 * Ctrl+C and Ctrl+D close readline before enquirer does. After Ctrl+D its promise then never settles, and on newer
 * runtimes its clean-up throws after either key.
 */
function cancelCleanly(shown: EventEmitter & { stop(): void; cancel(): void }): void {
  shown.on('keypress', (_, { raw }: { raw?: string }) => {
    if (raw !== '\x03' && raw !== '\x04') return;
    shown.off('close', shown.stop);
    process.stdin.setRawMode(false);
    if (raw === '\x04') shown.cancel();
  });
}

/** Up to `count` lines of stdin: as many as come within a second. */
function readLines(count: number, stop: AbortSignal): Promise<string[]> {
  return new Promise((resolve) => {
    let text = '';
    const finish = () => {
      clearTimeout(timer);
      process.stdin.off('data', onData).pause();
      resolve(text.split('\n').filter((line, index, lines) => line || index < lines.length - 1));
    };
    const onData = (chunk: Buffer) => {
      text += chunk;
      if (text.split('\n').length > count || text.length > 65_536) finish();
    };
    const timer = setTimeout(finish, PIPED_ANSWER_MS);
    process.stdin.on('data', onData).once('end', finish).once('error', finish);
    onAbort(stop, finish);
  });
}
