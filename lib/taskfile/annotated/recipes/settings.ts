// Makes one top level of a file's and its recipes'. The file's runs first, so that a recipe sees all its settings,
// wherever they stand. A recipe's first `NAME=value` is then only a default.
import { parse } from 'unbash';
import { callOf } from '../../../bash/commands.ts';
import { factsOf } from '../../../bash/facts.ts';
import type { Declarations, TopLevelStatement } from '../declarations.ts';
import { variablesIn } from '../expand.ts';

type TopLevel = Pick<Declarations, 'statements' | 'helpers'>;

interface LayeredStatement {
  statement: TopLevelStatement;
  layer: number;
  /** The variable that it gives a default. */
  setting?: string;
  /** A `declare NAME=value` always assigns, and is done again if it was brought forward. */
  isDerived: boolean;
}

/** `layers` ends with the user's own file. Options and secrets are `givenFromOutside`. */
export function joinTopLevels(layers: TopLevel[], givenFromOutside: string[]): TopLevel {
  const linesByLayer = layers.map((layer, index) => linesOf(layer, index, index < layers.length - 1));
  const lines = linesByLayer.toReversed().flat();
  const statements = withoutEnvironment(lines, layers.length - 1, givenFromOutside);
  const placeOf = new Map<LayeredStatement, number>();

  /** A line that uses a recipe's variable, such as `LOG=$CURRENT/app.log`, gets the recipe's lines for it first. */
  const place = (line: LayeredStatement) => {
    if (placeOf.has(line)) return;
    placeOf.set(line, 0);
    const needed = variablesUsedBy(line.statement);
    const isNeeded = (other: LayeredStatement) =>
      other.layer <= line.layer && isBelowOrBefore(other, line, lines) && setsAny(other.statement, needed);
    for (const other of lines.filter(isNeeded)) place(other);
    placeOf.set(line, statements.push(withDefault(line)));
  };
  for (const line of lines) {
    if (line.isDerived) placeOf.delete(line);
    place(line);
  }

  const byName = layers.flatMap(({ helpers }, index) =>
    helpers.map((helper) => {
      const lineBefore = linesByLayer[index]?.[helper.statementsBefore - 1];
      const isPrivate = index < layers.length - 1 && helper.name.startsWith('_');
      return [
        helper.name,
        { ...helper, isPrivate, statementsBefore: (lineBefore && placeOf.get(lineBefore)) ?? 0 },
      ] as const;
    }),
  );
  return { statements, helpers: [...new Map(byName).values()] };
}

function linesOf({ statements }: TopLevel, layer: number, isRecipe: boolean): LayeredStatement[] {
  const assigned = new Set<string>();
  return statements.map((statement) => {
    if (!isRecipe) return { statement, layer, isDerived: false };
    const { replaces, assignsGlobally } = factsOf(statement.text);
    const command = parse(statement.text).commands[0]?.command;
    const isSimple = command?.type === 'Command';
    const [name = ''] = replaces;
    const isDefault = isSimple && !command.name && command.prefix.length === 1 && name !== '' && !assigned.has(name);
    for (const each of assignsGlobally) assigned.add(each);
    const isDerived = isSimple && callOf(command)?.name === 'declare';
    return { statement, layer, setting: isDefault ? name : undefined, isDerived };
  });
}

function isBelowOrBefore(other: LayeredStatement, line: LayeredStatement, lines: LayeredStatement[]): boolean {
  return other.layer < line.layer || lines.indexOf(other) < lines.indexOf(line);
}

/** Those that it reads, and those that it adds to. */
function variablesUsedBy({ text, dotenv }: TopLevelStatement): string[] {
  if (dotenv) return variablesIn(dotenv.file);
  const { reads, allowsUnset, assignsGlobally, replaces } = factsOf(text);
  const addedTo = [...assignsGlobally].filter((name) => !replaces.has(name) && !reads.has(name));
  // `KEEP=${KEEP:-5}` brings a default of its own.
  const hasOwnDefault = (name: string) => allowsUnset.has(name) && assignsGlobally.has(name);
  return [...reads, ...addedTo].filter((name) => !hasOwnDefault(name));
}

function setsAny({ text }: TopLevelStatement, names: string[]): boolean {
  return names.some((name) => factsOf(text).assignsGlobally.has(name));
}

function withDefault({ statement, setting }: LayeredStatement): TopLevelStatement {
  return setting ? { ...statement, text: `declare -p ${setting} >/dev/null 2>&1 || ${statement.text}` } : statement;
}

/** A setting comes from the environment only if the file asks for it. A Mac's `script` command sets $SCRIPT, for one. */
function withoutEnvironment(
  lines: LayeredStatement[],
  ownLayer: number,
  givenFromOutside: string[],
): TopLevelStatement[] {
  const own = factsOf(lines.filter(({ layer }) => layer === ownLayer).map(({ statement }) => statement.text));
  const settings = [...new Set(lines.flatMap(({ setting }) => setting ?? []))];
  const names = settings.filter((name) => !own.reads.has(name) && !givenFromOutside.includes(name));
  const path = lines[0]?.statement.path ?? '';
  return names.length > 0 ? [{ text: `unset -v ${names.join(' ')}`, locate: () => undefined, path }] : [];
}
