import { readFileSync } from 'node:fs';
import { Refusal } from '../../base/problem.ts';
import { suggest } from '../../base/suggest.ts';
import { isFile } from '../find.ts';
import type { Definitions, Evaluated, EvaluationInput, Hook, HookKind } from '../model.ts';
import { readSource, type Source } from '../source.ts';
import { misspeltOptions, toDefinitions } from './definitions.ts';
import { flagUseIn, flagVariables, variablesIn } from './flags.ts';
import { Evaluator } from './php-dialogue.ts';
import type { Rendered } from './rendered.ts';
import type { Scan } from './scan.ts';

export interface BladeFile {
  source: Source;
  scan: Scan;
  folder: string;
}

export async function evaluateBlade(file: BladeFile, input: EvaluationInput, outline = false): Promise<Evaluated> {
  const { source, scan, folder } = file;
  const saved = input.restore as Rendered | undefined;
  const target = input.targets.join(' ');
  // A resumed run has its scripts already, and needs PHP only for hooks.
  const evaluator = saved?.hooks.length === 0 ? undefined : await Evaluator.start(folder, Boolean(input.cancel));
  const variables = { ...(outline ? {} : flagVariables(input.values, scan.options)), __task: target || null };
  const given = input.values.filter((value) => value.source === 'command line');
  const argv = [
    'scotty',
    'run',
    ...input.targets,
    ...given.map(({ name, value }) => (value === true ? `--${name}` : `--${name}=${value}`)),
  ];
  const fresh = await evaluator?.render(source, { ...input, variables, argv, restored: saved?.variables, outline });
  const rendered = (saved ?? fresh) as Rendered;
  if (evaluator && scan.loadsMore) refuseUnusedFlags(file, input, evaluator);

  const sources = [...(saved ? [source] : (evaluator?.sources ?? []))];
  const sourceOf = (id: number) => (sources[id] ??= readSource(rendered.files[id] ?? source.path));
  for (const problem of outline || saved ? [] : misspeltOptions(rendered, sourceOf)) input.warn(problem);
  const typed = input.values.flatMap(({ value, source: from }) =>
    typeof value === 'string' && from !== 'default' ? value : [],
  );
  const hooks = (fresh?.hooks ?? []).map((kind, index): Hook => {
    const call: Extract<Hook, { call: unknown }>['call'] = async (context) => evaluator?.callHook(index, context);
    return { kind: kind as HookKind, perFailure: kind === 'error', call };
  });
  return {
    ...toDefinitions(rendered, sourceOf, typed),
    ...{ variables: [], helpers: [], secrets: {}, hooks },
    problems: evaluator?.problems ?? [],
    expand: (text) => text,
    snapshot: () => rendered,
    close: () => evaluator?.close(),
  };
}

/** Lists a file without running its own PHP, unless that is what makes the tasks. Each way backs the other up. */
export async function outlineBlade(file: BladeFile, input: EvaluationInput): Promise<Definitions> {
  const attempt = async (outline: boolean) => {
    const evaluated = await evaluateBlade(file, input, outline);
    evaluated.close();
    return evaluated;
  };
  try {
    return await attempt(!file.scan.isDynamic);
  } catch (first) {
    const second = await attempt(file.scan.isDynamic).catch((error) =>
      Promise.reject(file.scan.isDynamic ? first : error),
    );
    const [problem] = file.scan.isDynamic && first instanceof Refusal ? first.problems : [];
    if (problem) input.warn({ ...problem, hint: 'The file did not run to its end, so this list may be incomplete.' });
    return second;
  }
}

/** Which variables the PHP that a file loads will use is only known once it has been loaded. */
function refuseUnusedFlags({ scan }: BladeFile, { values }: EvaluationInput, evaluator: Evaluator): void {
  const undeclared = values.filter(({ name }) => !scan.options.some((option) => option.name === name));
  const unseen = undeclared.filter(({ name }) => !flagUseIn(scan.code, name));
  if (unseen.length === 0) return;
  const others = evaluator.included.filter((path) => isFile(path) && !path.includes('/vendor/'));
  const code = [...evaluator.sources.map(({ text }) => text), ...others.map((path) => readFileSync(path, 'utf8'))].join(
    '\n',
  );
  const unused = unseen.find(({ name }) => !flagUseIn(code, name))?.name;
  if (unused === undefined) return;
  evaluator.close();
  const hint = suggest(
    `--${unused}`,
    variablesIn(scan.code).map((name) => `--${name}`),
    'flags',
  );
  throw new Refusal({ message: `Unknown flag --${unused}: the file uses no variable of that name`, hint });
}
