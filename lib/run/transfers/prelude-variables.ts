import { quote } from '../../base/quote.ts';
import { type Facts, factsOf, helpersUsedBy } from '../../bash/facts.ts';
import { assignment, type Variable } from '../../bash/variables.ts';
import type { Host } from '../../plan/hosts.ts';
import { preludesFor } from '../../plan/preludes.ts';
import { variablesIn } from '../../taskfile/annotated/expand.ts';
import type { Evaluated, Transfer } from '../../taskfile/model.ts';
import { taskParts } from '../task-script.ts';
import { TransferError } from './transfer-error.ts';
import { call, runTransferJob, type TransferContext } from './transfer-job.ts';

/** Fails where the file itself shows the fault. An exported value may be the prelude's own, so only the host can tell. */
export function checkPreludesInFile(written: Transfer, file: Evaluated, host: Host, exported: Variable[]): void {
  const { replaces } = preludeFacts(file, host);
  const name = variablesOf(written, exported).find((name) => replaces.has(name));
  if (name) throw replacedError(name, host);
}

/**
 * Where a prelude may replace a variable, as by `source`, runs the preludes on the host to find out. `variables` are
 * those that fill in the paths. `ownExports` are among them, and come from after the preludes.
 */
export async function checkPreludesOnHost(
  context: TransferContext,
  written: Transfer,
  variables: Variable[],
  ownExports: Variable[],
): Promise<void> {
  const { run, host } = context;
  const { setsUnnamed, assignsGlobally, locals } = preludeFacts(run.file, host);
  const mayChange = (name: string) => assignsGlobally.has(name) || (setsUnnamed && !locals.has(name));
  const names = variablesOf(written, ownExports).filter((name) => !name.startsWith('SCOTTY_') && mayChange(name));
  if (names.length === 0) return;

  for (const [name, [before, ...later]] of await valuesDuringPreludes(context, names)) {
    const inPath = run.file.expand(`\${${name}:-}`, written.location, variables);
    if (later.some((value) => value !== before && value !== inPath)) throw replacedError(name, host);
  }
}

async function valuesDuringPreludes(context: TransferContext, names: string[]): Promise<Map<string, string[]>> {
  const parts = taskParts(context.run, context.step, context.host);
  const preludes = (parts.preludes ?? []).map(({ text }) => text);
  const variables = [...parts.variables.filter(({ sparesEnvironment }) => !sparesEnvironment), ...parts.context];
  const helpers = helpersUsedBy(preludes, parts.helpers).map(({ code }) => code.text);
  // One by one, so that what an old bash cannot read does not take the rest with it.
  const setUp = [...variables.map(assignment), ...helpers].map((code) => call('eval', code)).join('\n');

  const values = new Map(names.map((name): [string, string[]] => [name, []]));
  await runTransferJob(context, {
    scripts: ['prelude-variables'],
    lines: [`__scotty_names=(${names.map(quote).join(' ')})`, call('try_preludes', setUp, ...preludes)],
    onMarker(marker) {
      if (marker.kind === 'prelude-value') values.get(marker.name)?.push(marker.value);
    },
  });
  return values;
}

function preludeFacts(file: Evaluated, host: Host): Facts {
  const texts = preludesFor(file, host).map(({ text }) => text);
  return factsOf(texts, file.helpers);
}

function variablesOf({ from, to, basis = '', exclude }: Transfer, except: Variable[]): string[] {
  const names = new Set([from, to, basis, ...exclude].flatMap(variablesIn));
  return [...names].filter((name) => !except.some((variable) => variable.name === name));
}

function replacedError(name: string, { label }: Host): TransferError {
  return new TransferError(`A prelude replaces ${name} on ${label}, but this line would not get that value`, {
    hint: `Paths are filled in before any prelude runs. Give an earlier task on that host export:${name}, or use another variable.`,
    mark: name,
  });
}
