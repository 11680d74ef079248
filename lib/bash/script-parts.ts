import type { Code } from './listing.ts';
import type { SudoPassword } from './sudo/source.ts';
import type { Variable } from './variables.ts';

export interface Helper {
  name: string;
  code: Code;
  /** The top level has said `export -f`. */
  isExported?: boolean;
  /** One of a recipe's many `_names`, which is only defined where some code names it. */
  isPrivate?: boolean;
}

/** Everything that goes into the script of a task or a hook. */
export interface ScriptParts {
  variables: Variable[];
  helpers: Helper[];
  /** The variables that differ from task to task. */
  context: Variable[];
  /** Run in order before the body. A `started` marker says that they are through, and the secrets told. */
  preludes?: Code[];
  body: Code;
  /** What `$FUNCNAME` is in the body. */
  name?: string;
  /** The body's `"$@"`. */
  args?: string[];
  /** Variables to send back when the body ends. */
  exports?: string[];
  /** Variables to send as `secret` markers whenever a statement has changed them. */
  secrets?: string[];
  /** An `unset` marker tells which of these variables have no value when the body starts. */
  expected?: string[];
  /** The top level has left `extglob` on. */
  hasExtglob?: boolean;
  sudo?: SudoPassword;
  /** Bash of ours that runs before the user's variables are set. */
  preface?: string;
  /** What the body reads and writes, if not an empty stdin and our pipes. */
  streams?: 'fed' | 'terminal' | 'keyboard';
}
