import type { SyntaxNode } from 'unbash';
import { quote } from '../base/quote.ts';
import type { Helper, ScriptParts } from './script-parts.ts';
import { applyEdits, contains, type Edit, walk } from './syntax.ts';

const LOOPS = ['For', 'ArithmeticFor', 'While'];
const BLOCKS = ['If', 'Case', 'BraceGroup', 'Subshell'];
const UNTRACE = '{ { __scotty_untrace "$_"; } 2>/dev/null; ';

/** The one line of bash that sets the traps of `trace.sh` going. */
export function startTracing({ body, helpers, exports = [] }: ScriptParts): string {
  const onDebug = `{ ${exports.length > 0 ? '__scotty_export_if_ending "$_"; ' : ''}__scotty_at "$LINENO" "$_"; } 2>/dev/null`;
  const lastExport = exports.length > 0 ? '[[ $__scotty_exported ]] || __scotty_export || :; ' : '';
  const onExit = `{ trap - DEBUG; ${lastExport}__scotty_at 0; } 2>/dev/null`;
  // With -T, helpers are traced too; but they would also inherit a RETURN trap of the task's.
  const inherit = mentions(/\bRETURN\b/, body.text, helpers)
    ? 'declare -ft _task __scotty_at __scotty_retrace __scotty_untrace'
    : 'set -T';
  return `__scotty_trap=${quote(onDebug)}; ${inherit}; trap ${quote(onExit)} EXIT; __scotty_retrace`;
}

/**
 * A body with the same lines and meaning, in which tracing comes back after a tight loop (it steps aside in one: see
 * `trace.sh`), and is off in background jobs, whose commands are not what the task is at.
 */
export function withTraceControl(tree: SyntaxNode, source: string, helpers: Helper[]): string {
  const callsHelper = (node: SyntaxNode) =>
    node.type === 'Command' && helpers.some(({ name }) => name === node.name?.value);
  const helpersLoop = helpers.some(({ code }) => /\b(?:for|while|until)\b/.test(code.text));
  const mayLoop = (node: SyntaxNode) => LOOPS.includes(node.type) || (helpersLoop && callsHelper(node));
  // Any command of ours would replace the statuses of a pipeline before it.
  const mayAdd = !mentions(/PIPESTATUS/, source, helpers);
  const edits: Edit[] = [];
  const insert = (at: number, text: string) => edits.push({ from: at, to: at, text });
  walk(tree, (node) => {
    if (node.type !== 'Statement') return node.type !== 'Word';
    const { command, background } = node;
    if (command.type === 'Pipeline' || command.type === 'Function') return false;
    if (mayAdd && !background && command.type === 'Redirected') {
      const [redirections = ''] = source.slice(command.command.end, command.end).trim().split('\n');
      insert(node.pos, `${unnoticed(`__scotty_block "$LINENO" ${quote(redirections)}`)}; `);
    }
    if (background && (command.type !== 'Command' || callsHelper(command))) {
      // Inside a subshell's own brackets, so that `$!` is still the process that runs the commands.
      const inner = command.type === 'Redirected' ? command.command : command;
      if (inner.type === 'Subshell') insert(inner.pos + 1, ` ${UNTRACE}}; `);
      else {
        insert(command.pos, UNTRACE);
        insert(command.end, '; }');
      }
    } else if (mayAdd && !background && !BLOCKS.includes(command.type) && contains(node, mayLoop))
      insert(node.end, `; ${unnoticed('__scotty_retrace')}`);
    return !background && BLOCKS.includes(command.type);
  });
  return applyEdits(source, edits);
}

/** A call that leaves `$?` and `$_` as they were. Before `&&`, a failing code is passed on without tripping `set -e`. */
function unnoticed(call: string): string {
  return `{ { ${call} "$_" && : __scotty_ "$_"; } 2>/dev/null; }`;
}

function mentions(word: RegExp, body: string, helpers: Helper[]): boolean {
  return word.test(body) || helpers.some(({ code }) => word.test(code.text));
}
