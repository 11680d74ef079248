import { constants } from 'node:os';
import { Refusal } from '../base/problem.ts';
import { start } from '../base/spawn.ts';
import { suggest } from '../base/suggest.ts';
import { askChoice, canAsk } from '../cli/ask.ts';
import { EvaluationGuard } from '../cli/evaluation-guard.ts';
import { evaluationInput, type Invocation, needTaskfile, refuseWords } from '../cli/invocation.ts';
import { plainSshCommand } from '../connection/ssh.ts';
import { distinctHosts, type Host, HostResolver } from '../plan/hosts.ts';
import { matcher } from '../plan/selection.ts';
import type { Definitions, Taskfile } from '../taskfile/model.ts';

/** `scotty ssh [SERVER]` */
export async function ssh(invocation: Invocation): Promise<number> {
  const taskfile = needTaskfile(invocation);
  const [name, ...extra] = invocation.words;
  refuseWords([...extra, ...invocation.rest], 'To run a command there: scotty exec --on=SERVER -- COMMAND');

  // The top level only has to run if an address depends on it.
  const { declared } = taskfile;
  const known = declared && hostsFor(declared, name);
  const hosts = known?.every(({ address }) => !address.isPending)
    ? known
    : await evaluatedHosts(taskfile, invocation, name);

  const remote = (await choose(hosts, invocation)).address.ssh;
  const command = remote ? plainSshCommand(remote) : [process.env.SHELL || 'bash'];
  const child = await start(command, { stdio: 'inherit', cwd: taskfile.folder });
  // Ctrl+C is for the shell, which gets it from the terminal.
  process.on('SIGINT', () => {});
  for (const signal of ['SIGHUP', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  return new Promise((resolve) => {
    child.once('exit', (code, signal) => resolve(code ?? 128 + (signal ? constants.signals[signal] : 0)));
  });
}

async function evaluatedHosts(taskfile: Taskfile, invocation: Invocation, name: string | undefined): Promise<Host[]> {
  const input = evaluationInput(invocation);
  const guard = new EvaluationGuard(taskfile, input.values);
  try {
    return hostsFor(await guard.evaluate(input), name);
  } catch (error) {
    throw guard.explain(error);
  } finally {
    guard.close();
  }
}

/** The hosts that a server name, a label or an address stands for; with no name, all the remote ones. */
function hostsFor(definitions: Definitions, name: string | undefined): Host[] {
  const resolver = new HostResolver(definitions);
  if (name !== undefined && (name === 'local' || definitions.servers.has(name))) return resolver.hostsOf([name]);
  const all = distinctHosts([...definitions.servers.keys()].flatMap((server) => resolver.hostsOf([server])));
  if (name === undefined) return all.filter(({ address }) => address.ssh);
  const matching = all.filter(matcher(name, resolver));
  if (matching.length > 0) return matching;
  // An address with variables may yet turn out to be the one.
  const open = all.filter(({ address }) => address.isPending);
  return open.length > 0 ? open : resolver.hostsOf([name]);
}

async function choose(hosts: Host[], { own }: Invocation): Promise<Host> {
  const [first, second] = hosts;
  if (!first) throw new Refusal({ message: 'The file has no remote server', hint: 'Add one to its servers.' });
  if (!second) return first;
  if (!canAsk(own)) {
    const labels = hosts.map(({ label }) => label);
    const message = 'There are several hosts and no terminal to ask on: name one, as in scotty ssh NAME';
    throw new Refusal({ message, hint: suggest('', labels, 'hosts') });
  }
  const choices = hosts.map(({ label, address }) => ({ name: label, hint: address.text }));
  const chosen = await askChoice('Which host?', choices);
  return hosts.find(({ label }) => label === chosen) ?? first;
}
