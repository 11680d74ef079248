import { userInfo } from 'node:os';

/** The local user's name. A container's user may have no entry in the password file. */
export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? 'somebody';
  }
}
