import { homedir } from 'node:os';
import { parse, type Word, type WordPart } from 'unbash';
import { Refusal } from '../../base/problem.ts';
import { type Address, parseAddress, withoutPassword } from '../../connection/address.ts';
import type { Server } from '../model.ts';
import { type SshHostBlock, throughAlias } from './ssh-alias.ts';

// The first letter in a word of flags that takes a value ends the flags.
const TAKES_VALUE = /^-[^BbcDEeFIiJLlmOoPpQRSWw]*[BbcDEeFIiJLlmOoPpQRSWw]$/;

export interface HostContext {
  /** The values that come from outside the file: flags, and options from the environment. */
  typed: string[];
  sshHosts: SshHostBlock[];
}

/**
 * Reads an Envoy host string, which a shell would have split: ssh flags may stand before or after the host.
 * Only the file may write flags, so none may come out of `$VAR` or out of one of the `typed` values.
 */
export function parseHostString(
  written: string,
  { name, location }: Server,
  { typed, sshHosts }: HostContext,
): Address {
  const text = written.trim();
  const refuse = (complaint: string, hint = 'A host is [user@]host, with any ssh flags before or after it.') =>
    new Refusal({
      message: `The address of server ${name} ${withoutPassword(complaint)}`,
      hint,
      location: location && { ...location, text: withoutPassword(location.text) },
      empty: text ? undefined : 'value',
    });
  if (text === '') throw refuse('is empty', 'If it comes from a flag or from .env, check that it is set.');

  const { commands, errors } = parse(`ssh ${text}`);
  const command = commands.length === 1 && !commands[0]?.background ? commands[0]?.command : undefined;
  if (errors?.length || command?.type !== 'Command' || command.redirects.length > 0) {
    throw refuse(`is not valid: ${text}`);
  }

  const flags: string[] = [];
  const hosts: string[] = [];
  let awaitsValue = false;
  for (const word of command.args) {
    const value = word.type === 'Word' ? expandWord(word) : undefined;
    if (value === undefined) throw refuse(`would run a command: ${text}`, 'Only ~ and $NAME are expanded in a host.');
    if (value === '--' && !awaitsValue) continue;
    const isFlag: boolean = !awaitsValue && value.startsWith('-');
    const fromValue = typed.some(
      (outside) => text.includes(outside.trim()) && outside.split(/\s+/).includes(word.text),
    );
    if (isFlag && (fromValue || !/^['"]?-/.test(word.text))) {
      throw refuse(
        `takes the ssh option ${value} from a value`,
        'Write ssh options in the file or in your ssh config. A value may give a port as user@host:2222.',
      );
    }
    if (isFlag || awaitsValue) flags.push(value);
    else if (value !== '') hosts.push(value);
    awaitsValue = isFlag && TAKES_VALUE.test(value);
  }

  const [host, extra] = hosts;
  if (host === undefined || extra !== undefined || awaitsValue) throw refuse(`does not name one host: ${text}`);
  const { ssh } = parseAddress(host, name, location);
  if (!ssh && flags.length === 0) return { text };
  if (ssh && flags.length + ssh.flags.length === 0) {
    return { text, ssh: { flags, destination: throughAlias(ssh.destination, sshHosts) } };
  }
  return { text, ssh: { flags: [...flags, ...(ssh?.flags ?? [])], destination: ssh?.destination ?? host } };
}

/** Gives nothing for a word that needs more than variables. */
function expandWord(word: Word): string | undefined {
  const value = word.parts ? expandParts(word.parts) : word.value;
  return /^~(?:\/|$)/.test(word.text) ? value?.replace('~', homedir) : value;
}

function expandParts(parts: readonly WordPart[]): string | undefined {
  const texts = parts.map((part) => {
    if (part.type === 'DoubleQuoted') return expandParts(part.parts);
    if (part.type === 'SimpleExpansion') return process.env[part.text.slice(1)] ?? '';
    if (part.type === 'ParameterExpansion' && !part.prefix) {
      const { parameter, operation } = part;
      if (!operation) return process.env[parameter] ?? '';
      const isDefault = operation.type === 'Default' && operation.operator.endsWith('-');
      return isDefault ? process.env[parameter] || expandWord(operation.operand) : undefined;
    }
    return 'value' in part ? part.value : undefined;
  });
  return texts.includes(undefined) ? undefined : texts.join('');
}
