import type { Remote } from '../ssh.ts';
import { secondsForJumps, settingsOf } from '../ssh-settings.ts';
import type { LogFacts } from './ssh-log.ts';

export const CONNECT_SECONDS = 15;
const SILENT_SECONDS = 60;
const PERSON_SECONDS = 600;

export interface Waiting {
  facts: LogFacts;
  /** What the login has printed on stderr. */
  printed: string;
  /** Somebody is at the terminal, and may be approving the login in an agent's window or on a phone. */
  isAttended: boolean;
}

/** How long a login may stay at its stage, where the user's config says nothing. */
export function defaultSeconds({ facts, printed, isAttended }: Waiting): number {
  // All that a jump host usually prints is its banner.
  const isOnlyBanner = facts.stage === 'connecting' && facts.proxy === 'jump host' && !/https?:\/\//.test(printed);
  if (printed.trim() !== '' && !isOnlyBanner) return PERSON_SECONDS;
  if (facts.stage === 'connecting') return CONNECT_SECONDS;
  return isAttended && facts.stage !== 'starting bash' ? PERSON_SECONDS : SILENT_SECONDS;
}

/** The same, once the config has had its say. */
export async function allowedSeconds(remote: Remote, waiting: Waiting): Promise<number> {
  const { connectTimeout, connectionAttempts = 1, aliveInterval = 0, aliveCount = 3 } = await settingsOf(remote);
  const byDefault = defaultSeconds(waiting);
  if (waiting.facts.stage !== 'connecting') {
    return Math.max(byDefault, connectTimeout ?? 0, aliveInterval * (aliveCount + 1));
  }
  // ssh keeps to that one by itself.
  if (connectTimeout !== undefined) return Number.POSITIVE_INFINITY;
  return byDefault * connectionAttempts + (await secondsForJumps(remote));
}
