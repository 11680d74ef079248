import { readBash } from '../base/assets.ts';
import { quote } from '../base/quote.ts';
import { addGuardedHelper, withHelpersUsed } from './helpers.ts';
import { innerPreamble, namesThatPreludesMaySet, namesToCarry } from './inner-preamble.ts';
import { Listing } from './listing.ts';
import { mentions } from './mentions.ts';
import { addPreludes, addTask, type StageSetting } from './preludes.ts';
import type { ScriptParts } from './script-parts.ts';
import { SUDO_ON_PATH, startSudo } from './sudo/source.ts';
import { tellSource } from './tell.ts';
import { startTracing, tracingSource } from './traps.ts';
import { assignment, portableAssignment, refusalOfOldBash } from './variables.ts';

export interface Script {
  shared: string;
  script: string;
  listing: Listing;
}

const REDIRECTS = { fed: '', terminal: 'exec </dev/tty >/dev/tty 2>&1', keyboard: 'exec </dev/tty' };

// What is piped into and out of `scotty exec` belongs to its command, not to a prelude.
const STREAMS_ASIDE = ' 186<&0 </dev/null 185>&1 >&2';
const STREAMS_BACK = ' <&186 186<&- >&185 185>&-';

const HIDE_ENVIRONMENT = [
  'for __scotty_name in ${__scotty_spared[@]+"${__scotty_spared[@]}"}',
  'do local "$__scotty_name"',
  'builtin export -n "$__scotty_name"',
  'eval "$__scotty_name=\\$__scotty_spared_$__scotty_name"',
  'done',
].join('; ');

/** A script of our own as a job: it can be cancelled and can send markers. */
export function ownScript(text: string): string {
  return `unset __scotty_script; SECONDS=0\n${tellSource()}__scotty_tell pid "$$" >&187\n${text}`;
}

/** The script that runs a task or a hook. */
export function composeScript(parts: ScriptParts): Script {
  const listing = new Listing();
  addSharedPart(listing, parts);
  const shared = listing.text;
  addContext(listing, parts);
  addStages(listing, parts);
  return { shared, script: listing.text.slice(shared.length), listing };
}

/** The preludes and the body. */
export function ownCode({ preludes = [], body }: ScriptParts): string {
  return [...preludes, body].map(({ text }) => text).join('\n');
}

/** The same, and the helpers that they use. */
export function usedCode(parts: ScriptParts): string {
  return withHelpersUsed(ownCode(parts), parts.helpers);
}

/** What is mostly the same for every task on a host, and so is sent once. */
function addSharedPart(listing: Listing, { variables, helpers, preface = '', sudo, streams }: ScriptParts): void {
  listing.add(ownScript(tracingSource()));
  listing.add(preface);
  if (sudo) listing.add(startSudo(sudo));
  listing.add(`set -e\n${streams ? REDIRECTS[streams] : 'exec </dev/null'}`);
  for (const variable of variables) {
    if (!variable.sparesEnvironment) listing.add(portableAssignment(variable));
  }
  if (sudo) listing.add(SUDO_ON_PATH);
  if (helpers.some(({ code }) => code.text.includes('extglob'))) listing.add('shopt -s extglob');
  for (const helper of helpers) addGuardedHelper(listing, helper);
}

function addContext(listing: Listing, parts: ScriptParts): void {
  const { variables, context, exports = [] } = parts;
  if (variables.some(({ associative }) => associative) || context.some(({ associative }) => associative)) {
    listing.add(refusalOfOldBash([...variables, ...context], usedCode(parts)));
  }
  // By now a helper may have taken the name of a builtin.
  for (const variable of context) listing.add(portableAssignment(variable).replace(/^(?=export |unset )/, 'builtin '));
  // A function's patterns are read before its own `shopt` has run.
  if (ownCode(parts).includes('extglob')) listing.add('shopt -s extglob');
  if (exports.length > 0) listing.add(`__scotty_exports=(${exports.join(' ')})`);
}

/** Defines the preludes and the task, and runs them. */
function addStages(listing: Listing, parts: ScriptParts): void {
  const { helpers, body, preludes = [], args = [], exports = [], announced, streams } = parts;
  const setting: StageSetting = {
    helpers,
    preamble: () => innerPreamble(parts),
    onTerminal: streams === 'terminal' || streams === 'keyboard',
    usesAliases: ownCode(parts).includes('expand_aliases'),
  };
  const { opensShells } = addTask(listing, body, exports.length > 0 ? '__scotty_export' : '', setting);
  const carried = opensShells ? namesToCarry(parts) : [];
  const mayBeSet = opensShells ? namesThatPreludesMaySet(parts) : [];
  const spared = sparingAssignments(parts);
  const allCode = [ownCode(parts), ...helpers.map(({ code }) => code.text)].join('\n');
  const callTask = ['_task', ...args.map(quote)].join(' ');
  if (preludes.length === 0 && carried.length === 0 && spared.length === 0 && !announced) {
    listing.add(`${startTracing(allCode, ['_task'], exports.length > 0)}; ${callTask}`);
    return;
  }

  const guardsStreams = streams === 'fed' && preludes.length > 0;
  const beforeTask = [
    // A prelude may have set a PATH of its own.
    parts.sudo && preludes.length > 0 && SUDO_ON_PATH,
    carried.length + mayBeSet.length > 0 && `__scotty_carry ${carried.join(' ')}`,
    ...(announced ?? []).map((name) => `__scotty_tell_variable ${name} secret`),
    '__scotty_tell started >&187',
  ];
  listing.add(readBash('lib/bash/preludes.sh'));
  listing.add(`__scotty_before_task() { ${beforeTask.filter(Boolean).join('; ')}; }`);
  const task = `{ __scotty_before_task; } 2>/dev/null; ${callTask}${guardsStreams ? STREAMS_BACK : ''}`;
  const functions = addPreludes(listing, preludes, task, setting);
  const callFirst = `${functions[0]}${guardsStreams ? STREAMS_ASIDE : ''}`;
  const start = `${startTracing(allCode, ['_task', ...functions], exports.length > 0)}; ${callFirst}`;
  listing.add(spared.join('\n'));
  if (mayBeSet.length > 0) listing.add(`__scotty_note_unset ${mayBeSet.join(' ')}`);
  listing.add(`__scotty_run() { ${HIDE_ENVIRONMENT}; ${start}; }; __scotty_run`);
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
  const code = variables.length > 0 ? usedCode(parts) : '';
  const hasTraps = mentions(code, 'trap');
  return variables.map((variable) => {
    const { name } = variable;
    const mustLast = exports.includes(name) || (hasTraps && mentions(code, name));
    if (mustLast) return `builtin unset ${name}; ${assignment(variable)}`;
    const forLater = assignment({ ...variable, name: `__scotty_spared_${name}` });
    return `if [[ \${${name}+set} ]]; then __scotty_spared+=(${name}); ${forLater}; else ${assignment(variable)}; fi`;
  });
}
