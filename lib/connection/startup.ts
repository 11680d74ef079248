import { type Bytes, toDisplayText } from '../base/bytes.ts';
import { TOKEN } from '../bash/tell.ts';
import type { Stream } from './job.ts';

const KEPT_BYTES = 4_000;
const KEPT_STDERR_BYTES = 64_000;

const NOT_BASH = `${TOKEN}-is-not-bash`;
const NO_DEV_FD = `${TOKEN}-has-no-dev-fd`;
// fish reads all of its input before it runs any, and underlines the first line of ours that it cannot parse.
const FISH_ERROR = /__scotty_.*\n *\^/;
/** What bash answers to `SHELL_PROBE`. */
export const IS_BASH = `${TOKEN}-is-bash`;

/** Any shell that a start-up file has put in bash's place can read this line, and goes no further. */
export const REQUIRE_BASH = `test -n "$BASH_VERSION" || exec echo ${NOT_BASH}\n`;
/** Without /dev/fd, the dispatcher would start but could start no job, and a run would hang. */
export const REQUIRE_DEV_FD = `test -e /dev/fd/9 9<&0 || { echo ${NO_DEV_FD}; exit; }\n`;
/** Ends the session before the dispatcher starts, which might swallow the answer once its input has ended. */
export const SHELL_PROBE = `echo ${IS_BASH}; exit\n`;

/** What ssh and the server's start-up files print before the dispatcher is ready. */
export class StartupOutput {
  /** Which of the `REQUIRE_` lines has failed. */
  missing: 'bash' | '/dev/fd' | undefined;

  #tail = '';
  #stderr = '';

  /** The end of both streams. */
  get text(): string {
    return readable(this.#tail).trim();
  }

  /** Only ever grows at its end, so a reader can keep its place in it. */
  get stderr(): string {
    return readable(this.#stderr);
  }

  add(stream: Stream, bytes: Bytes): void {
    const tail = this.#tail + bytes;
    if (tail.includes(NOT_BASH) || FISH_ERROR.test(tail)) this.missing = 'bash';
    else if (tail.includes(`${NO_DEV_FD}\n`)) this.missing ??= '/dev/fd';
    this.#tail = tail.slice(-KEPT_BYTES);
    if (stream === 'stderr') this.#stderr = (this.#stderr + bytes).slice(0, KEPT_STDERR_BYTES);
  }
}

/** Without the control characters by which a server could steer the terminal. */
function readable(bytes: Bytes): string {
  return toDisplayText(bytes).replace(/[^\P{Cc}\n\t]\[[\d;?]*[A-Za-z]|[^\P{Cc}\n\t]/gu, '');
}
