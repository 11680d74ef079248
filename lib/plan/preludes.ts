import type { Code } from '../bash/listing.ts';
import type { Definitions } from '../taskfile/model.ts';
import { type Host, HostResolver } from './hosts.ts';

const resolvers = new WeakMap<Definitions, HostResolver>();

/** The preludes that start a task on this host, in order. */
export function preludesFor(definitions: Definitions, host: Host): Code[] {
  const { preludes = [] } = definitions;
  const resolver = resolvers.get(definitions) ?? new HostResolver(definitions);
  resolvers.set(definitions, resolver);
  return preludes
    .filter(({ on }) => (on ? on.some((server) => selects(server, host, resolver)) : host.address.ssh))
    .map(({ body }) => body);
}

/** As with `--only`, a server's name selects its addresses, but never another server that has exactly the same ones. */
function selects(server: string, host: Host, resolver: HostResolver): boolean {
  if (server === host.server) return true;
  const addressesOf = (name: string) => resolver.hostsOf([name]).map(({ address }) => address);
  const addresses = addressesOf(server);
  if (server === 'local' && !host.address.ssh) return addresses.some(({ ssh }) => !ssh);
  const texts = new Set(addresses.map(({ text }) => text));
  if (!texts.has(host.address.text)) return false;
  const own = addressesOf(host.server);
  return own.length !== texts.size || own.some(({ text }) => !texts.has(text));
}
