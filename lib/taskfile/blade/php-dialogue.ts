import { realpathSync } from 'node:fs';
import { toBytes } from '../../base/bytes.ts';
import { onAbort } from '../../base/cancel.ts';
import { MAX_IMPORT_DEPTH, MAX_STEPS } from '../../base/limits.ts';
import { type Problem, Refusal } from '../../base/problem.ts';
import { isFile } from '../find.ts';
import type { EvaluationInput, HookCall } from '../model.ts';
import { readSource, Source, shownPath } from '../source.ts';
import { Notifier } from './chat-client.ts';
import { compile } from './compile.ts';
import { variablesIn } from './flags.ts';
import { type PhpFault, type PhpMessage, PhpProcess } from './php-process.ts';
import { printedByPhp, type Rendered, readRendered } from './rendered.ts';
import { findImport } from './scan.ts';
import { type Token, tokenize, unclosedControl } from './tokens.ts';

const HOOK_GRACE_MS = 5_000;

export interface RenderRequest extends Pick<EvaluationInput, 'print' | 'warn' | 'cancel' | 'isReal'> {
  variables: Record<string, unknown>;
  /** For files that read their flags from `$_SERVER['argv']`. */
  argv: string[];
  /** The variables that hooks get in place of this evaluation's. */
  restored?: Record<string, unknown>;
  outline?: boolean;
}

/** Has PHP evaluate a Blade file once, and then run its hooks. */
export class Evaluator {
  readonly sources: Source[] = [];
  /** Hooks that are not valid PHP, and were left out. */
  readonly problems: Problem[] = [];
  /** The other PHP files that were loaded. */
  included: string[] = [];

  readonly #php: PhpProcess;
  readonly #folder: string;
  readonly #notifier = new Notifier();
  readonly #warned = new Set<string>();
  #outline = false;

  static async start(folder: string, shielded: boolean): Promise<Evaluator> {
    return new Evaluator(await PhpProcess.start(folder, shielded), folder);
  }

  private constructor(php: PhpProcess, folder: string) {
    this.#php = php;
    this.#folder = folder;
  }

