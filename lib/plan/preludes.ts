import { collecting } from '../base/problem.ts';
import type { Code } from '../bash/listing.ts';
import type { Definitions } from '../taskfile/model.ts';
import { addressesOf, type Host, HostResolver } from './hosts.ts';

const resolvers = new WeakMap<Definitions, HostResolver>();

/** The preludes that start a task on this host, in order. */
export function preludesFor(definitions: Definitions, host: Host): Code[] {
  const { preludes = [] } = definitions;
  const resolver = resolvers.get(definitions) ?? new HostResolver(definitions);
  resolvers.set(definitions, resolver);
  return preludes
    .filter(({ on }) => (on ? on.some((server) => selects(server, host, definitions, resolver)) : host.address.ssh))
    .map(({ body }) => body);
}

/** As with `--only`, a server's name selects its addresses, but never another server that has exactly the same ones. */
function selects(server: string, host: Host, { servers }: Definitions, resolver: HostResolver): boolean {
  if (server === host.server) return true;
  // A server whose addresses are not set in this run has no hosts to select.
  const hostsOf = (name: string) => collecting([], () => resolver.hostsOf([name])) ?? [];
  if (server === 'local' && !host.address.ssh) return hostsOf(server).some(({ address }) => !address.ssh);
  if (!addressesOf(hostsOf(server)).includes(host.address.text)) return false;

  const listOf = (name: string) => addressesOf(hostsOf(name)).sort().join();
  // An address given to `exec --on` has no server of its own, so any two stages on its machine make it unclear.
  const isDeclared = (name: string) => servers.get(name)?.location !== undefined;
  const others = isDeclared(host.server) ? [host.server] : [...servers.keys()].filter(isDeclared);
  return !others.some((other) => other !== server && listOf(other) === listOf(server));
}
