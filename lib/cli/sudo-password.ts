import { Refusal } from '../base/problem.ts';

/** Takes `$SCOTTY_SUDO_PASSWORD` out of our environment, so that nothing we start inherits it. */
export function takeSudoPassword(): string | undefined {
  // A CI secret often ends in a newline, and sudo reads only one line.
  const password = process.env.SCOTTY_SUDO_PASSWORD?.replace(/\r?\n$/, '');
  delete process.env.SCOTTY_SUDO_PASSWORD;
  if (password && /[\r\n]/.test(password))
    throw new Refusal({ message: 'SCOTTY_SUDO_PASSWORD has more than one line' });
  return password || undefined;
}
