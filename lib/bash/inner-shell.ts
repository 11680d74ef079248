import { forEachChild, parse, type Statement, type SyntaxNode } from 'unbash';
import { quote } from '../base/quote.ts';
import { applyEdits, type Edit, endWithHeredocs } from './syntax.ts';

const SHELL = String.raw`(?:\S*/)?(?:ba|z|da)?sh(?: (?:-[lie]+|--login))*`;
const SU_FLAG = String.raw`(?:-[lmp]*|--login|--preserve-environment|(?:-s|--shell) \S+|--shell=\S+)`;
const SU = String.raw`(?:\S*/)?su(?: ${SU_FLAG})*(?: [^-\s]\S*)?(?: ${SU_FLAG})*`;
const SUDO_FLAG = String.raw`(?:-[HEnis]*[ug] ?\S+|-[HEnis]+|--(?:user|group)[ =]\S+|--login|--shell|--preserve-env)`;
const SUDO = `sudo(?: ${SUDO_FLAG})*`;
const SUDO_SHELL = `sudo(?=.* (?:-[HEn]*[is]|--login|--shell))(?: ${SUDO_FLAG})+`;
const SSH_FLAG = String.raw`(?:-[46ACqt]+|-[FJilop] ?\S+)`;
const SSH = String.raw`ssh(?: ${SSH_FLAG})* [^-\s]\S*(?: ${SSH_FLAG})*`;
const CONTAINER = String.raw`docker (?:compose exec|exec(?=.* -t?i))(?: -\S+(?: [^-\s]\S*)?)* [^-\s]\S* ${SHELL}`;
/** Matched against a command's words, which unbash has already split. */
const OPENS_A_SHELL = new RegExp(
  String.raw`^(?:exec )?(?:(?:${SUDO} )?(?:${SU}|${SHELL}|${CONTAINER})|${SUDO_SHELL}|newgrp \S+|${SSH})$`,
);

export interface FedBody {
  /** The assignments that `body` relies on. */
  scripts: string;
  /** As many lines as the body had. */
  body: string;
}

/**
 * A task's stdin is empty, so a line that only opens another shell would do nothing, and the lines after it would run
 * as the wrong user. This pipes those lines into that shell, up to an `exit` or the end of their block.
 * `preamble` gives the shell its variables.
 */
export function feedInnerShells(body: string, preamble: () => string, onTerminal = false): FedBody {
  const keyboard = onTerminal ? '(: </dev/tty) 2>/dev/null && exec </dev/tty\n' : '';
  const edits: Edit[] = [];
  let scripts = '';
  const visit = (node: SyntaxNode): void => {
    const isList = node.type === 'Script' || node.type === 'CompoundList';
    if (!isList && node.type !== 'Word' && node.type !== 'Function') forEachChild(node, visit);
    const statements = isList ? [...node.commands] : [];
    for (let opener = statements.shift(); opener; opener = statements.shift()) {
      const [next] = statements;
      const command = lastCommandOf(opener);
      const words = wordsOf(command);
      if (!next || !OPENS_A_SHELL.test(words.join(' '))) {
        visit(opener);
        continue;
      }
      const leaves = ({ command: later }: Statement) => /^(?:exit|logout)$/.test(wordsOf(later)[0] ?? '');
      const exit = words[0] === 'exec' ? -1 : statements.findIndex(leaves);
      const end = Math.max(...statements.splice(0, exit === -1 ? Infinity : exit + 1).map(endWithHeredocs));
      const inner = feedInnerShells(body.slice(next.pos, end), preamble, onTerminal);
      const name = `__scotty_shell${edits.length}`;
      // The braces make the shell read all of it first, so no command there can swallow the rest either.
      scripts += `${name}=${quote(`{\nset -e\n${keyboard}${preamble()}${inner.scripts}${inner.body}\n} </dev/null\n`)}\n`;
      const sameLines = body.slice(opener.end, end).replace(/[^\n]/g, '');
      // `set -e` lets `cd app && su` pass when the cd fails, and the lines would be skipped without a word.
      const ending = `;${sameLines} }${command === opener.command ? '' : ' || exit'}`;
      edits.push({ from: command.pos, to: command.pos, text: `{ printf %s "$${name}" | ` });
      edits.push({ from: opener.end, to: end, text: ending });
    }
  };
  if (/su|sh|newgrp/.test(body)) visit(parse(body));
  return { scripts, body: applyEdits(body, edits) };
}

/** The command that a statement in the foreground comes to: itself, or the last of `a && b`. */
function lastCommandOf(statement: Statement): SyntaxNode {
  const { command, background } = statement;
  if (background) return statement;
  return command.type === 'AndOr' && !command.operators.includes('||') ? (command.commands.at(-1) ?? command) : command;
}

/** The words of one plain command with its stdin left alone; otherwise none. */
function wordsOf(command: SyntaxNode): string[] {
  if (command.type !== 'Command' || !command.name) return [];
  if (command.redirects.some(({ operator }) => operator.startsWith('<'))) return [];
  return [command.name, ...command.args].map((word) =>
    (word.type === 'Word' ? word.value : word.text).replace(/\s/g, '_'),
  );
}
