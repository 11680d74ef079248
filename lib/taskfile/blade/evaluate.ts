import { readFileSync } from 'node:fs';
import { Refusal } from '../../base/problem.ts';
import { isFile } from '../find.ts';
import type { Definitions, Evaluated, EvaluationInput, Hook, HookCall, HookKind } from '../model.ts';
import { readSource, type Source } from '../source.ts';
import { DRY_RUN, unusedFlag } from '../unknown-flag.ts';
import { misspeltOptions, toDefinitions } from './definitions.ts';
import { flagUseIn, flagVariables, inputFlagsIn, readsAnyVariable } from './flag-variables.ts';
import { PhpSession } from './php-session.ts';
import type { Rendered } from './rendered.ts';
import type { Scan } from './scan.ts';
import { readSshHosts } from './ssh-alias.ts';

export interface BladeFile {
  source: Source;
  scan: Scan;
  folder: string;
}

/** Has PHP render the file. With `outline`, it renders only what a listing needs. */
export async function evaluateBlade(file: BladeFile, input: EvaluationInput, outline = false): Promise<Evaluated> {
  const { source, scan, folder } = file;
  const saved = input.restore as Rendered | undefined;
  // A resumed run has its scripts already, and needs PHP only for hooks.
  const session = saved?.hooks.length === 0 ? undefined : await PhpSession.start(folder, Boolean(input.cancel));
  const flags = outline ? {} : flagVariables(input.values, scan.options);
  const variables = { ...flags, __task: input.targets.join(' ') || null };
  const request = { ...input, variables, argv: argvOf(input), restored: saved?.variables, outline };
  const fresh = await session?.render(source, request);
  const rendered = (saved ?? fresh) as Rendered;
  if (session && scan.loadsMore) refuseUnusedFlags(scan, input, session);

  const sources = saved || !session ? [source] : [...session.sources];
  const sourceOf = (id: number) => {
    sources[id] ??= readSource(rendered.files[id] ?? source.path);
    return sources[id];
  };
  if (!outline && !saved) {
    for (const problem of misspeltOptions(rendered, sourceOf)) input.warn(problem);
  }
  return {
    ...toDefinitions(rendered, sourceOf, { typed: typedValues(input), sshHosts: readSshHosts() }),
    variables: [],
    helpers: [],
    secrets: {},
    hooks: session && fresh ? hooksOf(fresh, session) : [],
    problems: session?.problems ?? [],
    expand: (text) => text,
    snapshot: () => rendered,
    close: () => session?.close(),
  };
}

/** Lists a file without running its own PHP, unless that makes the tasks. If one way fails, it tries the other. */
export async function outlineBlade(file: BladeFile, input: EvaluationInput): Promise<Definitions> {
  const list = async ({ outline }: { outline: boolean }) => {
    const evaluated = await evaluateBlade(file, input, outline);
    evaluated.close();
    return evaluated;
  };
  if (!file.scan.isDynamic) return list({ outline: true }).catch(() => list({ outline: false }));

  try {
    return await list({ outline: false });
  } catch (error) {
    const partial = await list({ outline: true }).catch(() => Promise.reject(error));
    const problem = error instanceof Refusal ? error.problems[0] : undefined;
    if (problem) {
      const hint = [problem.hint, 'The file did not run to its end, so this list may be incomplete.'];
      input.warn({ ...problem, hint: hint.filter(Boolean).join('\n') });
    }
    return partial;
  }
}

function argvOf({ targets, values }: EvaluationInput): string[] {
  const flags = values
    .filter(({ source }) => source === 'command line')
    .map(({ name, value }) => (value === true ? `--${name}` : `--${name}=${value}`));
  return ['scotty', 'run', ...targets, ...flags];
}

function typedValues({ values }: EvaluationInput): string[] {
  return values.flatMap(({ value, source }) => (typeof value === 'string' && source !== 'default' ? [value] : []));
}

function hooksOf({ hooks }: Rendered, session: PhpSession): Hook[] {
  return hooks.map((kind, index) => ({
    kind: kind as HookKind,
    perFailure: kind === 'error',
    call: (context: HookCall) => session.callHook(index, context),
  }));
}

/** Which variables the PHP that a file loads will use is only known once it has been loaded. */
function refuseUnusedFlags(scan: Scan, { values }: EvaluationInput, session: PhpSession): void {
  const unseen = values
    .map(({ name }) => name)
    .filter((name) => !scan.options.some((option) => option.name === name) && !flagUseIn(scan.code, name));
  if (unseen.length === 0 || readsAnyVariable(scan.code)) return;

  const includedPhp = session.included
    .filter((path) => isFile(path) && !path.includes('/vendor/'))
    .map((path) => readFileSync(path, 'utf8'))
    .join('\n');
  const allCode = [includedPhp, ...session.sources.map(({ text }) => text)].join('\n');
  const unused = unseen.find((name) => !flagUseIn(allCode, name));
  if (unused === undefined) return;
  session.close();
  throw unusedFlag(unused, DRY_RUN.test(unused) ? ['pretend'] : inputFlagsIn(`${includedPhp}\n${scan.code}`));
}
