import { type Address, parseAddress } from '../../connection/address.ts';
import type { Server } from '../model.ts';
import { expandVariables, type Lookup, variablesIn } from './expand.ts';

/** Resolves servers with these variables, and marks the addresses that hold one of `secrets`. A variable may hold a list. */
export function addressesFrom(lookup: Lookup, secrets: string[]): (server: Server) => Address[] {
  return ({ name, addresses, location }) =>
    addresses
      .flatMap((pattern) => splitHostList(expandVariables(pattern, lookup, location)))
      .map((text) => parseAddress(text, name, location))
      .map((address) =>
        secrets.some((secret) => address.text.includes(secret)) ? { ...address, isSecret: true } : address,
      );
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

/** Where a secret gives a server its hosts, each address and each host's name is shown by itself, and so is a secret too. */
export function hostsInSecret(values: string[], servers: Map<string, Server>, lookup: Lookup): string[] {
  const patterns = [...servers.values()].flatMap(({ addresses }) => addresses);
  const lists = patterns.flatMap(variablesIn).flatMap((name) => lookup(name) ?? []);
  if (!values.some((value) => lists.some((list) => list.includes(value)))) return [];
  const addresses = values.flatMap(splitHostList);
  return addresses.flatMap((address) => [address, address.replace(/.*@|:\d+$/g, '')]).filter(Boolean);
}
