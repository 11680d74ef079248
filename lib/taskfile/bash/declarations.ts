import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Function as FunctionNode, Statement } from 'unbash';
import { MAX_IMPORT_DEPTH } from '../../base/limits.ts';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { feedInnerShells } from '../../bash/inner-shell.ts';
import type { Code } from '../../bash/listing.ts';
import type { Helper } from '../../bash/script-parts.ts';
import { endWithHeredocs } from '../../bash/syntax.ts';
import { HOOK_KINDS, type Hook, type HookKind, type Macro, type Server, type Task } from '../model.ts';
import { type Option, variableOf } from '../options.ts';
import { readSource, type Source, shownPath } from '../source.ts';
import * as read from './annotations.ts';
import { type Annotation, buriedAnnotations, readAnnotations } from './comments.ts';
import { parseFile, RESERVED_WORDS } from './parse.ts';

const IS_RESERVED = new RegExp(`^(?:${RESERVED_WORDS})$`);

/** Everything that a Scotty.sh and its imports say, in the order they say it. */
export class Declarations {
  readonly servers = new Map<string, Server>();
  readonly tasks = new Map<string, Task>();
  readonly macros = new Map<string, Macro>();
  readonly options: Option[] = [];
  readonly helpers: (Helper & { statementsBefore: number })[] = [];
  readonly hooks: (Hook & { body: Code })[] = [];
  readonly secrets = new Map<string, Location>();
  /** The top-level statements that are not functions. */
  readonly statements: (Code & { path: string })[] = [];
  readonly problems: Problem[] = [];
  isWhole = true;

  readonly #defined = new Map<string, Location | undefined>();
  readonly #files = new Set<string>();

  constructor(source: Source) {
    this.#readFile(source, [realpathSync(source.path)]);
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
      const waiting = annotations.filter((annotation) => !this.#declare(annotation, source, chain));
      from = statement ? endWithHeredocs(statement) : from;
      if (statement?.command.type === 'Function') this.#addFunction(statement.command, from, waiting, source);
      else {
        if (statement) this.#addStatement(statement, from, source);
        for (const { name, location } of this.isWhole ? waiting : [])
          this.problems.push(withoutFunction(name, location));
      }
    }
  }

  /** Takes an annotation that stands alone. Says no to one that belongs to the next function. */
  #declare(annotation: Annotation, source: Source, chain: string[]): boolean {
    const { name, location } = annotation;
    if (name === 'task' || name === 'upload' || isHook(name)) return false;
    collecting(this.problems, () => {
      if (name === 'import') this.#import(resolve(dirname(source.path), read.readImport(annotation)), location, chain);
      else if (name === 'secret') for (const secret of read.readSecrets(annotation)) this.secrets.set(secret, location);
      else if (name === 'servers') {
        for (const server of read.readServers(annotation)) this.servers.set(this.#claim('server', server), server);
      } else if (name === 'macro') {
        const macro = read.readMacro(annotation);
        this.macros.set(this.#claim('macro', macro), macro);
      } else if (name === 'option') {
        const option = read.readOptionAnnotation(annotation);
        this.#claim('option', option, variableOf(option.name));
        this.options.push(option);
      } else throw new Refusal({ message: 'This @endmacro has no @macro above it', location });
    });
    return true;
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
    const tasks = annotations.filter((annotation) => annotation.name === 'task');
    const uploads = annotations.filter((annotation) => annotation.name === 'upload');
    const task = tasks.pop();
    for (const { name: stray, location } of task ? tasks : uploads)
      this.problems.push(withoutFunction(stray, location));
    for (const { name: kind } of annotations) if (isHook(kind)) this.hooks.push({ kind, body });

    collecting(this.problems, () => {
      if (task) {
        const { description, location } = task;
        this.#claim('task', { name, location }, name, 'function');
        const added: Task = { name, description, location, body, attributes: {}, uploads: [] };
        // A task with a bad attribute still exists, so that `doctor` does not blame the macros that name it.
        this.tasks.set(name, added);
        const found: Problem[] = [];
        added.attributes = collecting(found, () => read.readTaskAttributes(task)) ?? {};
        added.uploads = collecting(found, () => uploads.map(read.readUpload)) ?? [];
        collecting(found, () => checkExports(added));
        added.problem = found[0];
        this.problems.push(...found);
      } else if (annotations.length === 0) {
        this.#claim('function', { name, location: source.at(node.pos) });
        const code = codeAt(source, node.pos, definitionOf(name, node, end, source));
        this.helpers.push({ name, code, statementsBefore: this.statements.length });
      }
    });
  }

  #claim(kind: string, { name, location }: { name: string; location?: Location }, key = name, space = kind): string {
    const earlier = this.#defined.get(`${space} ${key}`);
    this.#defined.set(`${space} ${key}`, location);
    if (!earlier) return name;
    const hint = `It is also at ${earlier.file}:${earlier.line}. Rename or remove one of them.`;
    throw new Refusal({ message: `The ${kind} ${name} is defined twice`, hint, location, mark: name });
  }
}

function isHook(name: string): name is HookKind {
  return HOOK_KINDS.includes(name as HookKind);
}

function codeAt(source: Source, position: number, text: string): Code {
  return { text, locate: (line) => source.line(source.lineOf(position) + line) };
}

/** What is between the braces, followed by any heredoc that only starts after the closing one. */
function bodyOf({ body }: FunctionNode, end: number, source: Source): Code {
  // A task is a process of its own anyway, so a subshell around all of it would only hide its exports.
  const brace = body.type === 'BraceGroup' || body.type === 'Subshell' ? 1 : 0;
  const heredocs = source.text.slice(body.end, end).replace(/^.*/, '');
  return codeAt(source, body.pos, source.text.slice(body.pos + brace, body.end - brace) + heredocs);
}

/** A helper as written, mended where bash would reject it. */
function definitionOf(name: string, node: FunctionNode, end: number, { text }: Source): string {
  const { body } = node;
  const isEmpty = body.type === 'BraceGroup' && body.body.commands.length === 0;
  const keyword = IS_RESERVED.test(name) && node.name.pos === node.pos ? 'function ' : '';
  return `${keyword}${text.slice(node.pos, body.pos + 1)}${isEmpty ? ' :; ' : ''}${text.slice(body.pos + 1, end)}`;
}

/** What is set after `sudo su` stays in that other shell, and a stale value would be exported in its place. */
function checkExports({ name, attributes, body, location }: Task): void {
  const inner = attributes.export ? feedInnerShells(body.text, () => '').scripts : '';
  const mark = attributes.export?.find((variable) => new RegExp(`\\b${variable}=`).test(inner));
  const hint = `Set it before that line, as in: ${mark}=$(sudo -u USER COMMAND)`;
  if (mark)
    throw new Refusal({
      message: `${name} cannot export ${mark}, which it sets inside another shell`,
      hint,
      location,
      mark,
    });
}

function withoutFunction(name: string, location: Location): Problem {
  return {
    message: `This @${name} has no ${name === 'upload' ? 'task' : 'function'} below it`,
    hint:
      name === 'upload' ? 'Put it next to a "# @task" line.' : 'Put a function, as in "name() { … }", right after it.',
    location,
    mark: `@${name}`,
  };
}
