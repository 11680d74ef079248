import type { Remote } from './ssh.ts';
import { settingsOf } from './ssh-settings.ts';

/** In place of ssh's ServerAliveInterval and ServerAliveCountMax, where the user's config sets none. */
export const ALIVE_INTERVAL_SECONDS = 15;
const ALIVE_COUNT = 4;
// Where ssh has keepalives of its own, they get to end the connection first.
const MARGIN_SECONDS = 5;

export const DEFAULT_SILENCE_SECONDS = secondsFor(ALIVE_INTERVAL_SECONDS, ALIVE_COUNT);

/** How long a host may leave our pings unanswered before it counts as lost. */
export async function silenceSecondsFor(remote: Remote): Promise<number> {
  const { aliveInterval, aliveCount = ALIVE_COUNT } = await settingsOf(remote);
  // To ssh, a count of 0 means never to give up.
  if (aliveCount === 0) return Number.POSITIVE_INFINITY;
  if (aliveInterval === undefined) return secondsFor(ALIVE_INTERVAL_SECONDS, aliveCount);
  // ssh keeps to a shorter limit by itself, and its keepalives need no answer from a busy bash.
  return Math.max(DEFAULT_SILENCE_SECONDS, secondsFor(aliveInterval, aliveCount));
}

/** Options for a login that our pings do not travel through: ssh's own keepalives, unless the config has some. */
export async function keepaliveOptionsFor(remote: Remote): Promise<string[]> {
  const { aliveInterval, aliveCount = ALIVE_COUNT } = await settingsOf(remote);
  if (aliveInterval !== undefined) return [];
  return [`ServerAliveInterval=${ALIVE_INTERVAL_SECONDS}`, `ServerAliveCountMax=${aliveCount}`];
}

function secondsFor(interval: number, count: number): number {
  return interval * (count + 1) + MARGIN_SECONDS;
}
