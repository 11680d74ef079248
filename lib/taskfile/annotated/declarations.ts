import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Function as FunctionNode, Statement } from 'unbash';
import { MAX_IMPORT_DEPTH } from '../../base/limits.ts';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { factsOf } from '../../bash/facts.ts';
import { feedInnerShells } from '../../bash/inner-shell.ts';
import type { Code } from '../../bash/listing.ts';
import type { Helper } from '../../bash/script-parts.ts';
import { endWithHeredocs } from '../../bash/syntax.ts';
import { HOOK_KINDS, type Hook, type HookKind, type Macro, type Prelude, type Server, type Task } from '../model.ts';
import { type Option, variableOf } from '../options.ts';
import { readSource, type Source, shownPath } from '../source.ts';
import * as read from './annotations.ts';
import { type Annotation, buriedAnnotations, readAnnotations } from './comments.ts';
import { bodyOf, codeAt, definitionOf } from './function-code.ts';
import { readMacro, readMacroName } from './macro-annotation.ts';
import { parseFile } from './parse.ts';
import { recipePath } from './recipes/files.ts';
import { readTransfer } from './transfer-annotation.ts';

/** A top-level statement that is not a function. A `@dotenv` line is one too, and its text is a comment. */
export interface TopLevelStatement extends Code {
  /** The file that it is in. */
  path: string;
  dotenv?: read.Dotenv;
}

/** What some files say, in the order they say it. */
export interface Declarations {
  servers: Map<string, Server>;
  tasks: Map<string, Task>;
  macros: Map<string, Macro>;
  options: Option[];
  helpers: (Helper & { statementsBefore: number })[];
  hooks: (Hook & { body: Code })[];
  secrets: Map<string, Location>;
  preludes: Prelude[];
  statements: TopLevelStatement[];
  problems: Problem[];
  warnings?: Problem[];
  isWhole: boolean;
}

/** One Scotty.sh and its imports. `recipes.ts` lays it over the recipes that it names. */
export class Layer implements Declarations {
  readonly servers = new Map<string, Server>();
  readonly tasks = new Map<string, Task>();
  readonly macros = new Map<string, Macro>();
  readonly options: Option[] = [];
  readonly helpers: Declarations['helpers'] = [];
  readonly hooks: Declarations['hooks'] = [];
  readonly secrets = new Map<string, Location>();
  readonly preludes: Prelude[] = [];
  readonly statements: TopLevelStatement[] = [];
  readonly problems: Problem[] = [];
  readonly recipes: { path: string; location: Location }[] = [];
  isWhole = true;

  readonly #defined = new Map<string, Location | undefined>();
  readonly #files = new Set<string>();
  /** Read last, because the names that are defined decide which of a macro's words are attributes. */
  readonly #macroAnnotations = new Map<string, Annotation>();

  constructor(source: Source) {
    this.#readFile(source, [realpathSync(source.path)]);
    const isDefined = (name: string) => this.tasks.has(name) || this.#macroAnnotations.has(name);
    for (const [name, annotation] of this.#macroAnnotations) {
      collecting(this.problems, () => this.macros.set(name, readMacro(annotation, isDefined)));
    }
  }

  #readFile(original: Source, chain: string[]): void {
    const { source, tree, problems } = parseFile(original);
    this.problems.push(...problems);
    this.isWhole &&= problems.length === 0;
    // Past a syntax error there is no telling comments from strings.
    const brokenLine = problems[0]?.location?.line ?? Infinity;
    let from = 0;
    for (const statement of [...tree.commands, undefined]) {
      if (statement && statement.pos < from) continue;
      if (source.lineOf(from) >= brokenLine) return;
      const annotations = readAnnotations(source, from, statement?.pos ?? source.text.length, this.problems);
      const waiting = annotations.filter(belongsToAFunction);
      for (const annotation of annotations.filter((each) => !belongsToAFunction(each))) {
        collecting(this.problems, () => this.#declare(annotation, source, chain));
      }
      from = statement ? endWithHeredocs(statement) : from;
      if (statement?.command.type === 'Function') this.#addFunction(statement.command, from, waiting, source);
      else {
        if (statement) this.#addStatement(statement, from, source);
        if (this.isWhole) this.problems.push(...waiting.map(withoutFunction));
      }
    }
  }

  /** Takes an annotation that stands alone. */
  #declare(annotation: Annotation, source: Source, chain: string[]): void {
    const { name, location } = annotation;
    switch (name) {
      case 'import':
        this.#import(resolve(dirname(source.path), read.readImport(annotation)), location, chain);
        break;
      case 'recipe':
        for (const recipe of read.readRecipeNames(annotation)) {
          this.recipes.push({ path: recipePath(recipe, dirname(source.path), location), location });
        }
        break;
      case 'secret':
        for (const secret of read.readSecrets(annotation)) this.secrets.set(secret, location);
        break;
      case 'servers':
        for (const server of read.readServers(annotation)) this.servers.set(this.#claim('server', server), server);
        break;
      case 'macro':
        this.#macroAnnotations.set(this.#claim('macro', { name: readMacroName(annotation), location }), annotation);
        break;
      case 'option': {
        const option = read.readOptionAnnotation(annotation);
        this.#claim('option', option, variableOf(option.name));
        this.options.push(option);
        break;
      }
      case 'dotenv': {
        const dotenv = read.readDotenv(annotation);
        this.statements.push({ text: location.text.trim(), locate: () => location, path: source.path, dotenv });
        break;
      }
      default:
        throw new Refusal({ message: 'This @endmacro has no @macro above it', location });
    }
  }

