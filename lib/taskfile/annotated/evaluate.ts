import { type Location, Refusal } from '../../base/problem.ts';
import { closest } from '../../base/suggest.ts';
import { type Facts, factsOf } from '../../bash/facts.ts';
import { textsOf, type Variable } from '../../bash/variables.ts';
import type { Evaluated, EvaluationInput } from '../model.ts';
import { addressesFrom, hostsInSecret } from './addresses.ts';
import type { Declarations } from './declarations.ts';
import { expandVariables, type Lookup } from './expand.ts';
import type { TopLevelResult } from './top-level/observations.ts';
import { masked, runTopLevel } from './top-level/top-level.ts';
import { lostEffectWarnings, lostSettingWarnings } from './top-level/warnings.ts';

interface Snapshot extends TopLevelResult {
  /** What annotations took from the environment, such as a server's address. */
  environment: Record<string, string>;
}

interface BashInput extends EvaluationInput {
  folder: string;
  /** The variable that a flag sets. */
  variableFor(flag: string): string;
}

export async function evaluateBash(file: Declarations, input: BashInput): Promise<Evaluated> {
  const options = input.values.map(({ name, value }): Variable => {
    return { name: input.variableFor(name), value: value === true ? '1' : value, exported: true };
  });
  const snapshot = (input.restore as Snapshot | undefined) ?? (await takeSnapshot(file, input, options));
  const { variables, functions, environment, exportedFunctions = [] } = snapshot;

  const lookup =
    (newer: Variable[], separator: string): Lookup =>
    (name) => {
      const variable = [...variables, ...newer].findLast((candidate) => candidate.name === name);
      if (variable) return textsOf(variable).join(separator);
      const value = [environment[name], process.env[name]].find((found) => typeof found === 'string');
      if (value !== undefined) environment[name] = value;
      return value;
    };

  const secrets = secretValues(file, snapshot, options);
  const warnings = [...(file.warnings ?? []), ...lostEffectWarnings(file)];
  for (const warning of warnings) input.warn(masked(warning, Object.values(secrets)));
  return {
    servers: file.servers,
    tasks: file.tasks,
    macros: file.macros,
    variables,
    helpers: [
      ...file.helpers.filter(({ name, isPrivate }) => !isPrivate || !functions.some((other) => other.name === name)),
      ...functions.map(({ name, text }) => ({ name, code: { text, locate: () => undefined } })),
    ].map((helper) => ({ ...helper, isExported: exportedFunctions.includes(helper.name) })),
    hasExtglob: snapshot.hasExtglob,
    hooks: file.hooks,
    preludes: file.preludes,
    secrets,
    problems: [],
    doctorWarnings: lostSettingWarnings(file),
    // A line for each item of an array, so that a comment in one ends with it.
    addressesOf: addressesFrom(lookup([], '\n'), Object.values(secrets)),
    expand: (text, location, newer = []) => expandVariables(text, lookup(newer, ','), location),
    snapshot: () => snapshot,
    close() {},
  };
}

async function run(file: Declarations, input: BashInput, options: Variable[]): Promise<TopLevelResult> {
  if (file.statements.length === 0) return { variables: options, functions: [], secrets: [] };
  const kept = input.values
    .filter(({ source }) => source === 'command line')
    .map(({ name }) => input.variableFor(name));
  return runTopLevel(file, { ...input, options, kept });
}

async function takeSnapshot(file: Declarations, input: BashInput, options: Variable[]): Promise<Snapshot> {
  const result = withoutSudoPassword(await run(file, input, options), input);
  const environment: Snapshot['environment'] = {};
  for (const name of file.secrets.keys()) {
    const value = process.env[name];
    const isAssigned = result.variables.some((variable) => variable.name === name);
    // Tasks take this one from the environment, so `--resume` has to ask for it again.
    if (value && !isAssigned && factsOfTasks(file).mentions.has(name)) environment[name] = value;
  }
  return { ...result, environment };
}

/** As a variable of the file, from a dotenv file for one, it would be sent to every task and saved for `--resume`. */
function withoutSudoPassword(result: TopLevelResult, { warn }: BashInput): TopLevelResult {
  const variables = result.variables.filter(({ name }) => name !== 'SCOTTY_SUDO_PASSWORD');
  if (variables.length < result.variables.length) {
    warn({
      message: 'SCOTTY_SUDO_PASSWORD is ignored here: Scotty reads it only from the environment that it starts in',
    });
  }
  return { ...result, variables };
}

function factsOfTasks({ tasks, preludes, helpers }: Declarations): Facts {
  const bodies = [...tasks.values(), ...preludes].map(({ body }) => body);
  return factsOf([...bodies, ...helpers.map(({ code }) => code)].map(({ text }) => text));
}

/** A secret is masked in each form that it has had: as the top level left it, as an option, in the environment, and on the way. */
function secretValues(
  file: Declarations,
  { variables, secrets: past }: Snapshot,
  options: Variable[],
): Record<string, string> {
  const secrets: Record<string, string> = {};
  const lookup: Lookup = (name) => {
    const variable = variables.find((candidate) => candidate.name === name);
    return variable ? textsOf(variable).join('\n') : process.env[name];
  };
  for (const [name, location] of file.secrets) {
    const final = variables.find((variable) => variable.name === name);
    const option = options.find((variable) => variable.name === name);
    const texts = [
      ...(final ? textsOf(final) : []),
      ...(option ? textsOf(option) : []),
      process.env[name],
      ...past.filter((had) => had.name === name).map(({ value }) => value),
    ];
    const whole = texts.filter((text): text is string => Boolean(text));
    const distinct = [...new Set([...whole, ...hostsInSecret(whole, file.servers, lookup)])];
    for (const [index, text] of distinct.entries()) secrets[index ? `${name}.${index}` : name] = text;
    if (!final && distinct.length === 0) refuseTypo(name, location, file, variables);
  }
  return secrets;
}

/** A secret that names nothing may just be unset in this run, but a misspelt one would leave a value unmasked. */
function refuseTypo(name: string, location: Location, file: Declarations, variables: Variable[]): void {
  if (factsOfTasks(file).mentions.has(name) || factsOf(file.statements.map(({ text }) => text)).mentions.has(name))
    return;
  const others = variables.map((variable) => variable.name).filter((other) => !file.secrets.has(other));
  const meant = closest(name, others);
  if (!meant) return;
  const hint = `Did you mean ${meant}?`;
  throw new Refusal({ message: `The secret ${name} is not a variable of this file`, hint, location, mark: name });
}
