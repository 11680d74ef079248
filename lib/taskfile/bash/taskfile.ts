import { collecting } from '../../base/problem.ts';
import type { Definitions, Taskfile } from '../model.ts';
import { variableOf } from '../options.ts';
import type { Source } from '../source.ts';
import { declaredAddresses } from './addresses.ts';
import { Declarations } from './declarations.ts';
import { variablesIn } from './expand.ts';
import { localValueWarnings, variableUse } from './variable-use.ts';

/** Reads a Scotty.sh. Nothing in it runs until `evaluate`. */
export function readBashFile(source: Source, folder: string): Taskfile {
  const file = new Declarations(source);
  const { servers, tasks, macros, options, problems } = file;
  const declared: Definitions = { servers, tasks, macros, helpers: file.helpers, addressesOf: declaredAddresses };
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
    serverNames: [...servers.keys()],
    secretNames: [...file.secrets.keys()],
    topLevel: file.statements.map(({ text }) => text).join('\n'),
    flagUse(flag) {
      const name = usedVariable(flag);
      return name === undefined ? undefined : use().overwritten.has(name) ? 'variable' : 'input';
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

function useOf({ statements, helpers, hooks, tasks, macros, servers }: Declarations): ReturnType<typeof variableUse> {
  const bodies = [...hooks, ...tasks.values()].map(({ body }) => body);
  const use = variableUse([...statements, ...helpers.map(({ code }) => code), ...bodies].map(({ text }) => text));
  const patterns = [
    ...[...servers.values()].flatMap(({ addresses }) => addresses),
    ...[...tasks.values()].flatMap(({ uploads }) => uploads.flatMap(({ from, to }) => [from, to])),
    ...[...tasks.values(), ...macros.values()].map(({ attributes }) => attributes.lock ?? ''),
  ];
  for (const name of patterns.flatMap(variablesIn)) use.read.add(name);
  return use;
}
