import { readBash } from '../../base/assets.ts';
import { type Bytes, toBytes, toText } from '../../base/bytes.ts';
import { maskAll } from '../../base/mask.ts';
import { Refusal } from '../../base/problem.ts';
import { quote } from '../../base/quote.ts';
import { ownsKeyboard } from '../../base/terminal.ts';
import { Trace } from '../../bash/current-command.ts';
import { addHelper } from '../../bash/helpers.ts';
import { Listing } from '../../bash/listing.ts';
import { ownScript } from '../../bash/script.ts';
import { oldDebugTrap, RESTORE_STATUS } from '../../bash/traps.ts';
import { assignment, textsOf, type Variable } from '../../bash/variables.ts';
import { LOCAL } from '../../connection/address.ts';
import type { JobEnd } from '../../connection/job.ts';
import { Connections } from '../../connection/pool.ts';
import type { EvaluationInput } from '../model.ts';
import type { Declarations } from './declarations.ts';
import { Observations, type TopLevelResult } from './observations.ts';
import { keepingValues, withOwnPath } from './variable-use.ts';

const HELD_OUTPUT = 1024 * 1024;

interface TopLevelInput extends EvaluationInput {
  folder: string;
  options: Variable[];
  /** The variables that the command line set. */
  kept: string[];
}

/** Runs the top-level statements once, locally, and gives what they left. */
export async function runTopLevel(file: Declarations, input: TopLevelInput): Promise<TopLevelResult> {
  const listing = compose(file, input);
  const trace = new Trace(listing);
  const observed = new Observations(input.options);
  // A secret's value is only known at the end, so until then nothing can be shown.
  let held = '';
  const end = await runLocally(listing.text, input, {
    onOutput(bytes) {
      if (file.secrets.size > 0) held = (held + bytes).slice(-HELD_OUTPUT);
      else input.print(trace.relabel(bytes));
    },
    onMarker(fields) {
      if (fields[0] === 'at' && fields[6] === 'own') trace.note(fields);
      observed.note(fields);
    },
  });

  const secrets = [...file.secrets.keys()].map((name) => observed.variables.get(name));
  const values = [
    ...secrets.flatMap((secret) => (secret ? textsOf(secret) : [])),
    ...observed.secrets.map(({ value }) => value),
  ];
  if (held && !secrets.includes(undefined)) input.print(toBytes(maskAll(toText(trace.relabel(held)), values)));
  if (end.kind === 'exited' && end.code === 0 && observed.isComplete) return observed.result();
  const outcome = end.kind === 'exited' && end.code !== 0 ? `failed with exit code ${end.code}` : 'ended early';
  const { location } = trace;
  throw new Refusal({
    message: `The top level of the file ${outcome}, so nothing was run`,
    hint: /^\s*\w+(?: +=|= +\S)/.test(location?.text ?? '')
      ? 'Bash allows no spaces around the = of an assignment.'
      : 'Lines outside functions run on this machine, before any task.',
    location: location && { ...location, text: maskAll(location.text, values) },
  });
}

function compose({ statements, helpers, secrets }: Declarations, { options, kept }: TopLevelInput): Listing {
  const listing = new Listing();
  const wanted = [...options.map(({ name }) => name), ...secrets.keys()];
  listing.add(ownScript(readBash('lib/bash/variables.sh') + readBash('lib/taskfile/bash/top-level.sh')));
  listing.add(
    `__scotty_kept=(${kept.join(' ')}) __scotty_wanted=(${wanted.join(' ')}) __scotty_secrets=(${[...secrets.keys()].join(' ')})`,
  );
  listing.add(`exec <${ownsKeyboard() ? '/dev/tty' : '/dev/null'}`);
  const allCode = [...statements, ...helpers.map(({ code }) => code)].map(({ text }) => text).join('\n');
  if (allCode.includes('extglob')) listing.add('shopt -s extglob');
  listing.add(`__scotty_remember\n${options.map(assignment).join('\n')}\n__scotty_keep_values`);
  for (const helper of helpers) addHelper(listing, helper);
  listing.add('__scotty_functions=$(declare -f)');
  listing.add(`trap '{ __scotty_step 0; trap - DEBUG; __scotty_send_wanted; } 2>/dev/null' EXIT`);
  // One block, because after some errors bash drops the command it is in and goes on with the next, `set -e` or not.
  listing.add(`${chooseDebugTrap(allCode)}\nset -eT; trap "$__scotty_trap" DEBUG; {`);
  // Each helper is defined again in its own place, where it replaces one that an earlier line has sourced.
  let next = helpers.findIndex(({ statementsBefore }) => statementsBefore > 0);
  const defineHelpersAfter = (count: number) => {
    for (let helper = helpers[next]; helper?.statementsBefore === count; helper = helpers[++next])
      addHelper(listing, helper);
  };
  for (const [index, code] of statements.entries()) {
    const text = withOwnPath(code.text, '__scotty_file');
    if (text !== code.text) listing.add(`__scotty_file=${quote(code.path)}`);
    listing.addCode(code, keepingValues(text, kept));
    defineHelpersAfter(index + 1);
  }
  listing.add('{ : __scotty_; trap - DEBUG; __scotty_send_wanted; __scotty_finish; } 2>/dev/null; }');
  return listing;
}

function chooseDebugTrap(code: string): string {
  const step = '__scotty_step "$LINENO" "$_"';
  const onBash3 = oldDebugTrap(step, code, '${__scotty_skipped[__scotty_skips += 1]:=$BASH_COMMAND}');
  return [
    RESTORE_STATUS,
    `__scotty_trap=${quote(`{ ${step}; } 2>/dev/null`)}`,
    `((BASH_VERSINFO[0] >= 4)) || __scotty_trap=${quote(onBash3)}`,
  ].join('\n');
}

async function runLocally(
  script: string,
  { folder, cancel }: TopLevelInput,
  listener: { onOutput(bytes: Bytes): void; onMarker(fields: Bytes[]): void },
): Promise<JobEnd> {
  const connections = new Connections({ folder });
  try {
    const login = await connections.get(LOCAL);
    if (!login.session) throw new Refusal({ message: 'Cannot start bash on this machine', hint: login.words });
    const onOutput = (_: unknown, bytes: Bytes) => void listener.onOutput(bytes);
    return await login.session.run({ script, cancel, onOutput, onMarker: listener.onMarker });
  } finally {
    connections.close();
  }
}
