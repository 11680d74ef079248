import { readBash } from '../base/assets.ts';
import { randomToken } from '../base/marker-reader.ts';

/** Starts every marker of this process. */
export const TOKEN = randomToken();

/** The bash that defines `__scotty_tell`. */
export function tellSource(): string {
  return `__scotty_token=${TOKEN}\n${readBash('lib/bash/tell.sh')}`;
}
