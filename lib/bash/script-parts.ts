import type { Code } from './listing.ts';
import type { SudoPassword } from './sudo/source.ts';
import type { Variable } from './variables.ts';

export interface Helper {
  name: string;
  code: Code;
}

/** Everything that goes into the script of a task or a hook. */
export interface ScriptParts {
  variables: Variable[];
  helpers: Helper[];
  /** The variables that differ from task to task. */
  context: Variable[];
  /** Run in order before the body. A `started` marker says that they are through. */
  preludes?: Code[];
  body: Code;
  /** The body's `"$@"`. */
  args?: string[];
  /** Variables to send back when the body ends. */
  exports?: string[];
  /** Those of the `exports` to send as `secret` markers too, just before `started`. */
  announced?: string[];
  sudo?: SudoPassword;
  /** Bash of ours that runs before the user's variables are set. */
  preface?: string;
  /** What the body reads and writes, if not an empty stdin and our pipes. */
  streams?: 'fed' | 'terminal' | 'keyboard';
}
