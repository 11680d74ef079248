import { applyEdits, type Edit } from '../../bash/syntax.ts';
import { SERVICES } from '../../chat/services.ts';
import { statementFor } from './directives.ts';
import { blanked, endOfArguments, withoutComments } from './php-text.ts';
import { CONTROL_ENDS, CONTROLS } from './tokens.ts';

const CONTROL_FLOW = [...CONTROLS, 'elseif', 'else', ...CONTROL_ENDS];
/** What stands before a name that is not one of PHP's own functions being called. */
const NOT_A_CALL = String.raw`(?<![\w$\\@]|->|::|function\s+)`;

/** Makes plain PHP of the code in `@setup`, `@php` or a hook. Every line keeps its number. */
export function compilePhpBlock(code: string, { isHook }: { isHook: boolean }): string {
  return withOwnReadline(withDirectivesCompiled(compileExpression(code), isHook));
}

/** The same for an echo or a directive's arguments. */
export function compileExpression(code: string): string {
  return withExitsPlaced(withoutComments(code));
}

/** Inside PHP, `@name` is a notification or a control directive; in a hook it may also be one that we do not know. */
function withDirectivesCompiled(code: string, isHook: boolean): string {
  const visible = blanked(code);
  const edits: Edit[] = [];
  for (const { 0: directive, 1: name = '', index: from } of visible.matchAll(/(?<![\w$])@(\w+)/g)) {
    const nameEnd = from + directive.length;
    const hasArguments = !/^(?:else|end.*)$/.test(name) && opensBracket(visible, nameEnd);
    const to = hasArguments ? endOfArguments(code, nameEnd) : nameEnd;
    if (to === -1 || from < (edits.at(-1)?.to ?? 0)) continue;

    const args = code.slice(nameEnd, to);
    if (CONTROL_FLOW.includes(name)) {
      edits.push({ from, to, text: statementFor(name, args) });
    } else if (hasArguments && Object.hasOwn(SERVICES, name)) {
      const semicolon = /^\s*;/.test(visible.slice(to)) ? '' : ';';
      edits.push({ from, to, text: `$__container->notifications($task ?? null)->${name}${args}${semicolon}` });
    } else if (hasArguments && isHook && standsAlone(visible, from, to)) {
      edits.push({ from, to, text: `if (function_exists('${name}')) { @${name}${args}; }` });
    }
  }
  return applyEdits(code, edits);
}

/** Whether this stretch is a whole statement with no semicolon, as a directive is. */
function standsAlone(visible: string, from: number, to: number): boolean {
  const startsStatement = /(?:^|[;{}])\s*$/.test(visible.slice(0, from));
  return startsStatement && /^[ \t]*(?:\n\s*(?![\s;?|&.]|or\b|and\b)|$)/.test(visible.slice(to));
}

function withOwnReadline(code: string): string {
  const calls = findCalls(blanked(code), String.raw`readline(?=\s*\()`);
  const edits = calls.map(({ index }) => ({ from: index, to: index, text: '\\Scotty\\' }));
  return applyEdits(code, edits);
}

/** PHP cannot say afterwards where `exit` was called, so its argument passes through a function that notes the place. */
function withExitsPlaced(code: string): string {
  const visible = blanked(code);
  const edits: Edit[] = [];
  const insert = (at: number, text: string) => edits.push({ from: at, to: at, text });
  for (const { 0: word, index } of findCalls(visible, String.raw`(?:exit|die)(?=\s*(?:[(;)]|$))`)) {
    const wordEnd = index + word.length;
    const end = opensBracket(visible, wordEnd) ? endOfArguments(code, wordEnd) : wordEnd;
    if (end === -1) continue;
    insert(wordEnd, '(\\Scotty\\Worker::exiting');
    insert(end, end === wordEnd ? '())' : ')');
  }
  return applyEdits(code, edits);
}

/** What stands between backticks is a shell's, not PHP's. */
function findCalls(visible: string, pattern: string): RegExpExecArray[] {
  const outsideBackticks = visible.replace(/`[^`]*`/g, (command) => '_'.repeat(command.length));
  return [...outsideBackticks.matchAll(new RegExp(NOT_A_CALL + pattern, 'g'))];
}

function opensBracket(visible: string, at: number): boolean {
  return /^\s*\(/.test(visible.slice(at, at + 200));
}
