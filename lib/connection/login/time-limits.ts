import type { Remote } from '../ssh.ts';
import { secondsForJumps, settingsOf } from '../ssh-settings.ts';
import type { LogFacts } from './ssh-log.ts';

export const CONNECT_SECONDS = 15;
const SILENT_SECONDS = 60;
const PERSON_SECONDS = 600;
// From OpenSSH 10.1 on, ssh prints this of many a server, and it ends in a link.
const POST_QUANTUM_WARNING = /^\*\* (?:.*post-quantum|.*store now, decrypt later|.*openssh\.(?:com|org)\/pq\.html).*/gm;

export interface WaitingLogin {
  facts: LogFacts;
  /** What the login has printed on stderr. */
  printed: string;
  /** Somebody is at the terminal, and may be approving the login in an agent's window or on a phone. */
  isAttended: boolean;
}

/** How long a login may stay at its stage, where the user's config says nothing. */
export function defaultSeconds({ facts, printed, isAttended }: WaitingLogin): number {
  // Anything that a login prints may be asking the user to approve it.
  const request = printed.replace(POST_QUANTUM_WARNING, '').trim();
  const isJumpHostsBanner = facts.stage === 'connecting' && facts.jump && !/https?:\/\//.test(request);
  if (request !== '' && !isJumpHostsBanner) return PERSON_SECONDS;
  if (facts.stage === 'connecting') return CONNECT_SECONDS;
  return isAttended && facts.stage !== 'starting bash' ? PERSON_SECONDS : SILENT_SECONDS;
}

/** The same limit, with the settings of the user's config applied. */
export async function allowedSeconds(remote: Remote, waiting: WaitingLogin): Promise<number> {
  const { connectTimeout, connectionAttempts = 1, aliveInterval = 0, aliveCount = 3 } = await settingsOf(remote);
  const byDefault = defaultSeconds(waiting);
  if (waiting.facts.stage !== 'connecting') {
    return Math.max(byDefault, connectTimeout ?? 0, aliveInterval * (aliveCount + 1));
  }
  // ssh enforces ConnectTimeout by itself.
  if (connectTimeout !== undefined) return Number.POSITIVE_INFINITY;
  return byDefault * connectionAttempts + (await secondsForJumps(remote));
}
