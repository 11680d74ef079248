import { readBash } from '../base/assets.ts';
import { FD } from '../base/descriptors.ts';
import { quote } from '../base/quote.ts';
import { type Facts, factsOf } from './facts.ts';
import { helpersToDefine, MarkedHelpers } from './helpers.ts';
import { innerPreamble, namesThatPreludesMaySet, namesToCarry } from './inner-preamble.ts';
import { feedInnerShells } from './inner-shell.ts';
import { markingStyle } from './marking-style.ts';
import { refusalOfOldBash } from './old-bash.ts';
import { DEFINE_SOURCE } from './placed-code.ts';
import { definePreludes } from './preludes.ts';
import type { ScriptParts } from './script-parts.ts';
import { SUDO_ON_PATH, startSudo } from './sudo/source.ts';
import { defineFunction, type FunctionSetting, taskFunction } from './task-functions.ts';
import { tell, tellSource } from './tell.ts';
import { Trace } from './trace.ts';
import { assignment, portableAssignment, textsOf } from './variables.ts';

export interface Script {
  /** What is mostly the same for every task on a host, and so is sent once. */
  shared: string;
  script: string;
  trace: Trace;
}

const REDIRECTS = { fed: '', terminal: 'exec </dev/tty >/dev/tty 2>&1', keyboard: 'exec </dev/tty' };

// What is piped into and out of `scotty exec` belongs to its command, not to a prelude.
const STREAMS_ASIDE = ` ${FD.SAVED_INPUT}<&0 </dev/null ${FD.SAVED_OUTPUT}>&1 >&2`;
const STREAMS_BACK = ` <&${FD.SAVED_INPUT} ${FD.SAVED_INPUT}<&- >&${FD.SAVED_OUTPUT} ${FD.SAVED_OUTPUT}>&-`;

const HIDE_ENVIRONMENT = [
  'for __scotty_name in ${__scotty_spared[@]+"${__scotty_spared[@]}"}',
  'do local "$__scotty_name"',
  'builtin export -n "$__scotty_name"',
  'eval "$__scotty_name=\\$__scotty_spared_$__scotty_name"',
  'done',
].join('; ');

/** A script of our own as a job: it can be cancelled and can send markers. */
export function ownScript(text: string): string {
  return `unset __scotty_script; SECONDS=0\n${tellSource()}${tell('pid', '"$$"')}\n${text}`;
}

/** The script that runs a task or a hook. */
export function composeScript(given: ScriptParts): Script {
  const marked = MarkedHelpers.of(given.helpers);
  const parts = { ...given, helpers: helpersToDefine([...ownCode(given), ...namesInValues(given)], given.helpers) };
  const { helpers, preludes = [], body, streams } = parts;
  const style = markingStyle(ownCode(parts), helpers);
  const sharedHelpers = marked.define(
    helpers.filter(({ isPrivate }) => !isPrivate),
    style,
  );
  const privateHelpers = marked.define(
    helpers.filter(({ isPrivate }) => isPrivate),
    style,
  );
  const setting: FunctionSetting = {
    style,
    marks: [...marked.marks],
    preamble: () => innerPreamble(parts),
    onTerminal: streams === 'terminal' || streams === 'keyboard',
    usesAliases: factsOf(ownCode(parts)).turnsOn.has('expand_aliases'),
  };
  return {
    shared: asLines([...sharedLines(parts), sharedHelpers]),
    script: asLines([privateHelpers, ...contextLines(parts), ...runningLines(parts, setting)]),
    trace: new Trace(setting.marks, [...helpers.map(({ code }) => code), ...preludes, body]),
  };
}

/** The preludes and the body. */
export function ownCode({ preludes = [], body }: ScriptParts): string[] {
  return [...preludes, body].map(({ text }) => text);
}

/** What those do, with the helpers that they use. */
export function factsOfScript(parts: ScriptParts): Facts {
  return factsOf(ownCode(parts), parts.helpers);
}

/** A value may be the name of a private helper, to be called as `"$STEP"`. */
function namesInValues({ variables, context }: ScriptParts): string[] {
  return [...variables, ...context].flatMap(textsOf).filter((text) => /^_\w+$/.test(text));
}

/** What is false or empty is left out. */
type OptionalLine = string | false | undefined;

function asLines(lines: OptionalLine[]): string {
  return `${lines.filter(Boolean).join('\n')}\n`;
}

function sharedLines({ variables, helpers, preface, sudo, streams, hasExtglob }: ScriptParts): OptionalLine[] {
  const needsExtglob = hasExtglob || helpers.some(({ code }) => factsOf(code.text).turnsOn.has('extglob'));
  return [
    `${DEFINE_SOURCE}; ${ownScript(readBash('lib/bash/variables.sh'))}`,
    readBash('lib/bash/instrument.sh'),
    readBash('lib/bash/exit-guard.sh'),
    `if ((BASH_VERSINFO[0] < 4)); then\n${readBash('lib/bash/fatal-errors.sh')}fi`,
    preface,
    sudo && startSudo(sudo),
    `set -e\n${streams ? REDIRECTS[streams] : 'exec </dev/null'}`,
    ...variables.filter(({ sparesEnvironment }) => !sparesEnvironment).map(portableAssignment),
    sudo && SUDO_ON_PATH,
    needsExtglob && 'shopt -s extglob',
  ];
}

