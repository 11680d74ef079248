import { parse } from 'unbash';
import { readBash } from '../base/assets.ts';
import { quote } from '../base/quote.ts';
import { addHelper, withHelpersUsed } from './helpers.ts';
import { feedInnerShells } from './inner-shell.ts';
import { withTraceControl } from './instrument.ts';
import { Listing } from './listing.ts';
import type { ScriptParts } from './script-parts.ts';
import { unclosedHeredoc } from './syntax-check.ts';
import { tellSource } from './tell.ts';
import { startTracing, tracingSource } from './traps.ts';
import { assignment, portableAssignment, refusalOfOldBash, type Variable } from './variables.ts';

export interface Script {
  shared: string;
  script: string;
  listing: Listing;
}

const REDIRECTS = { fed: '', terminal: 'exec </dev/tty >/dev/tty 2>&1', keyboard: 'exec </dev/tty' };

/** A script of our own as a job: it can be cancelled and can send markers. */
export function ownScript(text: string): string {
  return `unset __scotty_script; SECONDS=0\n${tellSource()}__scotty_tell pid "$$" >&187\n${text}`;
}

/** The script that runs a task or a hook. */
export function composeScript(parts: ScriptParts): Script {
  const { variables, helpers, context, body, exports = [], streams } = parts;
  const listing = new Listing();
  listing.add(ownScript(tracingSource()));
  listing.add(parts.preface ?? '');
  listing.add(`set -e\n${streams ? REDIRECTS[streams] : 'exec </dev/null'}`);
  listing.add(variables.map(portableAssignment).join('\n'));
  if (helpers.some(({ code }) => code.text.includes('extglob'))) listing.add('shopt -s extglob');
  for (const helper of helpers) addHelper(listing, helper);
  const shared = listing.text;

  listing.add(refusalOfOldBash([...variables, ...context], withHelpersUsed(body.text, helpers)));
  // By now a helper may have taken the name of a builtin.
  listing.add(
    context.map((variable) => portableAssignment(variable).replace(/^(?=export |unset )/, 'builtin ')).join('\n'),
  );
  // A function's patterns are read before its own `shopt` has run.
  if (body.text.includes('extglob')) listing.add('shopt -s extglob');
  const fed = feedInnerShells(body.text, () => innerPreamble(parts), streams === 'terminal' || streams === 'keyboard');
  listing.add(fed.scripts);
  if (exports.length > 0) listing.add(`${readBash('lib/bash/variables.sh')}__scotty_exports=(${exports.join(' ')})`);
  const allCode = [body, ...helpers.map(({ code }) => code)].map(({ text }) => text).join('\n');
  const start = `${startTracing(allCode, ['_task'], exports.length > 0)}; _task`;
  const finish = exports.length > 0 ? '__scotty_export' : '';
  const tree = parse(fed.body);
  if (canBeAFunction(tree, fed.body)) {
    listing.add('_task() {');
    listing.addCode(body, withTraceControl(tree, fed.body, helpers));
    // The blank line ends a last line that has a backslash.
    listing.add(`\n${tree.commands.length > 0 ? finish : `:\n${finish}`}\n}\n${start}`);
  } else {
    listing.add(`__scotty_body=${quote(fed.body)}`);
    listing.expect(body);
    listing.add(`_task() { eval "$__scotty_body"; ${finish && `${finish};`} }; ${start}`);
  }
  return { shared, script: listing.text.slice(shared.length), listing };
}

/**
 * A function is read whole before it runs, and any error in it ends it. A body that is not one clean block, or that
 * changes how its own later lines are read, has to go line by line instead.
 */
function canBeAFunction(tree: ReturnType<typeof parse>, source: string): boolean {
  if (tree.errors?.length || source.includes('expand_aliases')) return false;
  return !source.includes('<<') || !unclosedHeredoc(tree);
}

/** Variables and helpers for a shell opened by the task, which may be a plain `sh`. */
function innerPreamble({ variables, helpers, context }: ScriptParts): string {
  const all = [...variables, ...context];
  const needsBash = ({ value, integer }: Variable) => Array.isArray(value) || integer;
  const plain = all.filter((variable) => !needsBash(variable)).map(assignment);
  const bashOnly = new Listing();
  bashOnly.add(all.filter(needsBash).map(portableAssignment).join('\n'));
  for (const helper of helpers) addHelper(bashOnly, helper);
  return `${plain.join('\n')}\n[ -z "\${BASH_VERSION-}" ] || eval ${quote(bashOnly.text)}\n`;
}
