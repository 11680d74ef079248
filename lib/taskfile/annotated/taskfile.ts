import { collecting } from '../../base/problem.ts';
import type { Definitions, Macro, Task, Taskfile } from '../model.ts';
import { variableOf } from '../options.ts';
import type { Source } from '../source.ts';
import { declaredAddresses } from './addresses.ts';
import type { Declarations } from './declarations.ts';
import { variablesIn } from './expand.ts';
import { readWithRecipes } from './recipes/recipes.ts';
import { localValueWarnings, variableUse } from './variable-use.ts';

/** Reads a Scotty.sh. Nothing in it runs until `evaluate`. */
export function readBashFile(source: Source, folder: string): Taskfile {
  const file = readWithRecipes(source);
  const { servers, tasks, macros, helpers, preludes, options, problems } = file;
  const declared: Definitions = { servers, tasks, macros, helpers, preludes, addressesOf: declaredAddresses };
  for (const server of servers.values()) collecting(problems, () => declaredAddresses(server));

  let found: ReturnType<typeof variableUse> | undefined;
  const use = () => (found ??= useOf(file));
  /** `--release-name` reaches `$RELEASE_NAME`, or `$release_name` if that is how the file spells it. */
  const usedVariable = (flag: string) => {
    const { read, overwritten } = use();
    return [variableOf(flag), flag.replaceAll('-', '_')].find((name) => read.has(name) || overwritten.has(name));
  };
  const variableFor = (flag: string) => (options.length === 0 && usedVariable(flag)) || variableOf(flag);

  return {
    path: source.path,
    format: 'bash',
    folder,
    options,
    problems,
    isWhole: file.isWhole,
    declared,
    targetNames: [...macros.keys(), ...tasks.keys()],
    hiddenNames: [...new Map<string, Task | Macro>([...tasks, ...macros]).values()]
      .filter(({ attributes }) => attributes.hidden)
      .map(({ name }) => name),
    mayTakeArguments: [...tasks.values()].some(({ attributes }) => attributes.args),
    serverNames: [...servers.keys()],
    secretNames: [...file.secrets.keys()],
    topLevel: file.statements.map(({ text }) => text).join('\n'),
    flagUse(flag) {
      const name = usedVariable(flag);
      if (name === undefined) return undefined;
      return use().overwritten.has(name) ? 'variable' : 'input';
    },
    flagNames: () =>
      [...use().overwritten, ...use().read]
        .filter((name) => /^[a-z]/i.test(name))
        .map((name) => name.toLowerCase().replaceAll('_', '-')),
    outline: async () => declared,
    evaluate: async (input) => (await import('./evaluate.ts')).evaluateBash(file, { ...input, folder, variableFor }),
    remoteWarnings: () => localValueWarnings(file.statements),
  };
}

function useOf(file: Declarations): ReturnType<typeof variableUse> {
  const { statements, helpers, hooks, preludes, tasks, macros, servers } = file;
  const targets = [...tasks.values(), ...macros.values()];
  const transfers = [...tasks.values()].flatMap(({ uploads, downloads }) => [...uploads, ...downloads]);
  const bodies = [...hooks, ...preludes, ...tasks.values()].map(({ body }) => body);
  const use = variableUse([...statements, ...helpers.map(({ code }) => code), ...bodies].map(({ text }) => text));
  const patterns = [
    ...[...servers.values()].flatMap(({ addresses }) => addresses),
    ...transfers.flatMap(({ from, to, exclude, basis = '' }) => [from, to, basis, ...exclude]),
    ...statements.map(({ dotenv }) => dotenv?.file ?? ''),
    ...targets.map(({ attributes }) => attributes.lock ?? ''),
  ];
  for (const name of patterns.flatMap(variablesIn)) use.read.add(name);
  for (const name of targets.flatMap(({ questionVariables = [] }) => questionVariables)) use.read.add(name);
  return use;
}
