import type { Taskfile } from '../model.ts';
import { notDefined } from '../not-defined.ts';
import type { Source } from '../source.ts';
import { flagUseIn, inputFlagsIn, readsAnyVariable, variablesForFlag } from './flag-variables.ts';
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
    hiddenNames: [...scan.hiddenNames],
    mayTakeArguments: scan.mayTakeArguments,
    serverNames: [...scan.serverNames],
    secretNames: [],
    topLevel: scan.text,
    flagUse: (flag) => flagUseIn(scan.code, flag) ?? unseenUse(scan, flag),
    flagNames: () => inputFlagsIn(scan.code),
    async outline(input) {
      const { outlineBlade } = await import('./evaluate.ts');
      return outlineBlade(file, input);
    },
    async evaluate(input) {
      const unknown = scan.isDynamic ? undefined : input.targets.find((name) => !scan.targetNames.has(name));
      const visible = targetNames.filter((name) => !scan.hiddenNames.has(name));
      if (unknown !== undefined) throw notDefined(unknown, visible);
      const { evaluateBlade } = await import('./evaluate.ts');
      return evaluateBlade(file, input);
    },
    remoteWarnings: () => [],
  };
}

/** How the file could use a flag that it never names. A `--path` that it does not name is a mistyped task file. */
function unseenUse(scan: Scan, flag: string): 'any' | 'variable' | undefined {
  if (flag === 'path' || variablesForFlag(flag).length === 0) return undefined;
  if (readsAnyVariable(scan.code)) return 'any';
  return scan.loadsMore ? 'variable' : undefined;
}
