// Puts a mark before each statement of a user's bash, on the statement's own line. A DEBUG trap would be simpler, but
// any DEBUG trap makes a bare `exit` in an EXIT trap exit 0.
import { type Command, forEachChild, parse, type Statement, type SyntaxNode } from 'unbash';
import { callOf, nameReadBy, trapOf } from './commands.ts';
import type { Code } from './listing.ts';
import type { MarkingStyle } from './marking-style.ts';
import { callOnFailure, type Mark, markAsRedirection, mutableMark, quietCall, statusKeepingCall } from './marks.ts';
import { applyEdits, contains, type Edit, isLoop, isSubstitution, partsOf } from './syntax.ts';

/** Nothing of their own can fail or take time, so only the statements in them are marked. */
const ONLY_BLOCKS = ['If', 'While', 'BraceGroup', 'Function'];
const BLIND_TO_PIPESTATUS = ['echo', 'printf', 'cd', 'exit', 'return', 'exec', 'source', '.', '[', 'test', 'local'];

interface StatementContext {
  inFunction?: string;
  /** It may run thousands of times a second. */
  repeats: boolean;
  /** The command before it may have been a pipeline. */
  followsPipeline: boolean;
  /** `set -e` acts on its failure, whoever calls it. */
  mustSucceed: boolean;
}

/** The code with its marks, which are added to `marks`, and with `otherEdits`. What those replace gets no mark. */
export function instrument(code: Code, style: MarkingStyle, marks: Mark[], otherEdits: Edit[] = []): string {
  const inserter = new MarkInserter(code, style, marks, otherEdits);
  if (style.form !== 'none') inserter.visitScript();
  return applyEdits(code.text, [...inserter.openings, ...otherEdits, ...inserter.closings.reverse()]);
}

class MarkInserter {
  readonly openings: Edit[] = [];
  readonly closings: Edit[] = [];

  readonly #code: Code;
  readonly #style: MarkingStyle;
  readonly #marks: Mark[];
  readonly #otherEdits: Edit[];
  #redirectionMarks = 0;

  constructor(code: Code, style: MarkingStyle, marks: Mark[], otherEdits: Edit[]) {
    this.#code = code;
    this.#style = style;
    this.#marks = marks;
    this.#otherEdits = otherEdits;
  }

  visitScript(): void {
    const { commands, errors = [] } = parse(this.#code.text);
    // A rendered Blade task may have a syntax error, and bash runs the lines before it.
    // The parser gives a block that is never closed no length.
    const firstError = Math.min(...errors.map(({ pos }) => pos));
    const firstBroken = commands.findIndex(({ pos, end }) => end === pos || end > firstError);
    const sound = firstBroken === -1 ? commands : commands.slice(0, firstBroken);
    this.#visitList(sound, { repeats: false, followsPipeline: false, mustSucceed: true });
  }

  #visitList(statements: readonly Statement[], place: StatementContext): void {
    let { followsPipeline } = place;
    for (const { command, background, pos } of statements) {
      if (this.#otherEdits.some(({ from, to }) => from <= pos && pos < to)) continue;
      // What runs in the background is not what the task is at, and `kill $!` has to find it as it was written.
      if (background) this.#before(command, `${this.#call('at', this.#add(command, place), command)}; `, true);
      else this.#visit(command, { ...place, followsPipeline }, false);
      followsPipeline = hasPipeline(command);
    }
  }

  /** With `needsBraces`, the node stands where only one command can. */
  #visit(node: SyntaxNode, place: StatementContext, needsBraces: boolean): void {
    if (node.type === 'AndOr') {
      const isRewritten = this.#otherEdits.some(({ from }) => from === node.end);
      if (isRewritten) this.#mark(node, place, false);
      else this.#visitChain(node.commands, place);
      return;
    }
    const id = ONLY_BLOCKS.includes(node.type) ? undefined : this.#mark(node, place, needsBraces);
    const redirectionMarks = this.#redirectionMarks;
    this.#enter(node, place);
    if (!place.mustSucceed || this.#style.form !== 'call') return;
    const ownType = node.type === 'Redirected' ? node.command.type : node.type;
    if (ownType === 'TestCommand' || ownType === 'Subshell')
      this.#after(node, callOnFailure('__scotty_stop_if_failed', this.#style.mayBeTraced));
    const isWatchable = node.type === 'Redirected' && this.#redirectionMarks === redirectionMarks;
    if (isWatchable && !(this.#style.hidesPipeStatusReaders && hasPipeline(node))) {
      this.#after(node, callOnFailure(`__scotty_stop_if_not_entered ${id}`, this.#style.mayBeTraced));
    }
  }

  #visitChain(members: readonly SyntaxNode[], place: StatementContext): void {
    let { followsPipeline } = place;
    for (const [index, member] of members.entries()) {
      this.#visit(member, { ...place, followsPipeline, mustSucceed: false }, index > 0);
      followsPipeline ||= hasPipeline(member);
    }
  }

  /** Marks the statements inside a node. */
  #enter(node: SyntaxNode, place: StatementContext): void {
    if (node.type === 'CompoundList') this.#visitList(node.commands, place);
    else if (node.type === 'Function') {
      const name = node.name.value;
      const followsPipeline = this.#style.pipeStatusReaders.has(name) || contains(node, readsPipeStatus);
      const repeats = this.#style.repeated.has(name);
      this.#visit(node.body, { inFunction: name, repeats, followsPipeline, mustSucceed: false }, true);
    } else if (node.type === 'Pipeline') {
      const member = this.#decidingMember(node.commands);
      // Bash runs the EXIT trap of a part of a pipeline only if that is in braces.
      if (member && isLoop(member)) this.#wrap(member, '{ ', '; }');
      if (member) this.#enter(member, { ...place, mustSucceed: false });
    } else if (node.type !== 'Command' && node.type !== 'Word' && node.type !== 'Coproc') {
      const repeats = place.repeats || isLoop(node);
      let followsPipeline = place.followsPipeline || (isLoop(node) && hasPipeline(node));
      forEachChild(node, (child) => {
        const isCondition = 'clause' in node && child === node.clause;
        this.#enter(child, { ...place, repeats, followsPipeline, mustSucceed: place.mustSucceed && !isCondition });
        followsPipeline ||= isCondition && hasPipeline(child);
      });
    }
  }

