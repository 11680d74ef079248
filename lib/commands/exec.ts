import { Refusal } from '../base/problem.ts';
import { quote } from '../base/quote.ts';
import { closest, suggest } from '../base/suggest.ts';
import { withEvaluated } from '../cli/evaluation-guard.ts';
import { listOf } from '../cli/flags.ts';
import { evaluationInput, type Invocation, refuseWords } from '../cli/invocation.ts';
import { NO_COMMAND } from '../cli/usage.ts';
import { parseAddress } from '../connection/address.ts';
import { HostResolver } from '../plan/hosts.ts';
import { makePlan } from '../plan/plan.ts';
import type { Definitions, Evaluated, Server, Task } from '../taskfile/model.ts';
import { missingOptions } from '../taskfile/options.ts';
import { launch } from './stages/carry-out.ts';

const NO_FILE: Evaluated = {
  ...{ servers: new Map(), tasks: new Map(), macros: new Map() },
  ...{ variables: [], helpers: [], hooks: [], secrets: {}, problems: [] },
  addressesOf: () => [],
  expand: (text) => text,
  snapshot: () => null,
  close() {},
};

/** `scotty exec --on=SERVERS -- COMMAND` */
export async function exec(invocation: Invocation): Promise<number> {
  const { taskfile, words, rest, own: flags } = invocation;
  refuseWords(words, NO_COMMAND.hint);
  // Every word is quoted, so that none can be a keyword or an assignment either.
  const text = rest.length === 1 ? (rest[0] ?? '') : rest.map(quote).join(' ');
  if (!text.trim()) throw new Refusal(NO_COMMAND);
  const [named, only] = [listOf(flags, 'on'), listOf(flags, 'only')];
  const input = evaluationInput(invocation);
  const missing = missingOptions(taskfile?.options ?? [], input.values);
  if (missing.length > 0) throw new Refusal(missing);
  if (taskfile?.declared) withAddresses(taskfile.declared, named ?? [onlyRemoteServer(taskfile.declared)]);

  const evaluate = taskfile?.evaluate ?? (async () => NO_FILE);
  return withEvaluated(taskfile, input, evaluate, ({ file, secrets, interrupts }) => {
    const on = named ?? [onlyRemoteServer(file)];
    const body = { text, locate: () => undefined };
    const task: Task = {
      name: 'exec',
      description: '',
      attributes: { on, parallel: true },
      body,
      uploads: [],
      downloads: [],
    };
    const definitions = { ...withAddresses(file, on), tasks: new Map([[task.name, task]]), macros: new Map() };
    const plan = makePlan(definitions, [task.name], only);
    return launch({
      ...{ command: 'exec', flags, plan, secrets, interrupts },
      file: { ...file, hooks: [], problems: [] },
      folder: taskfile?.folder ?? process.cwd(),
      header: { options: input.values },
      passThrough: plan.hosts.length === 1 && !flags.has('json') ? process.stdin : undefined,
    });
  });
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
