import type { ChildProcess } from 'node:child_process';
import { assetPath } from '../../base/assets.ts';
import type { Bytes } from '../../base/bytes.ts';
import { MarkerReader, randomToken } from '../../base/markers.ts';
import { Refusal } from '../../base/problem.ts';
import { start } from '../../base/spawn.ts';
import { ownsKeyboard } from '../../base/terminal.ts';
import type { RenderedByPhp } from './rendered.ts';

const LAST_WORDS_MS = 200;
const SETTINGS = ['short_open_tag=0', 'display_errors=0', 'log_errors=0', 'opcache.enable_cli=0'];

/** Where in PHP something happened: the innermost place first. */
export interface PhpFault {
  message: string;
  places: [path: string, line: number][];
}

/** Everything that `host.php` says. It waits for an answer to `import` and `notify`. */
export type PhpMessage =
  | { type: 'started' }
  | { type: 'import'; name: string; places: PhpFault['places'] }
  | { type: 'notify'; service: string; task: string | null; values: unknown[]; places: PhpFault['places'] }
  | ({ type: 'warning' } & PhpFault)
  | ({ type: 'error'; isSyntax: boolean } & PhpFault)
  | { type: 'exited'; output: string }
  | ({ type: 'rendered'; included: string[] } & RenderedByPhp)
  | { type: 'done' }
  /** Not from PHP: the process has gone. */
  | { type: 'gone' };

export const PHP = process.env.SCOTTY_PHP || 'php';

/**
 * The user's PHP, running `host.php`. Messages have descriptors 3 and 4 to themselves; whatever the file or PHP prints
 * goes to another pipe, where a marker for each message keeps the two in order.
 */
export class PhpProcess {
  onOutput: (bytes: Bytes) => Promise<void> | void = () => {};

  readonly #child: ChildProcess;
  readonly #lines: string[] = [];
  #markers = 0;
  #isGone = false;
  #wake = () => {};

  /** With `shielded`, it outlives Ctrl+C, so that the last hooks can run. */
  static async start(folder: string, shielded: boolean): Promise<PhpProcess> {
    const command = [
      PHP,
      ...SETTINGS.flatMap((setting) => ['-d', setting]),
      assetPath('lib/taskfile/blade/php/host.php'),
    ];
    const redirect = `3<&0 4>&1 1>&2 <${ownsKeyboard() ? '/dev/tty' : '/dev/null'}`;
    const php = new PhpProcess(await start(command, { cwd: folder, shielded, redirect }));
    let words = '';
    php.onOutput = (bytes) => {
      words += bytes;
    };
    if ((await php.receive()).type === 'started') return php;
    throw new Refusal({
      message: `An Envoy file needs PHP 7.4 or later, and ${PHP} did not start`,
      hint: `${words.trim()}\nInstall it (apt install php-cli, or brew install php), or set SCOTTY_PHP to its path.`.trim(),
    });
  }

  private constructor(child: ChildProcess) {
    this.#child = child;
    const token = randomToken();
    const onOutput = (bytes: Bytes) => {
      const room = this.onOutput(bytes);
      if (room) child.stderr?.pause();
      room?.then(() => child.stderr?.resume());
    };
    const reader = new MarkerReader(token, onOutput, () => this.#changed(() => this.#markers++));
    let partial = '';
    child.stderr?.on('data', (chunk: Buffer) => reader.push(chunk.toString('latin1'))).resume();
    child.stdout
      ?.on('data', (chunk: Buffer) => {
        const [first = '', ...others] = chunk.toString('latin1').split('\n');
        const lines = [partial + first, ...others];
        partial = lines.pop() ?? '';
        this.#changed(() => this.#lines.push(...lines));
      })
      .resume();
    const gone = () => this.#changed(() => (this.#isGone = true));
    child.once('close', gone).once('exit', () => setTimeout(gone, LAST_WORDS_MS));
    this.send({ token });
  }

  send(message: object): void {
    this.#child.stdin?.write(`${JSON.stringify(message)}\n`);
  }

  async receive(): Promise<PhpMessage> {
    while (!this.#isGone && (this.#lines.length === 0 || this.#markers === 0))
      await new Promise<void>((go) => (this.#wake = go));
    this.#markers--;
    return JSON.parse(this.#lines.shift() ?? '{"type":"gone"}');
  }

  /** PHP leaves by itself when its orders end. */
  close(): void {
    this.#child.stdin?.end();
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }

  #changed(change: () => unknown): void {
    change();
    this.#wake();
  }
}
