import { closeSync, openSync, readFileSync } from 'node:fs';

let found: boolean | undefined;

/** Whether there is a `/dev/tty` for ssh, git or sudo to ask on, wherever our own streams go. */
export function hasTerminal(): boolean {
  if (found === undefined) {
    try {
      closeSync(openSync('/dev/tty', 'r'));
      found = true;
    } catch {
      found = false;
    }
  }
  return found;
}

/** Whether we may read keys. A background job that tried would be suspended. */
export function ownsKeyboard(): boolean {
  if (!process.stdin.isTTY) return false;
  try {
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1)?.split(' ') ?? [];
    return group === foreground || foreground === '-1';
  } catch {
    return true;
  }
}
