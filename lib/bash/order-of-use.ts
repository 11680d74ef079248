// Questions about where in some bash a thing happens. `facts.ts` only says whether it may.
import { parse, type SyntaxNode } from 'unbash';
import type { Location } from '../base/problem.ts';
import { callOf, nameReadBy } from './commands.ts';
import { type Facts, factsOf, helpersUsedBy } from './facts.ts';
import { type Code, locateAt } from './listing.ts';
import type { Helper } from './script-parts.ts';
import { endWithHeredocs, walk } from './syntax.ts';

/** Whether these pieces of bash, run in turn, always give a variable a new value before they make any use of it. */
export function setsBeforeUse(name: string, texts: string[], helpers: Helper[]): boolean {
  const inStatements = (text: string, statements: readonly SyntaxNode[], others: Helper[]): boolean => {
    const first = statements.find((statement) =>
      factsOf(text.slice(statement.pos, endWithHeredocs(statement)), others).mentions.has(name),
    );
    if (first?.type !== 'Statement' || first.background || first.command.type !== 'Command') return false;
    const call = callOf(first.command);
    const helper = others.find((other) => other.name === call?.name);
    const own = factsOf(text.slice(first.pos, endWithHeredocs(first)));
    if (!helper || own.mentions.has(name)) return own.replaces.has(name) && !own.reads.has(name);
    const definition = parse(helper.code.text).commands[0]?.command;
    if (definition?.type !== 'Function' || definition.body.type !== 'BraceGroup') return false;
    const rest = others.filter((other) => other !== helper);
    const isLocal = factsOf(helper.code.text).locals.has(name);
    return !isLocal && inStatements(helper.code.text, definition.body.body.commands, rest);
  };
  const text = texts.find((each) => factsOf(each, helpers).mentions.has(name));
  return text !== undefined && inStatements(text, parse(text).commands, helpers);
}

/**
 * Where the last statement ends of which `test` holds, or 0 if there is none. If one of them has a function or a trap,
 * which may run at any later time, it is Infinity.
 */
export function endOfLastStatement(text: string, helpers: Helper[], test: (facts: Facts) => boolean): number {
  if (!test(factsOf(text, helpers))) return 0;
  const ends = parse(text).commands.map((statement) => {
    const own = text.slice(statement.pos, endWithHeredocs(statement));
    const facts = factsOf(own, helpers);
    if (!test(facts)) return 0;
    return facts.traps.size > 0 || factsOf(own).defines.size > 0 ? Infinity : statement.end;
  });
  return ends.reduce((last, end) => Math.max(last, end), 0);
}

/** The first line of this code, or else of the helpers that it uses, that reads a variable. */
export function whereRead(name: string, codes: Code[], helpers: Helper[]): Location | undefined {
  const used = helpersUsedBy(
    codes.map(({ text }) => text),
    helpers,
  );
  const code = [...codes, ...used.map((helper) => helper.code)].find(({ text }) => factsOf(text).reads.has(name));
  if (!code) return undefined;
  let position: number | undefined;
  walk(parse(code.text), (node) => {
    if (nameReadBy(node) === name) position ??= node.pos;
  });
  return locateAt(code, position ?? 0);
}
