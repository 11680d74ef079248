import { type Address, parseAddress } from '../../connection/address.ts';
import type { Server } from '../model.ts';
import { expandVariables, type Lookup } from './expand.ts';

/** Resolves servers with these variables. A variable may itself hold a list. */
export function addressesFrom(lookup: Lookup): (server: Server) => Address[] {
  return ({ name, addresses, location }) =>
    addresses
      .flatMap((pattern) => splitHostList(expandVariables(pattern, lookup, location)))
      .map((text) => parseAddress(text, name, location));
}

/** Resolves a server before the top level has run. */
export function declaredAddresses({ name, addresses, location }: Server): Address[] {
  return addresses.map((text) => {
    if (!text.includes('$') || text.startsWith('-')) return parseAddress(text.trim(), name, location);
    expandVariables(text, () => 'unknown', location);
    return { text, ssh: { flags: [], destination: text }, isPending: true };
  });
}

/** Commas, spaces or lines separate hosts, and `#` starts a comment, so that a list can come from a file. */
function splitHostList(list: string): string[] {
  const withoutComments = list.replace(/(?<=^|\s)#.*/g, '');
  return withoutComments.trim().split(/\s*,\s*|\s+/);
}
