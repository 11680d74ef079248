import type { Address } from './address.ts';

export type Remote = NonNullable<Address['ssh']>;

const CONNECTION = ['ConnectTimeout=15', 'ServerAliveInterval=15', 'ServerAliveCountMax=4', 'RemoteCommand=none'];

/** The ssh command for a run. The address's own flags come first, because ssh keeps an option's first value. */
export function sshCommand(remote: Remote, extra: string[] = [], command = ['bash', '-s'], mode = '-T'): string[] {
  const options = [...CONNECTION, ...extra].flatMap((option) => ['-o', option]);
  return ['ssh', ...remote.flags, mode, ...options, remote.destination, ...command];
}

/** The ssh command that the user would type, with nothing of ours added. */
export function plainSshCommand({ flags, destination }: Remote): string[] {
  return ['ssh', ...flags, destination];
}

/** The server closed the connection before the handshake, as it does beyond `MaxStartups`. */
export function wasDropped(words: string): boolean {
  const dropped = /(?:kex|ssh)_exchange_identification|MaxStartups|^Connection (?:closed|reset) by \S+ port/m;
  return dropped.test(words) && !isBeyondQuestions(words) && !/Permission denied|Host key/.test(words);
}

/** No passphrase, password or accepted host key would get past this. */
export function isBeyondQuestions(words: string): boolean {
  return /ssh: connect to host|Could not resolve|open failed|timed out|HAS CHANGED|not found/.test(words);
}
