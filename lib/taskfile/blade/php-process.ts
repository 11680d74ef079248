import type { ChildProcess } from 'node:child_process';
import { readAsset } from '../../base/assets.ts';
import type { Bytes } from '../../base/bytes.ts';
import { MarkerReader, randomToken } from '../../base/marker-reader.ts';
import { Refusal } from '../../base/problem.ts';
import { capture, start } from '../../base/spawn.ts';
import { ownsKeyboard } from '../../base/terminal.ts';
import type { PhpMessage } from './php-messages.ts';

export const PHP = process.env.SCOTTY_PHP || 'php';

const LAST_OUTPUT_MS = 200;
const SETTINGS = ['short_open_tag=0', 'display_errors=0', 'log_errors=0', 'opcache.enable_cli=0'];
// Our PHP is sent as text, because PHP may not be able to open it by path: open_basedir forbids it, and under Yarn it
// is in a zip. This reads `boot.php`. It has no spaces, for the sake of wrappers that do not quote their arguments.
// Descriptor 4 is tried first: if it is closed, PHP's copy of 3 would take its number.
const READ_BOOT = "fopen('php://fd/4','w')&&eval(json_decode(fgets($scottyInput=fopen('php://fd/3','r'))));";
const WORKER_FILES = [
  'Channel',
  'CompiledFile',
  'EnvoyContainer',
  'Container',
  'Mistake',
  'Notifications',
  'Packages',
  'Worker',
  'env',
  'readline',
];

/**
 * The user's PHP, running `Worker.php`. Messages have descriptors 3 and 4 to themselves; whatever the file or PHP prints
 * goes to another pipe, where a marker for each message keeps the two in order.
 */
export class PhpProcess {
  onOutput: (bytes: Bytes) => Promise<void> | void = () => {};
  /** The folders that php.ini confines PHP to, if it does. */
  openBasedir = '';

  readonly #child: ChildProcess;
  readonly #lines: string[] = [];
  #unreadMarkers = 0;
  #isGone = false;
  #wake = () => {};

  /** With `shielded`, it outlives Ctrl+C, so that the last hooks can run. */
  static async start(folder: string, shielded: boolean): Promise<PhpProcess> {
    const command = [PHP, ...SETTINGS.flatMap((setting) => ['-d', setting]), '-r', READ_BOOT];
    const redirect = `3<&0 4>&1 1>&2 <${ownsKeyboard() ? '/dev/tty' : '/dev/null'}`;
    const child = await start(command, {
      cwd: folder,
      ignoredSignals: shielded ? ['HUP', 'INT', 'TERM'] : [],
      redirect,
    });
    const php = new PhpProcess(child);
    let printed = '';
    php.onOutput = (bytes) => {
      printed += bytes;
    };
    const greeting = await php.receive();
    if (greeting.type !== 'started') throw await didNotStart(printed.trim());
    php.openBasedir = greeting.openBasedir;
    return php;
  }

  private constructor(child: ChildProcess) {
    this.#child = child;
    const token = randomToken();
    this.#readOutput(token);
    this.#readMessages();
    const onGone = () => {
      this.#isGone = true;
      this.#wake();
    };
    child.once('close', onGone);
    // Something that PHP started may keep the pipes open.
    child.once('exit', () => setTimeout(onGone, LAST_OUTPUT_MS));
    this.send(readPhp('boot'));
    this.send(WORKER_FILES.map(readPhp));
    this.send({ token });
  }

  send(message: object | string): void {
    this.#child.stdin?.write(`${JSON.stringify(message)}\n`);
  }

  async receive(): Promise<PhpMessage> {
    while (!this.#isGone && (this.#lines.length === 0 || this.#unreadMarkers === 0)) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    this.#unreadMarkers--;
    const line = this.#lines.shift();
    return line === undefined ? { type: 'gone' } : JSON.parse(line);
  }

  /** PHP leaves by itself when its orders end. */
  close(): void {
    this.#child.stdin?.end();
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }

  #readOutput(token: string): void {
    const { stderr } = this.#child;
    const onOutput = (bytes: Bytes) => {
      const room = this.onOutput(bytes);
      if (!room) return;
      stderr?.pause();
      room.then(() => stderr?.resume());
    };
    const onMarker = () => {
      this.#unreadMarkers++;
      this.#wake();
    };
    const reader = new MarkerReader(token, onOutput, onMarker);
    stderr?.on('data', (chunk: Buffer) => reader.push(chunk.toString('latin1'))).resume();
  }

  #readMessages(): void {
    let partial = '';
    const onData = (chunk: Buffer) => {
      const [first = '', ...others] = chunk.toString('latin1').split('\n');
      const lines = [partial + first, ...others];
      partial = lines.pop() ?? '';
      this.#lines.push(...lines);
      this.#wake();
    };
    this.#child.stdout?.on('data', onData).resume();
  }
}

/** One of our PHP files, as `eval` takes it. */
function readPhp(name: string): string {
  return readAsset(`lib/taskfile/blade/php/${name}.php`).replace('<?php', '');
}

/** A PHP that is new enough, and answers when asked plainly, can only have lost the descriptors on the way. */
async function didNotStart(printed: string): Promise<Refusal> {
  const probe = await capture([PHP, '-v']).catch(() => undefined);
  const [, major = 0, minor = 0] = /^PHP (\d+)\.(\d+)/m.exec(probe?.text ?? '')?.map(Number) ?? [];
  const isNewEnough = major > 7 || (major === 7 && minor >= 4);
  if (isNewEnough) {
    const cause =
      'A wrapper, such as one that uses Docker or sudo, closes them. Set SCOTTY_PHP to the path of PHP itself.';
    return new Refusal({
      message: `${PHP} starts, but Scotty cannot talk to it on file descriptors 3 and 4`,
      hint: `${printed}\n${cause}`.trim(),
    });
  }
  const howToInstall = 'Install it (apt install php-cli, or brew install php), or set SCOTTY_PHP to its path.';
  return new Refusal({
    message: `An Envoy file needs PHP 7.4 or later, and ${PHP} did not start`,
    hint: `${printed}\n${howToInstall}`.trim(),
  });
}
