import { dirname } from 'node:path';
import { onAbort } from '../../base/cancel.ts';
import { MAX_STEPS } from '../../base/limits.ts';
import { type Problem, Refusal } from '../../base/problem.ts';
import type { ChatClient, Notification } from '../../chat/client.ts';
import type { EvaluationInput, HookCall } from '../model.ts';
import type { Source } from '../source.ts';
import { BladeSources } from './blade-sources.ts';
import { isAboutLoading, loadingWarnings, withAdvice } from './php-advice.ts';
import type { PhpError, PhpMessage, Stack } from './php-messages.ts';
import { PhpProcess } from './php-process.ts';
import { printedByPhp, type Rendered, readRendered } from './rendered.ts';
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

type Listener = Pick<RenderRequest, 'warn' | 'isReal' | 'outline'>;

/** Has PHP evaluate a Blade file once, and then run its hooks. */
export class PhpSession {
  /** Hooks that are not valid PHP, and were left out. */
  readonly problems: Problem[] = [];
  /** The other PHP files that were loaded. */
  included: string[] = [];

  readonly #php: PhpProcess;
  readonly #folder: string;
  readonly #sources = new BladeSources();
  readonly #warned = new Set<string>();
  #chat: ChatClient | undefined;

  static async start(folder: string, shielded: boolean): Promise<PhpSession> {
    return new PhpSession(await PhpProcess.start(folder, shielded), folder);
  }

  private constructor(php: PhpProcess, folder: string) {
    this.#php = php;
    this.#folder = folder;
  }

  /** The Blade files that were loaded, in order. */
  get sources(): Source[] {
    return this.#sources.all;
  }

  async render(source: Source, request: RenderRequest): Promise<Rendered> {
    const forgetStop = onAbort(request.cancel?.stop, () => this.#php.kill());
    this.#php.onOutput = request.print;
    try {
      return await this.#renderWithout([], source, tokenize(source), request);
    } catch (error) {
      this.#php.kill();
      throw error;
    } finally {
      forgetStop();
    }
  }

  async callHook(index: number, call: HookCall): Promise<Problem | undefined> {
    // Killing PHP costs the hooks still to come, so it gets as long as a task would.
    let timer: NodeJS.Timeout | undefined;
    const forgetStop = onAbort(call.cancel.stop, () => {
      timer = setTimeout(() => this.#php.kill(), HOOK_GRACE_MS);
    });
    const forgetForce = onAbort(call.cancel.force, () => this.#php.kill());
    this.#php.onOutput = call.print;
    this.#php.send({ order: 'hook', index, task: call.task, exitCode: call.exitCode });
    const end = await this.#answerUntilEnd({ warn: call.warn, isReal: true });
    clearTimeout(timer);
    forgetStop();
    forgetForce();
    return end.type === 'done' ? undefined : this.#problemOf(end, 'it');
  }

  close(): void {
    this.#php.close();
  }

  /** Nothing has run before a syntax error in the first file, so it can be tried again without the hook at fault. */
  async #renderWithout(without: Token[], source: Source, tokens: Token[], request: RenderRequest): Promise<Rendered> {
    const { variables, argv, restored = {}, outline } = request;
    const file = this.#sources.compiled(source, tokens, { outline, without });
    this.#php.send({ order: 'render', file, variables, restored, argv });
    const end = await this.#answerUntilEnd(request);
    if (end.type === 'rendered') {
      this.included = end.included;
      const paths = this.sources.map(({ path }) => path);
      return readRendered(end, paths);
    }

    const problem = this.#problemOf(end, 'The file');
    const line = end.type === 'error' && end.isSyntax ? problem.location?.line : undefined;
    if (!line) throw new Refusal([...this.problems, problem]);
    const hook = tokens.find(
      ({ kind, from, to }) => kind === 'hook' && source.lineOf(from) <= line && line <= source.lineOf(to),
    );
    if (!hook || without.includes(hook)) {
      throw new Refusal([...this.problems, unclosedControl(source, tokens, problem) ?? problem]);
    }
    const hint = `An @${hook.name} block is PHP and runs on this machine. Shell commands belong in a task.`;
    this.problems.push({ ...problem, hint });
    return this.#renderWithout([...without, hook], source, tokens, request);
  }

  /** Answers PHP until it says how the order ended. */
  async #answerUntilEnd(listener: Listener): Promise<PhpMessage> {
    // A file that PHP could not load is told of once: by the error that it leads to, or else by a warning.
    const aboutLoading: PhpError[] = [];
    let imports = 0;
    for (;;) {
      const message = await this.#php.receive();
      if (message.type === 'import') {
        imports++;
        this.#php.send(this.#import(message, imports, listener));
      } else if (message.type === 'notify') {
        if (listener.isReal) await this.#notify(message, listener);
        this.#php.send({});
      } else if (message.type === 'warning') {
        if (isAboutLoading(message)) aboutLoading.push(message);
        else this.#warn(message, listener);
      } else {
        const error = message.type === 'error' ? message : undefined;
        for (const warning of loadingWarnings(aboutLoading, error, this.#php.openBasedir))
          this.#warn(warning, listener);
        return message;
      }
    }
  }

  #import({ name, places }: { name: string; places: Stack }, count: number, { outline }: Listener): object {
    if (count > MAX_STEPS) {
      const location = this.#sources.locationOf(places);
      throw new Refusal({ message: 'This file imports more than 10,000 times', location });
    }
    const source = this.#sources.imported(name, places, this.#folder);
    return this.#sources.compiled(source, tokenize(source), { outline });
  }

  async #notify(notification: Notification & { places: Stack }, { warn }: Listener): Promise<void> {
    // Loaded late: Node takes a while over its HTTP and TLS modules.
    const { ChatClient } = await import('../../chat/client.ts');
    this.#chat ??= new ChatClient();
    const failure = await this.#chat.post(notification);
    if (!failure) return;
    // The source line is left out: the URL or the token may be written in it.
    const location = this.#sources.locationOf(notification.places);
    warn({ message: failure, location: location && { ...location, text: '' } });
  }

  #warn(warning: PhpError, { warn, outline }: Listener): void {
    const key = JSON.stringify(warning);
    if (outline || this.#warned.has(key)) return;
    this.#warned.add(key);
    warn(this.#sources.problemOf({ ...warning, message: `PHP: ${warning.message}` }));
  }

  #problemOf(end: PhpMessage, subject: string): Problem {
    if (end.type === 'error') {
      const folders = [this.#folder, ...this.sources.map(({ path }) => dirname(path))];
      return this.#sources.problemOf(withAdvice(end, folders, this.#php.openBasedir));
    }
    if (end.type !== 'exited') return { message: 'PHP has ended unexpectedly' };
    const reason = printedByPhp(end.output);
    const message = reason ? `${subject} called exit: ${reason}` : `${subject} called exit`;
    const hint = end.places.length === 0 ? 'The exit or die is in PHP that the file loads.' : undefined;
    return this.#sources.problemOf({ message, hint, places: end.places });
  }
}
