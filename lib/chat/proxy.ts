import { Buffer } from 'node:buffer';
import { BlockList, isIP } from 'node:net';

export interface HttpProxy {
  /** The variable that names it. Messages show only this, since the value may hold a password. */
  variable: string;
  /** Absent if the value is no http or https URL. */
  url?: URL;
}

/** The proxy that the environment names for this address, by curl's rules: lower case comes first. */
export function proxyFor(target: URL): HttpProxy | undefined {
  const variable = variableInUse(target.protocol === 'https:' ? 'https_proxy' : 'http_proxy');
  if (!variable || isExempt(target)) return undefined;
  const value = process.env[variable]?.trim() ?? '';
  const address = value.includes('://') ? value : `http://${value}`;
  const isUsable = /^https?:/i.test(address) && URL.canParse(address);
  return { variable, url: isUsable ? new URL(address) : undefined };
}

/** The value for `Proxy-Authorization`, if the proxy's URL has a user. */
export function authorizationFor({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${decoded(username)}:${decoded(password)}`).toString('base64')}`;
}

/** The user and password in every form in which an error page could repeat them. */
export function credentialsOf(url: URL): string[] {
  const encoded = authorizationFor(url)?.replace('Basic ', '') ?? '';
  const { username, password } = url;
  return [encoded, password, decoded(password), username, decoded(username)].filter(Boolean);
}

/** An IPv6 address without its brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === 'https:' ? 443 : 80);
}

function variableInUse(name: string): string | undefined {
  return [name, name.toUpperCase()].find((spelling) => process.env[spelling]?.trim());
}

function isExempt(target: URL): boolean {
  const variable = variableInUse('no_proxy');
  const entries = variable ? (process.env[variable]?.toLowerCase().match(/[^\s,]+/g) ?? []) : [];
  return entries.some((entry) => covers(entry, target));
}

/** An entry is `*`, a range of addresses, or a host with an optional port. A name also covers the names below it. */
function covers(entry: string, target: URL): boolean {
  const host = hostOf(target);
  if (entry === '*') return true;
  if (entry.includes('/')) return isInRange(host, entry);
  const [, pattern = entry, port] = isIP(entry) ? [] : (/^\[?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? []);
  if (port && Number(port) !== portOf(target)) return false;
  const name = pattern.replace(/^\*?\./, '');
  return host === name || (!isIP(host) && host.endsWith(`.${name}`));
}

function isInRange(host: string, range: string): boolean {
  const [network = '', bits = ''] = range.split('/');
  const version = isIP(host);
  const mostBits = version === 4 ? 32 : 128;
  if (!version || isIP(network) !== version || !/^\d+$/.test(bits) || Number(bits) > mostBits) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return list.check(host, family);
}

/** People write a bare % in a password as often as they encode it. */
function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
