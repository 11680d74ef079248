import type { Statement, SyntaxNode } from 'unbash';
import { quote } from '../base/quote.ts';
import type { Helper } from './script-parts.ts';
import { applyEdits, contains, type Edit, walk } from './syntax.ts';

const LOOPS = ['For', 'ArithmeticFor', 'While'];
const BLOCKS = ['If', 'Case', 'BraceGroup', 'Subshell'];
const UNTRACE = '{ { __scotty_untrace "$_"; } 2>/dev/null; ';

/**
 * A body with the same lines and meaning, in which tracing comes back after a tight loop (it steps aside in one: see
 * `instrument.sh`), and is off in background jobs, whose commands are not what the task is at. What `set -e` stops a
 * new bash at then also stops an old one.
 */
export function withTraceControl(tree: SyntaxNode, source: string, helpers: Helper[]): string {
  const callsHelper = (node: SyntaxNode) =>
    node.type === 'Command' && helpers.some(({ name }) => name === node.name?.value);
  const helpersLoop = helpers.some(({ code }) => /\b(?:for|while|until)\b/.test(code.text));
  const mayLoop = (node: SyntaxNode) => LOOPS.includes(node.type) || (helpersLoop && callsHelper(node));
  // Any command of ours would replace the statuses of a pipeline before it.
  const mayAdd = ![source, ...helpers.map(({ code }) => code.text)].some((text) => text.includes('PIPESTATUS'));
  const mustSucceed = statementsUnderErrexit(tree);

  const edits: Edit[] = [];
  walk(tree, (node) => {
    if (node.type !== 'Statement') return node.type !== 'Word';
    const { command, background } = node;
    if (command.type === 'Pipeline' || command.type === 'Function') return false;
    if (background) {
      if (command.type !== 'Command' || callsHelper(command)) edits.push(...untraced(command));
      return false;
    }
    if (BLOCKS.includes(command.type)) return true;
    if (mayAdd) {
      edits.push(...watchedRedirection(node, source, mustSucceed.has(node)));
      if (contains(node, mayLoop)) edits.push(after(node, '__scotty_retrace'));
    }
    return false;
  });
  for (const statement of mustSucceed) {
    if (statement.command.type === 'TestCommand') edits.push(after(statement, '__scotty_stop_if_failed'));
  }
  return applyEdits(source, edits);
}

function untraced(command: SyntaxNode): Edit[] {
  // Inside a subshell's own brackets, so that `$!` is still the process that runs the commands.
  const inner = command.type === 'Redirected' ? command.command : command;
  if (inner.type === 'Subshell') return [insertion(inner.pos + 1, ` ${UNTRACE}}; `)];
  return [insertion(command.pos, UNTRACE), insertion(command.end, '; }')];
}

/** A block's redirection can fail without any command having started. */
function watchedRedirection(statement: Statement, source: string, mustSucceed: boolean): Edit[] {
  const { command } = statement;
  if (command.type !== 'Redirected') return [];
  const block = command.command;
  const [redirections = ''] = source.slice(block.end, command.end).trim().split('\n');
  const announcement = insertion(statement.pos, `${unnoticed(`__scotty_block "$LINENO" ${quote(redirections)}`)}; `);
  if (!mustSucceed || !['If', 'Case', 'BraceGroup', ...LOOPS].includes(block.type)) return [announcement];
  return [
    announcement,
    insertion(block.pos, `{ ${unnoticed('__scotty_enter_block')}; `),
    insertion(block.end, '; }'),
    after(statement, '__scotty_stop_if_not_entered'),
  ];
}

/** The statements whose failure `set -e` acts on: those in no condition, list, pipeline or function. */
function statementsUnderErrexit(tree: SyntaxNode): Set<Statement> {
  const found = new Set<Statement>();
  const conditions = new Set<SyntaxNode>();
  walk(tree, (node) => {
    if (conditions.has(node)) return false;
    if (node.type === 'If' || node.type === 'Elif' || node.type === 'While') conditions.add(node.clause);
    if (node.type !== 'Statement') return !['Word', 'Command', 'Function', 'Pipeline', 'AndOr'].includes(node.type);
    if (!node.background) found.add(node);
    return !node.background;
  });
  return found;
}

function after({ end }: Statement, call: string): Edit {
  return insertion(end, `; ${unnoticed(call)}`);
}

function insertion(at: number, text: string): Edit {
  return { from: at, to: at, text };
}

/** A call that leaves `$?` and `$_` as they were. Before `&&`, a failing code is passed on without tripping `set -e`. */
function unnoticed(call: string): string {
  return `{ { ${call} "$_" && : __scotty_ "$_"; } 2>/dev/null; }`;
}
