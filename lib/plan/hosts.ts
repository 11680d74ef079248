import { MAX_HOSTS } from '../base/limits.ts';
import { MASK } from '../base/mask.ts';
import { type Location, Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { type Address, LOCAL } from '../connection/address.ts';
import type { Definitions, Server } from '../taskfile/model.ts';

export interface Host {
  /** The same for one address throughout a plan. Views tell hosts apart by this, since masking can make texts alike. */
  id: number;
  server: string;
  /** The server's name, with the address added when the server is a group. It never holds a secret address. */
  label: string;
  address: Address;
  /** What is shown in place of an address that holds a secret: `***#2` for the second host of its server. */
  alias?: string;
}

export const LOCAL_HOST: Host = { id: 0, server: 'local', label: 'local', address: LOCAL };

/** Turns server names into hosts, each server once however many steps use it. */
export class HostResolver {
  readonly #definitions: Definitions;
  readonly #resolved = new Map<string, Host[]>();
  readonly #ids = new Map([[LOCAL.text, LOCAL_HOST.id]]);

  constructor(definitions: Definitions) {
    this.#definitions = definitions;
  }

  get serverNames(): string[] {
    return [...this.#definitions.servers.keys()];
  }

  /** An address that is named twice is one host: a task never runs twice on it. */
  hostsOf(names: string[], location?: Location): Host[] {
    const [only] = names;
    if (only !== undefined && names.length === 1) return this.#server(only, location);
    return distinctHosts(this.everyNamed(names, location));
  }

  /** The hosts of these servers, an address once for each server that has it. */
  everyNamed(names: string[], location?: Location): Host[] {
    return names.flatMap((name) => this.#server(name, location));
  }

  /** Whether all of these servers are known to be this machine. */
  areLocal(names: string[]): boolean {
    try {
      return this.hostsOf(names).every(({ address }) => !address.ssh);
    } catch {
      return false;
    }
  }

  #server(name: string, location?: Location): Host[] {
    const known = this.#resolved.get(name);
    if (known) return known;
    const { servers } = this.#definitions;
    const server = servers.get(name);
    if (!server && name === 'local') return [LOCAL_HOST];
    if (!server) {
      const hint = suggest(name, [...servers.keys(), 'local'], 'servers');
      throw new Refusal({ message: `The server ${name} is not defined`, hint, location, mark: name });
    }
    const hosts = withinLimit(distinctHosts(this.#labelled(server)), server.location);
    this.#resolved.set(name, hosts);
    return hosts;
  }

  #labelled(server: Server): Host[] {
    const { name } = server;
    const addresses = this.#definitions.addressesOf(server);
    const shortIsClear = new Set(addresses.map(hostName)).size === addresses.length;
    return addresses.map((address, index) => {
      const host = { id: this.#idOf(address), server: name, address };
      if (addresses.length === 1) return { ...host, label: name };
      const alias = address.isSecret ? `${MASK}#${index + 1}` : undefined;
      return { ...host, alias, label: `${name}:${alias ?? (shortIsClear ? hostName(address) : address.text)}` };
    });
  }

  #idOf({ text }: Address): number {
    const id = this.#ids.get(text) ?? this.#ids.size;
    this.#ids.set(text, id);
    return id;
  }
}

export function distinctHosts(hosts: Host[]): Host[] {
  const byAddress = new Map<string, Host>();
  for (const host of hosts) if (!byAddress.has(host.address.text)) byAddress.set(host.address.text, host);
  return [...byAddress.values()];
}

/** Gives these distinct hosts back, unless there are too many for one run. This machine does not count. */
export function withinLimit(hosts: Host[], location?: Location): Host[] {
  const count = hosts.filter(({ address }) => address.ssh).length;
  if (count <= MAX_HOSTS) return hosts;
  const found = count.toLocaleString('en-US');
  const limit = MAX_HOSTS.toLocaleString('en-US');
  throw new Refusal({ message: `${found} hosts are over the limit of ${limit} for one run`, location });
}

export function addressesOf(hosts: Host[]): string[] {
  return hosts.map(({ address }) => address.text);
}

export function hostName({ ssh, text }: Address): string {
  return ssh?.destination.replace(/.*@/, '') ?? text;
}
