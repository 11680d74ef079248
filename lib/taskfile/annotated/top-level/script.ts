import { readBash } from '../../../base/assets.ts';
import { FD } from '../../../base/descriptors.ts';
import { quote } from '../../../base/quote.ts';
import { ownsKeyboard } from '../../../base/terminal.ts';
import { type Facts, factsOf } from '../../../bash/facts.ts';
import { addHelper, helpersToDefine } from '../../../bash/helpers.ts';
import { Listing } from '../../../bash/listing.ts';
import { SET_BY_BASH } from '../../../bash/reserved-names.ts';
import { ownScript } from '../../../bash/script.ts';
import { assignment, type Variable } from '../../../bash/variables.ts';
import type { Declarations, TopLevelStatement } from '../declarations.ts';
import { variablesIn } from '../expand.ts';
import { withQuietRequirements } from '../recipes/required-settings.ts';
import { keepingValues, withOwnPath } from '../variable-use.ts';

/** What a top level starts with. */
export interface TopLevelStart {
  targets: string[];
  options: Variable[];
  /** The variables that the command line set. */
  kept: string[];
}

/** The script that runs a file's top level under the watch of `top-level.sh`. */
export function composeTopLevel(file: Declarations, { targets, options, kept }: TopLevelStart): Listing {
  const { statements } = file;
  const helpers = helpersToDefine(
    statements.map(({ text }) => text),
    file.helpers,
  );
  const secrets = [...file.secrets.keys()];
  const wanted = [...options.map(({ name }) => name), ...secrets];
  const allCode = factsOf([...statements, ...helpers.map(({ code }) => code)].map(({ text }) => text));

  const listing = new Listing();
  listing.add(ownScript(readBash('lib/bash/variables.sh') + readBash('lib/taskfile/annotated/top-level/top-level.sh')));
  if (statements.some(({ dotenv }) => dotenv))
    listing.add(`${readBash('lib/taskfile/annotated/dotenv/dotenv.sh')}exec ${FD.DOTENV_ANSWERS}<&0`);
  listing.add(`__scotty_set_by_bash=${quote(SET_BY_BASH.join(' '))}`);
  listing.add(`__scotty_kept=(${kept.join(' ')})`);
  listing.add(`__scotty_wanted=(${wanted.join(' ')})`);
  listing.add(`__scotty_secrets=(${secrets.join(' ')})`);
  // On one stream with the markers, each piece of output is known to be from one command.
  listing.add(`exec <${ownsKeyboard() ? '/dev/tty' : '/dev/null'} >&2`);
  if (allCode.turnsOn.has('extglob')) listing.add('shopt -s extglob');
  listing.add(`export SCOTTY_TARGET=${quote(targets.join(' '))}`);
  listing.add(`__scotty_remember\n${options.map(assignment).join('\n')}\n__scotty_keep_values`);
  for (const helper of helpers) addHelper(listing, helper);
  listing.add('__scotty_functions=$(declare -f)');
  listing.add(`trap '{ __scotty_step 0 "$_"; trap - DEBUG; __scotty_send_wanted; } 2>/dev/null' EXIT`);
  listing.add(chooseDebugTrap(allCode));

  // One block, because after some errors bash drops the command it is in and goes on with the next, `set -e` or not.
  listing.add('set -eT; trap "$__scotty_trap" DEBUG; {');
  const helpersAfter = new Map<number, Declarations['helpers']>();
  for (const helper of helpers) {
    if (!helpersAfter.has(helper.statementsBefore)) helpersAfter.set(helper.statementsBefore, []);
    helpersAfter.get(helper.statementsBefore)?.push(helper);
  }
  for (const [index, statement] of statements.entries()) {
    addStatement(listing, statement, index, kept);
    // Each helper is defined again in its own place, where it replaces one that an earlier line has sourced.
    for (const helper of helpersAfter.get(index + 1) ?? []) addHelper(listing, helper);
  }
  listing.add('{ : __scotty_; trap - DEBUG; __scotty_send_wanted; __scotty_finish; } 2>/dev/null; }');
  return listing;
}

function addStatement(listing: Listing, statement: TopLevelStatement, index: number, kept: string[]): void {
  if (statement.dotenv) {
    const words = [index, ...variablesIn(statement.dotenv.file)];
    listing.addCode(statement, `{ __scotty_dotenv ${words.join(' ')}; } 2>/dev/null`);
    return;
  }
  const text = withOwnPath(statement.text, '__scotty_file');
  if (text !== statement.text) listing.add(`__scotty_file=${quote(statement.path)}`);
  listing.addCode(statement, withQuietRequirements(keepingValues(text, kept)));
}

function chooseDebugTrap(code: Facts): string {
  const step = '__scotty_step "$LINENO" "$_"';
  const onBash3 = code.reads.has('PIPESTATUS') || code.loadsCode ? keepingPipeStatus(step) : undefined;
  return [
    `__scotty_trap=${quote(`{ ${step}; } 2>/dev/null`)}`,
    onBash3 && `((BASH_VERSINFO[0] >= 4)) || __scotty_trap=${quote(onBash3)}`,
  ].join('\n');
}

/**
 * A DEBUG trap for bash 3.2, where each command of a trap replaces PIPESTATUS. It puts a single status back. Several
 * cannot be put back, so after a pipeline it runs no command, and only notes the one that it has missed.
 */
function keepingPipeStatus(step: string): string {
  const afterCommand = `[01]:0) ${step} ;; 1:*) ${step}; __scotty_restore_status "$_" && : ;;`;
  const afterPipeline = '*) case ${__scotty_skipped[__scotty_skips += 1]:=$BASH_COMMAND} in esac ;;';
  const statuses = '${#PIPESTATUS[@]}:$((__scotty_status = ${PIPESTATUS[0]-0}))';
  return `{ case ${statuses} in ${afterCommand} ${afterPipeline} esac; } 2>/dev/null`;
}
