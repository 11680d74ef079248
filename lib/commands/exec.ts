import { Refusal } from '../base/problem.ts';
import { quote } from '../base/quote.ts';
import { closest, suggest } from '../base/suggest.ts';
import { ownsKeyboard } from '../base/terminal.ts';
import { type FlagValues, listOf, textOf } from '../cli/flags.ts';
import { evaluationInput, type Invocation, refuseWords } from '../cli/invocation.ts';
import { NO_COMMAND } from '../cli/usage.ts';
import { parseAddress } from '../connection/address.ts';
import { HostResolver } from '../plan/hosts.ts';
import { type Attributes, readAttributeFlag } from '../taskfile/attributes.ts';
import { emptyTaskfile } from '../taskfile/empty.ts';
import type { Definitions, Server, Task, Taskfile } from '../taskfile/model.ts';
import { runPhases } from './phases/phases.ts';
import { selectionOf } from './phases/request.ts';

const TASK_NAME = 'exec';

/** `scotty exec --on=SERVERS -- COMMAND`: a run of a file whose only task is that command. */
export async function exec(invocation: Invocation): Promise<number> {
  const { words, rest, own: flags } = invocation;
  refuseWords(words, NO_COMMAND.hint);
  // Every word is quoted, so that none can be a keyword or an assignment either.
  const command = rest.length === 1 ? (rest[0] ?? '') : rest.map(quote).join(' ');
  if (!command.trim()) throw new Refusal(NO_COMMAND);

  const taskfile = withOneTask(invocation.taskfile ?? emptyTaskfile(), command, attributesFrom(flags));
  return runPhases({
    command: 'exec',
    taskfile,
    flags,
    targets: [TASK_NAME],
    args: [],
    selection: selectionOf(flags),
    input: evaluationInput(invocation),
    sudoPassword: invocation.sudoPassword,
  });
}

function attributesFrom(flags: FlagValues): Attributes {
  if (flags.has('tty') && flags.has('group')) {
    throw new Refusal({ message: '--group cannot gather what --tty writes straight to the terminal' });
  }
  if (flags.has('tty') && flags.has('stdin')) {
    throw new Refusal({ message: '--stdin does not go with --tty, whose input is the keyboard' });
  }
  if (flags.has('tty') && (!ownsKeyboard() || flags.has('no-interaction'))) {
    throw new Refusal({ message: 'Nothing was run, because --tty needs a terminal' });
  }
  const attributes: Attributes = { on: listOf(flags, 'on'), parallel: true, tty: flags.has('tty') || undefined };
  for (const name of ['timeout', 'batch'] as const) {
    if (flags.has(name)) Object.assign(attributes, readAttributeFlag(name, textOf(flags, name)));
  }
  return attributes;
}

/** The file with its variables, helpers and servers, but with the command in place of its tasks and hooks. */
function withOneTask(taskfile: Taskfile, command: string, attributes: Attributes): Taskfile {
  const replaceTasks = (definitions: Definitions): Definitions => {
    const on = attributes.on ?? [onlyRemoteServer(definitions)];
    const task: Task = {
      name: TASK_NAME,
      description: '',
      attributes: { ...attributes, on },
      body: { text: command, locate: () => undefined },
      uploads: [],
      downloads: [],
    };
    return { ...withAddresses(definitions, on), tasks: new Map([[TASK_NAME, task]]), macros: new Map() };
  };
  return {
    ...taskfile,
    declared: taskfile.declared && replaceTasks(taskfile.declared),
    async evaluate(input) {
      const file = await taskfile.evaluate(input);
      try {
        return { ...file, ...replaceTasks(file), hooks: [], problems: [] };
      } catch (error) {
        file.close();
        throw error;
      }
    },
  };
}

/** Makes a server of each name that is not one already, by reading it as an address. */
function withAddresses(definitions: Definitions, names: string[]): Definitions {
  const { servers, addressesOf } = definitions;
  const added = new Map<string, Server>();
  const letters = (name: string) => name.replace(/\d/g, '');
  for (const name of names.filter((given) => !servers.has(given))) {
    added.set(name, { name, addresses: [parseAddress(name, name).text] });
    // web3 beside the server web2 is another host; wbe beside web is a slip.
    const meant = /^[\w-]{3,}$/.test(name) ? closest(name, servers.keys(), 1) : undefined;
    if (!meant || letters(meant) === letters(name) || name === 'local') continue;
    const hint = `Did you mean ${meant}? For a host called ${name}, write --on=ssh://${name}`;
    throw new Refusal({ message: `The server ${name} is not defined`, hint });
  }
  return {
    ...definitions,
    servers: new Map([...servers, ...added]),
    addressesOf: (server) => (added.has(server.name) ? [parseAddress(server.name, server.name)] : addressesOf(server)),
  };
}

function onlyRemoteServer(definitions: Definitions): string {
  const resolver = new HostResolver(definitions);
  const remote = [...definitions.servers.keys()].filter((name) => !resolver.areLocal([name]));
  if (remote.length === 1 && remote[0]) return remote[0];
  const hint = suggest('', remote, 'servers') ?? 'Give an address, as in --on=deploy@example.com';
  throw new Refusal({ message: 'Say where to run it with --on=SERVERS', hint });
}
