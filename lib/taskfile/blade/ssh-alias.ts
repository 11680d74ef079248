import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isFile } from '../find.ts';

export interface SshHostBlock {
  aliases: string[];
  hostname?: string;
  user?: string;
}

/**
 * Envoy reaches `deploy@10.0.0.5` through the first Host in `~/.ssh/config` that has that HostName, and so with that
 * block's key and port. Plain ssh would not, and files rely on it.
 */
export function throughAlias(destination: string, blocks: SshHostBlock[]): string {
  const [, user, host = ''] = /^(?:(.*)@)?(.*)$/.exec(destination) ?? [];
  const fits = (block: SshHostBlock) => !user || !block.user || block.user === user;
  const block = blocks.find((found) => found.aliases.includes(host) || (found.hostname === host && fits(found)));
  if (!block || block.aliases.includes(host)) return destination;
  const alias = block.aliases.find((name) => /^\w[\w.-]*$/.test(name));
  if (!alias) return destination;
  return user ? `${user}@${alias}` : alias;
}

/** A config that is missing has no hosts. One that cannot be read is for ssh to complain about. */
export function readSshHosts(): SshHostBlock[] {
  const path = join(homedir(), '.ssh/config');
  try {
    return isFile(path) ? parseSshHosts(readFileSync(path, 'utf8')) : [];
  } catch {
    return [];
  }
}

export function parseSshHosts(config: string): SshHostBlock[] {
  const found: SshHostBlock[] = [];
  for (const line of config.split('\n')) {
    const [, keyword = '', value = ''] = /^\s*(\w+)[\s=]+(.*?)\s*$/.exec(line.replaceAll('"', '')) ?? [];
    const key = keyword.toLowerCase();
    const current = found.at(-1);
    if (key === 'host' || key === 'match') found.push({ aliases: key === 'host' ? value.split(/\s+/) : [] });
    else if (current && (key === 'hostname' || key === 'user')) current[key] ??= value;
  }
  return found;
}