function contextLines(parts: ScriptParts): OptionalLine[] {
  const { variables, helpers, context, exports = [], secrets = [] } = parts;
  const all = [...variables, ...context];
  return [
    all.some(({ associative }) => associative) && refusalOfOldBash(all, factsOfScript(parts)),
    // By now a helper may have taken the name of a builtin.
    ...context.map((variable) => portableAssignment(variable).replace(/^(?=export |unset )/, 'builtin ')),
    ...helpers.map(({ name, isExported }) => isExported && `builtin export -f -- ${quote(name)}`),
    // A function's patterns are read before its own `shopt` has run.
    factsOf(ownCode(parts)).turnsOn.has('extglob') && 'shopt -s extglob',
    secrets.length > 0 && `__scotty_secrets=(${secrets.join(' ')})`,
    exports.length > 0 && `__scotty_exports=(${exports.join(' ')}); __scotty_guard_exit`,
  ];
}

/** Defines the preludes and the task, and runs them. */
function runningLines(parts: ScriptParts, setting: FunctionSetting): OptionalLine[] {
  const { body, preludes = [], args = [], exports = [], secrets = [], expected = [], streams } = parts;
  const fed = feedInnerShells(body.text, setting.preamble, setting.onTerminal);
  const finish = exports.length > 0 ? '{ __scotty_export; } 2>/dev/null' : '';
  const { opening, call } = taskFunction(parts, factsOfScript(parts));
  const defineTask = defineFunction(opening, body, fed, finish, setting);
  const carried = fed.scripts ? namesToCarry(parts) : [];
  const mayBeSet = fed.scripts ? namesThatPreludesMaySet(parts) : [];
  const spared = sparingAssignments(parts);
  const callTask = [call, ...args.map(quote)].join(' ');
  if ([preludes, carried, spared, secrets, expected].every(({ length }) => length === 0))
    return [fed.scripts, defineTask, `builtin set -- ${args.map(quote).join(' ')}; __scotty_call=${call}`];

  const guardsStreams = streams === 'fed' && preludes.length > 0;
  const beforeTask = [
    // A prelude may have set a PATH of its own.
    parts.sudo && preludes.length > 0 && SUDO_ON_PATH,
    carried.length + mayBeSet.length > 0 && `__scotty_carry ${carried.join(' ')}`,
    ...expected.map((name) => `[[ \${${name}+set} ]] || ${tell('unset', name)}`),
    '__scotty_watch_secrets',
    tell('started'),
  ];
  // Under the task's own name, its function would hide a program from the preludes.
  const isDefinedLate = call !== '_task';
  const task = `{ __scotty_before_task; ${isDefinedLate ? `${defineTask}; ` : ''}} 2>/dev/null; ${callTask}${guardsStreams ? STREAMS_BACK : ''}`;
  return [
    fed.scripts,
    !isDefinedLate && defineTask,
    readBash('lib/bash/preludes.sh'),
    `__scotty_before_task() { ${beforeTask.filter(Boolean).join('; ')}; }`,
    definePreludes(preludes, task, setting),
    ...spared,
    mayBeSet.length > 0 && `__scotty_note_unset ${mayBeSet.join(' ')}`,
    `__scotty_run() { ${HIDE_ENVIRONMENT}; _from0${guardsStreams ? STREAMS_ASIDE : ''}; }; __scotty_call=__scotty_run`,
  ];
}

/**
 * Sets the variables that must not change what programs find in the environment. A local variable of `__scotty_run`
 * can hide an exported one from the task alone, but it is gone by the time of an EXIT trap. Where such a trap could
 * need it, it replaces the environment's, and programs get neither.
 */
function sparingAssignments(parts: ScriptParts): string[] {
  const { context, exports = [] } = parts;
  const variables = parts.variables.filter(
    ({ name, sparesEnvironment }) => sparesEnvironment && !context.some((other) => other.name === name),
  );
  const { calls, mentions } = factsOfScript(parts);
  return variables.map((variable) => {
    const { name } = variable;
    const mustLast = exports.includes(name) || (calls.has('trap') && mentions.has(name));
    if (mustLast) return `builtin unset ${name}; ${assignment(variable)}`;
    const forLater = assignment({ ...variable, name: `__scotty_spared_${name}` });
    return `if [[ \${${name}+set} ]]; then __scotty_spared+=(${name}); ${forLater}; else ${assignment(variable)}; fi`;
  });
}
