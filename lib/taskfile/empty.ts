import type { Definitions, Evaluated, Taskfile } from './model.ts';

const NO_DEFINITIONS: Definitions = { servers: new Map(), tasks: new Map(), macros: new Map(), addressesOf: () => [] };

const NO_VALUES: Evaluated = {
  ...NO_DEFINITIONS,
  variables: [],
  helpers: [],
  hooks: [],
  secrets: {},
  problems: [],
  expand: (text) => text,
  snapshot: () => null,
  close() {},
};

/** What stands for the task file where there is none. */
export function emptyTaskfile(): Taskfile {
  return {
    path: '',
    format: 'bash',
    folder: process.cwd(),
    options: [],
    problems: [],
    isWhole: true,
    declared: NO_DEFINITIONS,
    targetNames: [],
    hiddenNames: [],
    mayTakeArguments: false,
    serverNames: [],
    secretNames: [],
    topLevel: '',
    flagUse: () => undefined,
    flagNames: () => [],
    outline: async () => NO_DEFINITIONS,
    evaluate: async () => NO_VALUES,
    remoteWarnings: () => [],
  };
}
