import { type Location, Refusal } from '../base/problem.ts';

/** Where a task can run. */
export interface Address {
  /** As the file gave it. Two addresses with one text are one host. */
  text: string;
  /** Absent for this machine. */
  ssh?: { flags: string[]; destination: string };
  /** It has variables, and the top level has not run yet: it stands for some remote host. */
  isPending?: boolean;
  /** It came from a secret, or holds one. */
  isSecret?: boolean;
}

export const LOCAL: Address = { text: 'local' };

const LOCAL_NAMES = ['127.0.0.1', 'localhost', 'local'];
// ssh hands the user and host to a shell in ProxyCommand and Match exec, so nothing of a shell's may be in them.
const FORBIDDEN = /[\s\p{Cc}'"`$&;|<>(){}*?!,=]/u;
const PARTS = /^(?<user>[^-].*@)?(?:\[(?<ipv6>[\w:.%]+)\]|(?<name>[^-@:[\]\\/][^@:[\]\\]*))(?::(?<port>\d+))?$/;
const KEPT_WHOLE = /^(?:ssh:\/\/(?!-)(?!.*@-).+|(?:[^-].*@)?[\da-f]*:[\da-f]*:[\w:.%]*)$/i;

// From the colon after a user's name to the last @ of the word. A port that ends an entry of a list is no password.
const PASSWORD = /(?<=[^\s:[]):(?!\/\/|\d+['"]?\s*,)(?![\da-f]*:[\da-f:.]*(?:\]|['"]?,))\S+@/gi;
const HIDDEN = '***';

/** Text that may hold addresses, with the password of any `user:password@host` hidden. */
export function withoutPassword(text: string): string {
  return text.replace(/\S+/g, (word) => {
    const scheme = /^.*?ssh:\/\//.exec(word)?.[0] ?? '';
    return scheme + word.slice(scheme.length).replace(PASSWORD, `:${HIDDEN}@`);
  });
}

/** Refuses `user:password@host` before anything else can quote it. */
function refusePassword(text: string, server: string, location?: Location): void {
  const password = passwordIn(text, location?.text ?? '');
  if (password === undefined) return;
  const hide = (quoted: string) => withoutPassword(quoted.replaceAll(`:${password}@`, `:${HIDDEN}@`));
  const shown = text.includes('@') ? hide(text) : `${text.slice(0, text.indexOf(':'))}:${HIDDEN}@`;
  const subject = server === text ? 'The address' : `The address of server ${hide(server)}`;
  throw new Refusal({
    message: `${subject} has a password in it: ${shown}`,
    hint:
      'ssh takes no password in an address. Write user@host: ssh then asks for the password, or uses your key (see ssh-copy-id).\n' +
      "If the colon is part of the user's name, set that as User in your ssh config.",
    location: location && { ...location, text: hide(location.text) },
    mark: shown,
  });
}

function passwordIn(text: string, sourceLine: string): string | undefined {
  const whole = /^[^:]*:(.*)@/s.exec(text.replace(/^ssh:\/\//, ''))?.[1];
  if (whole !== undefined || !/^[^@:]+:(?!\d+$)[^:]*$/.test(text)) return whole;
  // A comma or a space in the password has cut the address short, and the rest is in the file's line.
  const at = sourceLine.indexOf(text);
  return at === -1 ? undefined : /^[^:]*:([^@=]*)@/.exec(sourceLine.slice(at))?.[1];
}

/** Reads `[user@]host[:port]`, `[user@][::1]:port` or an ssh config alias. */
export function parseAddress(text: string, server: string, location?: Location): Address {
  refusePassword(text, server, location);
  const refuse = (fault: string) =>
    new Refusal({
      message: `The address of server ${server} ${fault}`,
      hint: 'An address is [user@]host[:port] or a Host from your ssh config, where ssh options go too.',
      location: location && { ...location, text: withoutPassword(location.text) },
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
