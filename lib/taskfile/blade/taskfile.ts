import { notDefined } from '../../base/suggest.ts';
import type { Taskfile } from '../model.ts';
import type { Source } from '../source.ts';
import { flagUseIn, variablesIn, variablesOf } from './flags.ts';
import { Scan } from './scan.ts';

/** Reads an Envoy file. PHP is not started until `outline` or `evaluate`. */
export function readBladeFile(source: Source, folder: string): Taskfile {
  const scan = new Scan(source, folder);
  const file = { source, scan, folder };
  const targetNames = [...scan.targetNames];
  return {
    path: source.path,
    format: 'blade',
    folder,
    options: scan.options,
    problems: scan.problems,
    isWhole: scan.problems.length === 0,
    targetNames,
    serverNames: [...scan.serverNames],
    secretNames: [],
    topLevel: scan.text,
    flagUse(flag) {
      const mayBeUsedElsewhere = scan.loadsMore && flag !== 'path' && variablesOf(flag).length > 0;
      return flagUseIn(scan.code, flag) ?? (mayBeUsedElsewhere ? 'variable' : undefined);
    },
    flagNames: () =>
      variablesIn(scan.code)
        .filter((name) => !/^(?:_|task$|exitCode$)/.test(name))
        .map((name) => name.replaceAll('_', '-')),
    outline: async (input) => (await import('./evaluate.ts')).outlineBlade(file, input),
    async evaluate(input) {
      const unknown = scan.isDynamic ? undefined : input.targets.find((name) => !scan.targetNames.has(name));
      if (unknown !== undefined) throw notDefined(unknown, targetNames);
      return (await import('./evaluate.ts')).evaluateBlade(file, input);
    },
    remoteWarnings: () => [],
  };
}
