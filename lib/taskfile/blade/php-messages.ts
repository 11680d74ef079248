import type { Notification } from '../../chat/client.ts';
import type { RenderedByPhp } from './rendered.ts';

/** PHP's call stack, the innermost place first. */
export type Stack = [path: string, line: number][];

/** An error or a warning of PHP's. */
export interface PhpError {
  message: string;
  hint?: string;
  places: Stack;
}

/** Everything that `Worker.php` says. It waits for an answer to `import` and `notify`. */
export type PhpMessage =
  | { type: 'started'; openBasedir: string }
  | { type: 'import'; name: string; places: Stack }
  | ({ type: 'notify'; places: Stack } & Notification)
  | ({ type: 'warning' } & PhpError)
  | ({ type: 'error'; isSyntax: boolean } & PhpError)
  | { type: 'exited'; output: string; places: Stack }
  | ({ type: 'rendered'; included: string[] } & RenderedByPhp)
  | { type: 'done' }
  /** Not from PHP: the process has gone. */
  | { type: 'gone' };
