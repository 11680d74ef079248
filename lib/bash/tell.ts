import { readBash } from '../base/assets.ts';
import { FD } from '../base/descriptors.ts';
import { randomToken } from '../base/marker-reader.ts';
import type { Marker } from './markers.ts';

/** Starts every marker of this process. */
export const TOKEN = randomToken();

/** The bash that defines `__scotty_tell`. */
export function tellSource(): string {
  return `__scotty_token=${TOKEN}\n${readBash('lib/bash/tell.sh')}`;
}

/** The bash that sends a marker. `fields` are bash words. */
export function tell(kind: Marker['kind'], ...fields: string[]): string {
  return `${['__scotty_tell', kind, ...fields].join(' ')} >&${FD.MARKERS}`;
}
