import { evaluationInput, type Invocation, needTaskfile, refuseWords } from '../cli/invocation.ts';
import { withoutPassword } from '../connection/address.ts';
import { writeJson } from '../report/json.ts';
import { output } from '../report/output.ts';
import { columns, listUpTo, oneLine, type Style, styleFor, widthOf, wrap } from '../report/style.ts';
import { describeAttributes } from '../taskfile/attributes.ts';
import { type Definitions, defaultServer, type Macro, type Task, type Taskfile } from '../taskfile/model.ts';
import { shownPath } from '../taskfile/source.ts';
import { optionRows, shownOptions } from './help.ts';

/** `scotty tasks` */
export async function tasks(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  refuseWords([...invocation.words, ...invocation.rest], 'To run a task: scotty run NAME');
  const definitions = await taskfile.outline(evaluationInput(invocation));
  if (invocation.own.has('json')) writeJson(asData(taskfile, definitions));
  else
    output.write(
      asText(taskfile, invocation.own.has('all') ? definitions : withoutHidden(definitions), styleFor('stdout')),
    );
  return 0;
}

function withoutHidden(definitions: Definitions): Definitions {
  const shown = <T extends Task | Macro>(targets: Map<string, T>) =>
    new Map([...targets].filter(([, { attributes }]) => !attributes.hidden));
  return { ...definitions, tasks: shown(definitions.tasks), macros: shown(definitions.macros) };
}

function asData(taskfile: Taskfile, { servers, tasks, macros, preludes = [] }: Definitions): object {
  const common = ({ name, description, location }: Task | Macro) => {
    return { name, description, file: location?.file, line: location?.line };
  };
  return {
    file: shownPath(taskfile.path),
    servers: [...servers.values()].map(({ name, addresses }) => ({ name, addresses: addresses.map(withoutPassword) })),
    tasks: [...tasks.values()].map((task) => ({
      ...common(task),
      servers: serversOf(task, servers),
      attributes: task.attributes,
      uploads: task.uploads.map(({ from, to }) => ({ from, to })),
      downloads: task.downloads.map(({ from, to }) => ({ from, to })),
    })),
    macros: [...macros.values()].map((macro) => ({
      ...common(macro),
      steps: macro.steps.map(({ name }) => name),
      attributes: { ...macro.overrides, ...macro.attributes, ...macro.roll },
    })),
    preludes: preludes.map(({ on, location }) => ({ on, file: location.file, line: location.line })),
    options: shownOptions(taskfile).map(({ location: _, ...option }) => option),
    secrets: taskfile.secretNames,
  };
}

function asText(taskfile: Taskfile, { servers, tasks, macros }: Definitions, style: Style): string {
  const { bold, cyan, dim } = style;
  const details = (words: string[]) => dim(oneLine(words.filter(Boolean).join(' ')));
  const macroRows = [...macros.values()].map((macro) => {
    const { name, description, overrides, attributes, roll } = macro;
    // Hidden steps are left out, unless --all has put them in the listing.
    const steps = macro.steps
      .map((step) => step.name)
      .filter((step) => tasks.has(step) || macros.has(step) || !taskfile.hiddenNames.includes(step));
    const parts = [
      listUpTo(steps, 12),
      overrides.on ? `on:${overrides.on}` : '',
      roll ? `batch:${roll.batch}` : '',
      roll?.over ? `over:${roll.over}` : '',
      ...describeAttributes({ ...overrides, ...attributes }),
    ];
    return [cyan(oneLine(name)), oneLine(description), details(parts)];
  });
  const taskRows = [...tasks.values()].map((task) => {
    const { name, description, attributes, uploads, downloads } = task;
    const on = serversOf(task, servers);
    const parts = [
      on.length > 0 ? `on:${on}` : '',
      ...describeAttributes(attributes),
      uploads.length > 0 ? 'upload' : '',
      downloads.length > 0 ? 'download' : '',
    ];
    return [cyan(oneLine(name)), oneLine([attributes.emoji, description].filter(Boolean).join(' ')), details(parts)];
  });
  const serverRows = [...servers.values()].map(({ name, addresses }) => [
    cyan(oneLine(name)),
    oneLine(listUpTo(addresses.map(withoutPassword))),
  ]);
  const sections = { Macros: macroRows, Tasks: taskRows, Options: optionRows(taskfile, style), Servers: serverRows };
  const shown = Object.entries(sections).filter(([, rows]) => rows.length > 0);
  const ending =
    taskfile.targetNames.length + tasks.size > 0
      ? 'Run one with: scotty run NAME'
      : `${shownPath(taskfile.path)} has no tasks yet.`;
  return `${shown.map(([title, rows]) => `${bold(title)}\n${layOut(rows).join('\n')}\n\n`).join('')}${dim(ending)}\n`;
}

/** Where a terminal is too narrow for three columns, the third goes below the second, or both below the name. */
function layOut(rows: string[][]): string[] {
  const fits = (lines: string[]) =>
    !process.stdout.isTTY || lines.every((line) => widthOf(line) < process.stdout.columns);
  const wide = columns(rows);
  if (fits(wide)) return wide;
  const filled = rows.map(([name = '', ...rest]) => ({ name, cells: rest.filter((cell) => widthOf(cell) > 0) }));
  const narrow = columns(
    filled.flatMap(({ name, cells: [first = '', ...others] }) => [[name, first], ...others.map((cell) => ['', cell])]),
  );
  if (fits(narrow)) return narrow;
  const below = (cell: string) => wrap(cell, process.stdout.columns - 7).map((line) => `      ${line}`);
  return filled.flatMap(({ name, cells }) => [`  ${name}`, ...cells.flatMap(below)]);
}

function serversOf({ attributes }: Task, servers: Definitions['servers']): string[] {
  return attributes.on ?? [defaultServer(servers) ?? []].flat();
}
