import type { Address } from './address.ts';

export type Remote = NonNullable<Address['ssh']>;

let knowsRemoteCommand = true;

/**
 * The ssh command for a run. The address's own flags come first, because ssh keeps an option's first value.
 * It sets no time limits, since they would override the user's config: see `ssh-settings.ts`.
 */
export function sshCommand(remote: Remote, extra: string[] = [], command = ['bash', '-s'], mode = '-T'): string[] {
  const own = knowsRemoteCommand ? ['RemoteCommand=none'] : [];
  // A login with the terminal ignores Ctrl+C and is waited for, so it may share a connection but must not carry one.
  if (mode === '-tt') own.push('ControlMaster=no');
  const options = [...own, ...extra].flatMap((option) => ['-o', option]);
  return ['ssh', ...remote.flags, mode, ...options, remote.destination, ...command];
}

/** The ssh command that the user would type, with nothing of ours added. */
export function plainSshCommand({ flags, destination }: Remote): string[] {
  return ['ssh', ...flags, destination];
}

/** For ssh before 7.6. `IgnoreUnknown` is no way round, because ours would replace the user's own. */
export function stopSendingRemoteCommand(): void {
  knowsRemoteCommand = false;
}
