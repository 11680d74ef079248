import { capture } from '../base/spawn.ts';
import type { Remote } from './ssh.ts';

const MOST_JUMPS = 5;
// `ssh -G` prints this where the config says nothing.
const SSH_ALIVE_COUNT = 3;

/** The limits in the user's ssh config, in seconds. One that the config does not set is absent. */
export interface SshSettings {
  connectTimeout?: number;
  connectionAttempts?: number;
  aliveInterval?: number;
  aliveCount?: number;
  jumpHosts: string[];
}

const known = new Map<string, Promise<SshSettings>>();

/** Costs a process and runs `Match exec` again, so it is only for when a default of ours is about to matter. */
export function settingsOf({ flags, destination }: Remote): Promise<SshSettings> {
  // With BatchMode, Debian's ssh has a ServerAliveInterval that the user never chose.
  const command = ['ssh', '-G', '-o', 'BatchMode=no', ...flags, destination];
  const key = command.join('\0');
  const settings = known.get(key) ?? readSettings(command);
  known.set(key, settings);
  return settings;
}

/** How long the user's config lets the jump hosts on the way take to connect, all together. */
export async function secondsForJumps(remote: Remote, depth = 0): Promise<number> {
  if (depth >= MOST_JUMPS) return 0;
  const configAt = remote.flags.indexOf('-F');
  const flags = configAt === -1 ? [] : remote.flags.slice(configAt, configAt + 2);
  let seconds = 0;
  for (const destination of (await settingsOf(remote)).jumpHosts) {
    const jump = { flags, destination };
    seconds += (await settingsOf(jump)).connectTimeout ?? 0;
    seconds += await secondsForJumps(jump, depth + 1);
  }
  return seconds;
}

/** From 8.5 on, ssh puts `(user@host)` before a server's own prompt. Before that, a server could pose as a key. */
export async function marksPromptsOfServers(): Promise<boolean> {
  const { text } = await capture(['ssh', '-V']).catch(() => ({ text: '' }));
  const [, major, minor] = /OpenSSH_(\d+)\.(\d+)/.exec(text) ?? [];
  return Number(major) * 100 + Number(minor) >= 805;
}

async function readSettings(command: string[]): Promise<SshSettings> {
  const { text } = await capture(command).catch(() => ({ text: '' }));
  const textOf = (name: string) => new RegExp(`^${name} (.+)$`, 'm').exec(text)?.[1];
  const numberOf = (name: string) => {
    const number = Number(textOf(name));
    return Number.isNaN(number) ? undefined : number;
  };
  const aliveCount = numberOf('serveralivecountmax');
  const jumps = textOf('proxyjump')?.split(',') ?? [];
  return {
    connectTimeout: numberOf('connecttimeout'),
    connectionAttempts: numberOf('connectionattempts'),
    aliveInterval: numberOf('serveraliveinterval') || undefined,
    aliveCount: aliveCount === SSH_ALIVE_COUNT ? undefined : aliveCount,
    jumpHosts: jumps.map((jump) => jump.replace(/^ssh:\/\/|:\d+$|[[\]]/g, '')).filter((jump) => !jump.startsWith('-')),
  };
}
