import { type Command, forEachChild, parse, type Statement, type SyntaxNode } from 'unbash';
import { quote } from '../base/quote.ts';
import { execsUnknown, givesStdin, type Opening, openingOf } from './shells/opening.ts';
import { type LikelyValues, variablesOf } from './shells/words.ts';
import { feeding, feedingSource, innerScript, refusing, type Wrapping } from './shells/wrapping.ts';
import { applyEdits, contains, type Edit, endWithHeredocs, isLoop } from './syntax.ts';

export interface FedBody {
  /** The assignments and functions that the edited body relies on. */
  scripts: string;
  /** They leave every line where it was. */
  edits: Edit[];
}

interface InnerShellOptions {
  preamble: () => string;
  lookUp: LikelyValues;
  onTerminal: boolean;
  /** Starts the name of each variable that holds a shell's script. */
  prefix: string;
}

/** Where a node stands. */
interface NodePosition {
  /** Nothing runs after it, so nothing can be skipped or run as the wrong user. */
  isLast: boolean;
  /** Its stdin may have been set from outside, as a function's is by its caller. */
  mayHaveInput: boolean;
  /** Its exit code or its output is looked at. */
  isTested?: boolean;
}

interface Opener {
  command: Command;
  opening: Opening;
}

const NOT_ALONE = 'put it on a line of its own, with its lines after it in the same block';
const IN_A_FUNCTION = 'open it in the task itself, or give it its lines as a heredoc';

/**
 * A task's stdin is empty, so a line that only opens another shell would do nothing, and the lines after it would run
 * as the wrong user. This pipes those lines into that shell, up to an `exit` or the end of their block, and makes a
 * line fail where that cannot be done. `preamble` gives the shell its variables.
 */
export function feedInnerShells(
  body: string,
  preamble: () => string,
  onTerminal = false,
  prefix = '__scotty_shell',
): FedBody {
  const lookUp = variablesOf(() => `${preamble()}\n${body}`);
  return new Rewriter(body, { preamble, lookUp, onTerminal, prefix }).rewrite({ isLast: true, mayHaveInput: false });
}

/** The edits by which a line of a helper fails if it would open a shell with nothing to read. */
export function guardInnerShells(helper: string): Edit[] {
  const options = { preamble: () => '', lookUp: variablesOf(() => helper), onTerminal: false, prefix: '' };
  return new Rewriter(helper, options).rewrite({ isLast: false, mayHaveInput: true }).edits;
}

class Rewriter {
  readonly #source: string;
  readonly #options: InnerShellOptions;
  readonly #edits: Edit[] = [];
  readonly #scripts: string[] = [];

  constructor(source: string, options: InnerShellOptions) {
    this.#source = source;
    this.#options = options;
  }

  rewrite(place: NodePosition): FedBody {
    this.#visit(parse(this.#source), place);
    const scripts = this.#scripts.length > 0 ? feedingSource() + this.#scripts.join('') : '';
    return { scripts, edits: this.#edits };
  }

  #visit(node: SyntaxNode, place: NodePosition): void {
    if (node.type === 'Script' || node.type === 'CompoundList') this.#visitList([...node.commands], place);
    else if (node.type === 'Command') this.#refuse(node, node, place);
    else if (node.type === 'Pipeline') {
      // The later commands read the pipe. The first one's own `exit` would be lost in it.
      const [first] = node.commands;
      if (first?.type === 'Command') this.#refuse(first, node, { ...place, isTested: true });
      else if (first) this.#visit(first, place);
    } else if (node.type !== 'Word' && node.type !== 'Coproc') {
      forEachChild(node, (child) => this.#visit(child, placeOf(child, node, place)));
    }
  }

  #visitList(statements: Statement[], place: NodePosition): void {
    for (let statement = statements.shift(); statement; statement = statements.shift()) {
      const opener = statements.length > 0 && !place.mayHaveInput ? this.#openerOf(statement) : undefined;
      if (opener) this.#feed(statement, opener, statements.splice(0, this.#countLines(opener, statements)));
      else this.#visit(statement, { ...place, isLast: place.isLast && statements.length === 0 });
    }
  }