  #import(path: string, location: Location, chain: string[]): void {
    const source = readSource(path, location);
    const real = realpathSync(path);
    if (chain.includes(real)) {
      const circle = [...chain.slice(chain.indexOf(real)), real].map(shownPath).join(' → ');
      throw new Refusal({ message: `These files import each other: ${circle}`, location });
    }
    if (chain.length > MAX_IMPORT_DEPTH) {
      throw new Refusal({ message: `Imports go over the limit of ${MAX_IMPORT_DEPTH} deep`, location });
    }
    // Two files may share a third: its statements must not run twice.
    if (this.#files.has(real)) return;
    this.#files.add(real);
    this.#readFile(source, [...chain, real]);
  }

  #addStatement(statement: Statement, end: number, source: Source): void {
    if (this.isWhole) this.problems.push(...buriedAnnotations(statement, source));
    this.statements.push({
      ...codeAt(source, statement.pos, source.text.slice(statement.pos, end)),
      path: source.path,
    });
  }

  #addFunction(node: FunctionNode, end: number, annotations: Annotation[], source: Source): void {
    const name = source.text.slice(node.name.pos, node.name.end);
    const body = bodyOf(node, end, source);
    const named = (wanted: Annotation['name']) => annotations.filter((annotation) => annotation.name === wanted);
    const tasks = named('task');
    const task = tasks.pop();
    const strays = task ? [...tasks, ...named('prelude')] : [...named('upload'), ...named('download')];
    this.problems.push(...strays.map(withoutFunction));
    for (const { name: kind } of annotations) if (isHook(kind)) this.hooks.push({ kind, body });

    collecting(this.problems, () => {
      if (task) this.#addTask(name, body, task, annotations);
      else if (annotations.length === 0) {
        this.#claim('function', { name, location: source.at(node.pos) });
        const code = codeAt(source, node.pos, definitionOf(name, node, end, source));
        this.helpers.push({ name, code, statementsBefore: this.statements.length });
      } else {
        for (const prelude of named('prelude')) {
          this.preludes.push({ on: read.readPreludeServers(prelude), body, location: prelude.location });
        }
      }
    });
  }

  #addTask(name: string, body: Code, annotation: Annotation, beside: Annotation[]): void {
    const { description, location } = annotation;
    this.#claim('task', { name, location }, name, 'function');
    const found: Problem[] = [];
    const transfers = (kind: Annotation['name']) =>
      collecting(found, () => beside.filter((other) => other.name === kind).map(readTransfer)) ?? [];
    const task: Task = {
      name,
      description,
      location,
      body,
      attributes: collecting(found, () => read.readTaskAttributes(annotation)) ?? {},
      questionVariables: read.readQuestionVariables(annotation),
      uploads: transfers('upload'),
      downloads: transfers('download'),
    };
    collecting(found, () => checkExports(task));
    // A task with a bad attribute still exists, so that `doctor` does not blame the macros that name it.
    this.tasks.set(name, { ...task, problem: found[0] });
    this.problems.push(...found);
  }

  #claim(kind: string, { name, location }: { name: string; location?: Location }, key = name, space = kind): string {
    const earlier = this.#defined.get(`${space} ${key}`);
    this.#defined.set(`${space} ${key}`, location);
    if (!earlier) return name;
    const hint = `It is also at ${earlier.file}:${earlier.line}. Rename or remove one of them.`;
    throw new Refusal({ message: `The ${kind} ${name} is defined twice`, hint, location, mark: name });
  }
}

function belongsToAFunction({ name }: Annotation): boolean {
  return ['task', 'upload', 'download', 'prelude'].includes(name) || isHook(name);
}

function isHook(name: string): name is HookKind {
  return HOOK_KINDS.includes(name as HookKind);
}

/** What is set after `sudo su` stays in that other shell, and a stale value would be exported in its place. */
function checkExports({ name, attributes, body, location }: Task): void {
  if (!attributes.export) return;
  const inner = feedInnerShells(body.text, () => '').edits.map(({ from, to }) => body.text.slice(from, to));
  const mark = attributes.export.find((variable) => factsOf(inner).assigns.has(variable));
  const hint = `Set it before that line, as in: ${mark}=$(sudo -u USER COMMAND)`;
  const message = `${name} cannot export ${mark}, which it sets inside another shell`;
  if (mark) throw new Refusal({ message, hint, location, mark });
}

function withoutFunction({ name, location }: Annotation): Problem {
  const needsTask = name === 'upload' || name === 'download';
  return {
    message: `This @${name} has no ${needsTask ? 'task' : 'function'} below it`,
    hint: needsTask ? 'Put it next to a "# @task" line.' : 'Put a function, as in "name() { … }", right after it.',
    location,
    mark: `@${name}`,
  };
}
