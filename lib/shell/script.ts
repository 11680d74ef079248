import { parse, type SyntaxNode } from 'unbash';
import { readBash } from '../assets.ts';
import { feedInnerShells } from './inner-shell.ts';
import { type Code, Listing } from './listing.ts';
import { quote } from './quote.ts';
import { tellSource } from './session.ts';
import { applyEdits, contains, type Edit, walk } from './syntax.ts';
import { assignment, type Variable } from './variables.ts';

export interface Helper {
  name: string;
  code: Code;
}

export interface ScriptParts {
  variables: Variable[];
  helpers: Helper[];
  /** The variables that differ from task to task. */
  context: Variable[];
  body: Code;
  /** Variables to send back when the body ends. */
  exports?: string[];
  /** Bash of ours that runs before the user's variables are set. */
  preface?: string;
  /** What the body reads and writes, if not an empty stdin and our pipes. */
  streams?: 'fed' | 'terminal' | 'keyboard';
}

export interface Script {
  shared: string;
  script: string;
  listing: Listing;
}

const REDIRECTS = { fed: '', terminal: 'exec </dev/tty >/dev/tty 2>&1', keyboard: 'exec </dev/tty' };
const LOOPS = ['For', 'ArithmeticFor', 'While'];
const BLOCKS = ['If', 'Case', 'BraceGroup', 'Subshell'];
// Before `&&`, a failing code is passed on without tripping `set -e`.
const RETRACE = '; { { __scotty_retrace "$_" && : __scotty_ "$_"; } 2>/dev/null; }';

/** A script of our own as a job: it can be cancelled and can send markers. */
export function ownScript(text: string): string {
  return `unset __scotty_script; SECONDS=0\n${tellSource()}__scotty_tell pid "$$" >&187\n${text}`;
}

/** The script that runs a task or a hook. */
export function composeScript(parts: ScriptParts): Script {
  const { variables, helpers, context, body, exports = [], streams } = parts;
  const listing = new Listing();
  listing.add(ownScript(readBash('lib/shell/trace.sh')));
  listing.add(parts.preface ?? '');
  listing.add('set -e');
  listing.add(variables.map(assignment).join('\n'));
  if (helpers.some(({ code }) => code.text.includes('extglob'))) listing.add('shopt -s extglob');
  for (const { code } of helpers) listing.addCode(code);
  const shared = listing.text;

  listing.add(context.map(assignment).join('\n'));
  listing.add(streams ? REDIRECTS[streams] : 'exec </dev/null');
  const fed = feedInnerShells(body.text, () => innerPreamble(parts));
  listing.add(fed.scripts);
  if (exports.length > 0) listing.add(`${readBash('lib/shell/variables.sh')}__scotty_exports=(${exports.join(' ')})`);
  const start = `${tracing(parts)}; _task`;
  const finish = exports.length > 0 ? '__scotty_export' : '';
  const tree = parse(fed.body);
  if (canBeAFunction(tree, fed.body)) {
    listing.add('_task() {');
    listing.addCode(body, retraceAfterLoops(tree, fed.body, helpers));
    // The blank line ends a last line that has a backslash.
    listing.add(`\n${tree.commands.length > 0 ? finish : `:\n${finish}`}\n}\n${start}`);
  } else {
    listing.add(`__scotty_body=${quote(fed.body)}`);
    listing.expect(body);
    listing.add(`_task() { eval "$__scotty_body"; ${finish && `${finish};`} }; ${start}`);
  }
  return { shared, script: listing.text.slice(shared.length), listing };
}

/** The same script without our machinery, for `--pretend`. */
export function readableScript({ variables, helpers, context, body }: ScriptParts): string {
  const settings = ['set -e', ...[...variables, ...context].map(assignment)].join('\n');
  return [settings, ...helpers.map(({ code }) => code.text), readableBody(body)].join('\n\n');
}

export function readableBody({ text }: Code): string {
  return text.replace(/^[ \t]*\n+|^ (?=\S)/, '').trimEnd();
}

function tracing({ body, helpers, exports = [] }: ScriptParts): string {
  const source = [body, ...helpers.map(({ code }) => code)].map(({ text }) => text).join('\n');
  // Exports leave before the command that ends the task, since the task may replace our EXIT trap.
  const beforeEnding = 'case $BASH_COMMAND in exit*|return*|exec*) __scotty_export "$_" || :;; esac; ';
  const onDebug = `{ ${exports.length > 0 ? beforeEnding : ''}__scotty_at "$LINENO" "$_"; } 2>/dev/null`;
  const lastExport = exports.length > 0 ? '[[ $__scotty_exported ]] || __scotty_export || :; ' : '';
  const onExit = `{ trap - DEBUG; ${lastExport}__scotty_at 0; } 2>/dev/null`;
  // With -T, helpers are traced too; but they would also inherit a RETURN trap of the task's.
  const inherit = /\bRETURN\b/.test(source) ? 'declare -ft _task __scotty_at __scotty_retrace' : 'set -T';
  return `__scotty_trap=${quote(onDebug)}; ${inherit}; trap ${quote(onExit)} EXIT; __scotty_retrace`;
}

/**
 * A function is read whole before it runs, and any error in it ends it. A body that is not one clean block, or that
 * changes how its own later lines are read, has to go line by line instead.
 */
function canBeAFunction(tree: ReturnType<typeof parse>, source: string): boolean {
  if (tree.errors?.length || /extglob|expand_aliases/.test(source)) return false;
  return !source.includes('<<') || !contains(tree, (node) => node.type === 'HereDoc' && !node.closing);
}

/** Tracing steps aside in a tight loop (see `trace.sh`). This brings it back after each statement that may hold one. */
function retraceAfterLoops(tree: SyntaxNode, source: string, helpers: Helper[]): string {
  const helpersLoop = helpers.some(({ code }) => /\b(?:for|while|until)\b/.test(code.text));
  const mayLoop = (node: SyntaxNode) =>
    LOOPS.includes(node.type) ||
    (helpersLoop && node.type === 'Command' && helpers.some(({ name }) => name === node.name?.value));
  const edits: Edit[] = [];
  walk(tree, (node) => {
    if (node.type !== 'Statement') return node.type !== 'Word';
    if (BLOCKS.includes(node.command.type)) return true;
    if (!node.background && !['Pipeline', 'Function'].includes(node.command.type) && contains(node, mayLoop)) {
      edits.push({ from: node.end, to: node.end, text: RETRACE });
    }
    return false;
  });
  return applyEdits(source, edits);
}

/** Variables and helpers for a shell opened by the task, which may be a plain `sh`. */
function innerPreamble({ variables, helpers, context }: ScriptParts): string {
  const all = [...variables, ...context];
  const plain = all.filter(({ value }) => !Array.isArray(value)).map(assignment);
  const arrays = all.filter(({ value }) => Array.isArray(value)).map(assignment);
  const bashOnly = [...arrays, ...helpers.map(({ code }) => code.text)].join('\n');
  return `${plain.join('\n')}\n[ -z "\${BASH_VERSION-}" ] || eval ${quote(bashOnly)}\n`;
}
