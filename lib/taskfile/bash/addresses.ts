import { type Address, parseAddress } from '../../connection/address.ts';
import type { Server } from '../model.ts';
import { expandVariables, type Lookup, variablesIn } from './expand.ts';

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

/** Where a secret gives a server a list of hosts, each host is shown by itself, and so has to be masked by itself. */
export function hostsInSecret(secret: string, values: string[], servers: Map<string, Server>): string[] {
  const patterns = [...servers.values()].flatMap(({ addresses }) => addresses);
  if (!patterns.flatMap(variablesIn).includes(secret)) return [];
  const addresses = values
    .map(splitHostList)
    .filter((list) => list.length > 1)
    .flat();
  return addresses.flatMap((address) => [address, address.replace(/.*@|:\d+$/g, '')]).filter(Boolean);
}
