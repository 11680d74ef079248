import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';

let answerOfPs: string[] | undefined;

/** Whether there is a `/dev/tty` for ssh, git or sudo to ask on, wherever our own streams go. It may close at any time. */
export function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** Whether we may read keys. A background job that tried would be suspended. */
export function ownsKeyboard(): boolean {
  if (!process.stdin.isTTY) return false;
  const [ours, foreground] = groupsFromProc() ?? groupsFromPs();
  // A terminal that is not our controlling one has no foreground: Linux says -1 and the BSDs say 0.
  return ours === foreground || !(Number(foreground) > 0);
}

/** Our process group, and the one that has the terminal. */
function groupsFromProc(): string[] | undefined {
  try {
    const stat = readFileSync('/proc/self/stat', 'utf8');
    const [, , ours = '', , , foreground = ''] = stat.slice(stat.lastIndexOf(') ') + 2).split(' ');
    return [ours, foreground];
  } catch {
    return undefined;
  }
}

function groupsFromPs(): string[] {
  answerOfPs ??= askPs();
  return answerOfPs;
}

function askPs(): string[] {
  try {
    const columns = ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)];
    const row = execFileSync('ps', columns, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
    return row.trim().split(/\s+/);
  } catch {
    return [];
  }
}
