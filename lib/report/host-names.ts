import type { Host } from '../plan/hosts.ts';

/** Short names for a list of hosts: without the server's name and the domain, where all of them have the same. */
export function shortNames(hosts: Host[]): string[] {
  const isOneServer = hosts.every(({ server }) => server === hosts[0]?.server);
  const names = hosts.map(({ server, label }) =>
    isOneServer && label !== server ? label.slice(server.length + 1) : label,
  );
  const domains = new Set(names.map(domainOf));
  return domains.size === 1 && names.length > 1 ? names.map(withoutDomain) : names;
}

/** `web-2` for `web-2.example.com`. An IP address has no domain. */
export function withoutDomain(name: string): string {
  return name.slice(0, name.length - domainOf(name).length);
}

function domainOf(name: string): string {
  return /(?:\.[\w-]+)*\.[a-z][\w-]*$/i.exec(name)?.[0] ?? '';
}
