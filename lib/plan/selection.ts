import { Refusal } from '../base/problem.ts';
import { suggest } from '../base/suggest.ts';
import { addressesOf, type Host, type HostResolver, hostName } from './hosts.ts';

/** The names given to `--only` and `--except`. */
export interface Selection {
  only: string[] | null;
  except: string[] | null;
}

export const EVERY_HOST: Selection = { only: null, except: null };

type HostTest = (host: Host) => boolean;

/** Whether a host takes part. Refuses a name that matches none of `hostsOfRun`, as it is probably a slip. */
export function selectionTest({ only, except }: Selection, hostsOfRun: Host[], resolver: HostResolver): HostTest {
  const testsFor = (flag: string, names: string[]) =>
    names.map((name) => {
      const test = matcher(name, resolver);
      if (hostsOfRun.some(test)) return test;
      const known = hostsOfRun.flatMap(({ server, address }) => [server, address.text]);
      const hint = suggest(name, known, 'servers and addresses of this run');
      throw new Refusal({ message: `--${flag}=${name} matches no host of this run`, hint });
    });
  const included = only && testsFor('only', only);
  const excluded = testsFor('except', except ?? []);
  return (host) => {
    // A local task, such as a build, runs whichever servers are chosen, unless --except names it exactly.
    if (!host.address.ssh) return !except?.some((name) => [host.server, host.label, host.address.text].includes(name));
    const matches = (test: HostTest) => test(host);
    return (included?.some(matches) ?? true) && !excluded.some(matches);
  };
}

/**
 * Whether a host goes by this name, which may have `*` in it. A server's name selects its addresses in other servers
 * too, but not in one that has exactly the same addresses: that is another stage on the same machine.
 */
export function matcher(name: string, resolver: HostResolver): HostTest {
  const pattern = new RegExp(`^${name.split('*').map(escapeForRegExp).join('.*')}$`, 'su');
  const named = resolver.serverNames.filter((server) => pattern.test(server));
  const addressesIn = (server: string) => addressesOf(resolver.hostsOf([server]));
  const addresses = new Set(named.flatMap(addressesIn));
  const lists = new Set(named.map((server) => addressesIn(server).sort().join()));
  const twins = new Map<string, boolean>();
  const isTwin = (server: string) => {
    if (!twins.has(server)) twins.set(server, lists.has(addressesIn(server).sort().join()));
    return twins.get(server);
  };
  const mayBeAddress = name.includes('*') || named.length === 0;

  return ({ server, label, address, alias }) => {
    if (pattern.test(server)) return true;
    if (addresses.has(address.text)) return !isTwin(server);
    const plain = [address.text, hostName(address)];
    // The label of a secret host is all that a log shows of it. It counts only as a whole: `*2` must not match `#2`.
    if (alias && name === label) return true;
    const labels = alias ? plain.map((which) => `${server}:${which}`) : [label];
    return mayBeAddress && [...labels, ...plain].some((spelling) => pattern.test(spelling));
  };
}

function escapeForRegExp(text: string): string {
  return text.replace(/[\\^$.+?()[\]{}|/]/g, '\\$&');
}