  /** The shell that a statement in the foreground comes to: by itself, after `cd app &&`, or before `|| exit`. */
  #openerOf({ command: whole, background }: Statement): Opener | undefined {
    const command = whole.type === 'AndOr' ? decidingCommand(whole.commands, whole.operators) : whole;
    if (background || command?.type !== 'Command') return undefined;
    const { lookUp } = this.#options;
    // Only a shell could make sense of the lines that follow a bare `exec`.
    const isBareExec = command === whole && execsUnknown(command, lookUp);
    const opening = isBareExec ? { through: ['exec'], replacesCaller: true } : openingOf(command, lookUp);
    return opening && !opening.obstacle ? { command, opening } : undefined;
  }

  /** How many of the later statements are this shell's. Each `exit` leaves the innermost shell that is open. */
  #countLines({ opening }: Opener, later: Statement[]): number {
    if (opening.replacesCaller) return later.length;
    let depth = 1;
    for (const [index, statement] of later.entries()) {
      const nested = this.#openerOf(statement);
      if (nested && !nested.opening.replacesCaller) depth++;
      if (isExit(statement.command)) depth--;
      if (depth === 0) return index + 1;
    }
    return later.length;
  }

  #feed(statement: Statement, { command, opening }: Opener, lines: Statement[]): void {
    const { preamble, onTerminal } = this.#options;
    const from = lines[0]?.pos ?? statement.end;
    const to = Math.max(...lines.map(endWithHeredocs));
    const source = this.#source.slice(from, to);
    const inner = new Rewriter(source, this.#options).rewrite({ isLast: true, mayHaveInput: false });
    const name = `${this.#options.prefix}${this.#scripts.length}`;
    const script = innerScript(preamble() + inner.scripts + applyEdits(source, inner.edits), opening, onTerminal);
    this.#scripts.push(`${name}=${quote(script)}\n`);
    this.#wrap(command, feeding(name, opening, onTerminal));
    // `set -e` lets `cd app && su` pass when the cd fails, and the lines would be skipped without a word.
    if (command !== statement.command) this.#wrap(statement.command, ['', ' || exit']);
    this.#edits.push({ from, to, text: `${source.replace(/[^\n]/g, '')}__scotty_return "$?"` });
  }

  /** Makes `whole` fail if `command`, which was given no lines, opens a shell. */
  #refuse(command: Command, whole: SyntaxNode, { isLast, mayHaveInput, isTested }: NodePosition): void {
    const opening = isLast ? undefined : openingOf(command, this.#options.lookUp);
    // A bare `ssh host` whose result is looked at is how a login is tried out.
    if (!opening || (isTested && opening.through.at(-1) === 'ssh')) return;
    const reason = opening.obstacle ?? (mayHaveInput ? IN_A_FUNCTION : NOT_ALONE);
    this.#wrap(whole, refusing(this.#textOf(command), reason));
  }

  #textOf({ pos, end }: SyntaxNode): string {
    return this.#source.slice(pos, end);
  }

  #wrap({ pos, end }: SyntaxNode, [before, after]: Wrapping): void {
    this.#edits.push({ from: pos, to: pos, text: before }, { from: end, to: end, text: after });
  }
}

function placeOf(child: SyntaxNode, parent: SyntaxNode, place: NodePosition): NodePosition {
  if (parent.type === 'Function') return { isLast: false, mayHaveInput: true };
  if (parent.type === 'Redirected' && parent.redirects.some(givesStdin)) return { ...place, mayHaveInput: true };
  const isCondition = 'clause' in parent && child === parent.clause;
  const isFollowed = parent.type === 'AndOr' && child !== parent.commands.at(-1);
  if (isCondition || isFollowed) return { ...place, isLast: false, isTested: true };
  return isLoop(parent) ? { ...place, isLast: false } : place;
}

/** The command that has run, and succeeded, if the task goes on after a chain of `&&` and perhaps a last `|| exit`. */
function decidingCommand(commands: readonly SyntaxNode[], operators: readonly string[]): SyntaxNode | undefined {
  const last = commands.at(-1);
  if (!operators.includes('||')) return last;
  const endsInExit = operators.indexOf('||') === operators.length - 1 && last && contains(last, isExit);
  return endsInExit ? commands.at(-2) : undefined;
}

function isExit(node: SyntaxNode): boolean {
  return node.type === 'Command' && ['exit', 'logout'].includes(node.name?.value ?? '');
}