  #mark(node: SyntaxNode, place: StatementContext, needsBraces: boolean): number {
    const id = this.#add(node, place);
    if (needsBraces) this.#wrap(node, '{ ', '; }');
    if (this.#style.form === 'redirection' || (place.followsPipeline && this.#mayReadPipeStatus(node))) {
      this.#redirectionMarks++;
      this.#wrap(node, '{ ', `; } ${markAsRedirection(id)}`);
      return id;
    }
    const kind = this.#kindOf(node, place);
    const mayMute = kind === 'at' && place.repeats && !startsProcess(node) && !contains(node, readsPipeStatus);
    this.#before(node, `${mayMute ? mutableMark(id, this.#style.mayBeTraced) : this.#call(kind, id, node)}; `);
    if (node.type === 'Command') this.#watchCommand(node);
    return id;
  }

  /** Enters a statement in the table, and sets its process substitutions apart. Marks count from 1. */
  #add(node: SyntaxNode, { inFunction }: StatementContext): number {
    let filters = 0;
    for (const part of partsOf(node)) {
      if (part.type !== 'ProcessSubstitution' || !part.script?.commands.length) continue;
      const isFilter = part.operator === '>';
      if (!isFilter && !this.#runsMarks(part)) continue;
      this.#before({ pos: part.pos + 2 }, `${quietCall(`__scotty_apart ${isFilter ? 'filter' : 'feed'}`)}; `, true);
      if (isFilter) filters++;
    }
    const [command = ''] = this.#code.text.slice(node.pos, node.end).split('\n', 1);
    const name = node.type === 'Command' ? node.name?.value : undefined;
    return this.#marks.push({ code: this.#code, position: node.pos, command, name, inFunction, filters });
  }

  /** Which of the functions of `instrument.sh` marks this statement. */
  #kindOf(node: SyntaxNode, { inFunction }: StatementContext): 'at' | 'into' | 'leave' {
    if (node.type === 'Redirected') return node.command.type === 'Subshell' ? 'into' : 'at';
    if (node.type === 'Subshell') return 'into';
    if (node.type === 'Pipeline') return this.#decidingMember(node.commands) ? 'into' : 'at';
    if (node.type !== 'Command') return 'at';
    const call = callOf(node);
    if (!call) return this.#runsMarks(node) ? 'into' : 'at';
    const leaves = call.name === 'exit' || (call.name === 'exec' && call.words.length > 0);
    return leaves || (call.name === 'return' && !inFunction) ? 'leave' : 'at';
  }

  /** The one part of a pipeline that is followed: its parts run at once, and the last one gives the exit code. */
  #decidingMember(members: readonly SyntaxNode[]): SyntaxNode | undefined {
    const last = members.findLast((member) => member.type !== 'Command' || member.name?.value !== 'tee');
    const others = members.filter((member) => member !== last);
    if (!last || others.some((member) => this.#runsMarks(member))) return undefined;
    return last.type !== 'Command' || this.#style.functions.has(last.name?.value ?? '') ? last : undefined;
  }

  #watchCommand(command: Command): void {
    const call = callOf(command);
    const isSource = call?.name === 'source' || call?.name === '.';
    const [file] = isSource ? call.args : [];
    if (file && !contains(file, mayHaveEffects)) {
      const check = `__scotty_check_source $? "$(builtin printf %s ${file.text})"`;
      if (!file.text.includes('\n')) this.#wrap(command, `{ ${quietCall(check)}; `, '; }');
    }
    if (isSource || call?.name === 'eval' || (call && trapOf(call)?.signals.includes('EXIT'))) {
      this.#after(command, statusKeepingCall('__scotty_guard_again'));
    }
  }

  #call(kind: string, id: number, node: SyntaxNode): string {
    const call = `__scotty_${kind} ${id}`;
    const callsReader = (part: SyntaxNode) => this.#style.readsStatus && this.#callsFunction(part);
    return contains(node, (part) => readsStatus(part) || callsReader(part)) ? statusKeepingCall(call) : quietCall(call);
  }

  #mayReadPipeStatus(node: SyntaxNode): boolean {
    const mayHideRead = (part: SyntaxNode) =>
      part.type === 'Command' && part.name !== undefined && !BLIND_TO_PIPESTATUS.includes(part.name.value);
    return contains(node, (part) => readsPipeStatus(part) || (this.#style.hidesPipeStatusReaders && mayHideRead(part)));
  }

  #runsMarks(node: SyntaxNode): boolean {
    return contains(node, (part) => this.#callsFunction(part));
  }

  #callsFunction(node: SyntaxNode): boolean {
    return node.type === 'Command' && this.#style.functions.has(node.name?.value ?? '');
  }

  /** With `isOptional`, it is left out where a DEBUG trap would see it. */
  #before({ pos }: { pos: number }, text: string, isOptional = false): void {
    if (!isOptional || this.#style.form === 'call') this.openings.push({ from: pos, to: pos, text });
  }

  #after(node: SyntaxNode, call: string): void {
    this.#wrap(node, '{ ', `; ${call}; }`);
  }

  #wrap(node: SyntaxNode, opening: string, closing: string): void {
    this.#before(node, opening);
    this.closings.push({ from: node.end, to: node.end, text: closing });
  }
}