  async render(source: Source, request: RenderRequest): Promise<Rendered> {
    const { variables, argv, restored = {}, print, cancel } = request;
    const forget = onAbort(cancel?.stop, () => this.#php.kill());
    const tokens = tokenize(source);
    const without: Token[] = [];
    this.#outline = Boolean(request.outline);
    this.#php.onOutput = print;
    try {
      for (;;) {
        this.#php.send({ order: 'render', file: this.#compiled(source, tokens, without), variables, restored, argv });
        const end = await this.#converse(request);
        if (end.type === 'rendered') {
          this.included = end.included;
          return readRendered(
            end,
            this.sources.map(({ path }) => path),
          );
        }
        const problem = this.#problemOf(end, 'The file');
        // Nothing has run before a syntax error in the first file, so it can be tried again without the hook at fault.
        const line = end.type === 'error' && end.isSyntax ? (problem.location?.line ?? 0) : 0;
        const hook = tokens.find(
          ({ kind, from, to }) => kind === 'hook' && source.lineOf(from) <= line && line <= source.lineOf(to),
        );
        if (!hook || without.includes(hook))
          throw new Refusal([...this.problems, (line && unclosedControl(source, tokens, problem)) || problem]);
        without.push(hook);
        this.problems.push({
          ...problem,
          hint: `An @${hook.name} block is PHP and runs on this machine. Shell commands belong in a task.`,
        });
      }
    } catch (error) {
      this.#php.kill();
      throw error;
    } finally {
      forget();
    }
  }

  async callHook(index: number, call: HookCall): Promise<Problem | undefined> {
    // Killing PHP costs the hooks still to come, so it gets as long as a task would.
    let timer: NodeJS.Timeout | undefined;
    const forgetStop = onAbort(call.cancel.stop, () => (timer = setTimeout(() => this.#php.kill(), HOOK_GRACE_MS)));
    const forgetForce = onAbort(call.cancel.force, () => this.#php.kill());
    this.#php.onOutput = call.print;
    this.#php.send({ order: 'hook', index, task: call.task, exitCode: call.exitCode });
    const end = await this.#converse({ warn: call.warn, isReal: true });
    clearTimeout(timer);
    forgetStop();
    forgetForce();
    return end.type === 'done' ? undefined : this.#problemOf(end, 'it');
  }

  close(): void {
    this.#php.close();
  }

  /** Answers PHP until it says how the order ended. */
  async #converse({ warn, isReal }: Pick<RenderRequest, 'warn' | 'isReal'>): Promise<PhpMessage> {
    for (let imports = 0; ; ) {
      const message = await this.#php.receive();
      if (message.type === 'import') this.#php.send(this.#import(message, ++imports));
      else if (message.type === 'notify') {
        const failure = isReal ? await this.#notifier.post(message) : undefined;
        // The source line is left out: the URL or the token may be written in it.
        const { location } = this.#locate({ message: '', places: message.places });
        if (failure) warn({ message: failure, location: location && { ...location, text: '' } });
        this.#php.send({});
      } else if (message.type !== 'warning') return message;
      else if (!this.#outline && !this.#warned.has(JSON.stringify(message))) {
        this.#warned.add(JSON.stringify(message));
        warn(this.#locate({ ...message, message: `PHP: ${message.message}` }));
      }
    }
  }

  #import({ name, places }: Extract<PhpMessage, { type: 'import' }>, count: number): object {
    const chain = places.map(([path]) => path).filter((path) => this.#sourceAt(path));
    const refuse = (message: string, hint?: string) => new Refusal({ ...this.#locate({ message, places }), hint });
    const path = findImport(name, this.#folder, chain[0] ?? '');
    if (!path)
      throw refuse(`There is no ${name} to import`, `Also tried ${name}.blade.php and vendor/${name}/Envoy.blade.php.`);
    if (chain.includes(path))
      throw refuse(`These files import each other: ${[...chain.reverse(), path].map(shownPath).join(' → ')}`);
    if (chain.length > MAX_IMPORT_DEPTH) throw refuse(`Imports go over the limit of ${MAX_IMPORT_DEPTH} deep`);
    if (count > MAX_STEPS) throw refuse('This file imports more than 10,000 times');
    const source = this.#sourceAt(path) ?? readSource(path, this.#locate({ message: '', places }).location);
    return this.#compiled(source, tokenize(source));
  }

  #compiled(source: Source, tokens: Token[], without?: Token[]): object {
    if (!this.sources.includes(source)) this.sources.push(source);
    const id = this.sources.indexOf(source);
    const code = compile(source, tokens, { fileId: id, outline: this.#outline, without });
    const names = variablesIn(source.text);
    // In an outline a variable stands for itself, so that a listing shows `$host`.
    const blanks = Object.fromEntries(names.map((name) => [name, this.#outline ? `$${name}` : null]));
    return { id, path: realpathSync(source.path), code: btoa(toBytes(code)), blanks };
  }

  #sourceAt(path: string): Source | undefined {
    return this.sources.find((source) => realpathSync(source.path) === path);
  }

  #problemOf(end: PhpMessage, subject: string): Problem {
    if (end.type === 'error') return this.#locate(end);
    if (end.type !== 'exited') return { message: 'PHP has ended unexpectedly' };
    const why = printedByPhp(end.output);
    return { message: `${subject} called exit${why ? `: ${why}` : ''}` };
  }

  /** At the Blade file's own line where there is one, with the place in any other PHP file as a hint. */
  #locate({ message, places }: PhpFault): Problem {
    const [innermost] = places;
    const own = places.find(([path]) => this.#sourceAt(path));
    if (own) {
      const hint =
        innermost && innermost !== own ? `It comes from ${shownPath(innermost[0])}:${innermost[1]}.` : undefined;
      return { message, hint, location: this.#sourceAt(own[0])?.line(own[1]) };
    }
    if (!innermost) return { message };
    const [path, line] = innermost;
    return { message, location: (isFile(path) ? readSource(path) : new Source(path, '')).line(line) };
  }
}
