import { type Location, Refusal } from '../base/problem.ts';

/** Where a task can run. */
export interface Address {
  /** As the file gave it. Two addresses with one text are one host. */
  text: string;
  /** Absent for this machine. */
  ssh?: { flags: string[]; destination: string };
  /** It has variables, and the top level has not run yet: it stands for some remote host. */
  isPending?: boolean;
}

export const LOCAL: Address = { text: 'local' };

const LOCAL_NAMES = ['127.0.0.1', 'localhost', 'local'];
// ssh hands the user and host to a shell in ProxyCommand and Match exec, so nothing of a shell's may be in them.
const FORBIDDEN = /[\s\p{Cc}'"`$&;|<>(){}*?!,=]/u;
const PARTS = /^(?<user>[^-].*@)?(?:\[(?<ipv6>[\w:.%]+)\]|(?<name>[^-@:[\]\\/][^@:[\]\\]*))(?::(?<port>\d+))?$/;
const KEPT_WHOLE = /^(?:ssh:\/\/(?!-)(?!.*@-).+|(?:[^-].*@)?[\da-f]*:[\da-f]*:[\w:.%]*)$/i;

/** Reads `[user@]host[:port]`, `[user@][::1]:port` or an ssh config alias. */
export function parseAddress(text: string, server: string, location?: Location): Address {
  const refuse = (fault: string) =>
    new Refusal({
      message: `The address of server ${server} ${fault}`,
      hint: 'An address is [user@]host[:port] or a Host from your ssh config, where ssh options go too.',
      location,
      mark: text,
      empty: text ? undefined : 'value',
    });
  if (text === '') throw refuse('is empty');
  if (text.startsWith('-')) throw refuse(`starts with "-": ${text}`);
  if (LOCAL_NAMES.includes(text)) return { text };
  if (FORBIDDEN.test(text)) throw refuse(`is not valid: ${text}`);
  if (KEPT_WHOLE.test(text)) return { text, ssh: { flags: [], destination: text } };

  const parts = PARTS.exec(text)?.groups;
  if (!parts) throw refuse(`is not valid: ${text}`);
  const { user = '', ipv6, name, port } = parts;
  if (port && (Number(port) < 1 || Number(port) > 65535)) throw refuse(`has a port outside 1 to 65535: ${text}`);
  return { text, ssh: { flags: port ? ['-p', port] : [], destination: `${user}${ipv6 ?? name}` } };
}