/** Within a function or a substitution does not count: PIPESTATUS does not come out of those. */
function hasPipeline(node: SyntaxNode): boolean {
  if (node.type === 'Pipeline' && node.commands.length > 1) return true;
  let found = false;
  if (!['Command', 'Word', 'Function'].includes(node.type))
    forEachChild(node, (child) => (found ||= hasPipeline(child)));
  return found;
}

function startsProcess(node: SyntaxNode): boolean {
  if (['Pipeline', 'Redirected', 'Coproc'].includes(node.type)) return true;
  return partsOf(node).some(isSubstitution);
}

function readsPipeStatus(node: SyntaxNode): boolean {
  return nameReadBy(node) === 'PIPESTATUS';
}

function readsStatus(node: SyntaxNode): boolean {
  if (node.type === 'ArithmeticWord') return node.value.includes('$?');
  if (node.type !== 'Command') return nameReadBy(node) === '?' || readsPipeStatus(node);
  const call = callOf(node);
  return call?.name === 'eval' || ((call?.name === 'return' || call?.name === 'exit') && call.words.length === 0);
}

/** Whether expanding a word a second time could do more than give its text again. */
function mayHaveEffects(node: SyntaxNode): boolean {
  if (node.type === 'Command') return !['dirname', 'pwd', 'cd'].includes(node.name?.value ?? '');
  return node.type === 'ProcessSubstitution';
}
