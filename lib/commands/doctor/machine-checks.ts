import { readBash } from '../../base/assets.ts';
import type { Problem } from '../../base/problem.ts';
import { commandLine } from '../../base/quote.ts';
import { capture } from '../../base/spawn.ts';
import type { Marker } from '../../bash/markers.ts';
import { ownScript } from '../../bash/script.ts';
import type { Connections } from '../../connection/pool.ts';
import { plainSshCommand } from '../../connection/ssh.ts';
import type { Host } from '../../plan/hosts.ts';
import { PHP } from '../../taskfile/blade/php-process.ts';
import type { Definitions } from '../../taskfile/model.ts';
import { checkPreludes, type ProbeContext } from './prelude-checks.ts';

const PROBE_LIMIT_MS = 20_000;

export interface Tool {
  name: string;
  /** Absent if the tool is. */
  version?: string;
}

export interface Probe {
  host: Host;
  milliseconds: number;
  tools: Tool[];
  /** Why there is no connection. */
  reason?: string;
  /** The preludes that failed there. */
  problems: Problem[];
}

export function localTools(needsPhp: boolean): Promise<(Tool & { problem?: Problem })[]> {
  const wanted = [
    { name: 'ssh', command: ['ssh', '-V'], hint: 'Install the OpenSSH client: apt install openssh-client' },
    { name: 'bash', command: ['bash', '--version'], hint: 'Install bash, and put it on the PATH.' },
    {
      name: 'php',
      command: [PHP, '-v'],
      hint: 'An Envoy file needs PHP 7.4 or later: apt install php-cli, or set SCOTTY_PHP.',
    },
  ];
  return Promise.all(
    wanted.slice(0, needsPhp ? 3 : 2).map(async ({ name, command, hint }) => {
      const { ok, text } = await capture(command).catch(() => ({ ok: false, text: '' }));
      return ok
        ? { name, version: versionIn(text) }
        : { name, problem: { message: `${name} is not on this machine`, hint } };
    }),
  );
}

/** Connects to every host at once, and asks each for its tools. */
export function probeHosts(
  hosts: Host[],
  context: ProbeContext,
  connections: Connections,
  stop: AbortSignal,
): Promise<Probe[]> {
  return Promise.all(hosts.map((host) => probe(host, context, connections, stop)));
}

export function probeProblems({ host, reason, problems }: Probe, { servers }: Definitions): Problem[] {
  if (reason === undefined) return problems;
  const { ssh } = host.address;
  const byHand = commandLine(ssh ? plainSshCommand(ssh) : ['bash']);
  const hint = `${reason}\nScotty connects as your ssh does, so get this to work first: ${byHand}`;
  return [{ message: `Cannot connect to ${host.label}`, hint, location: servers.get(host.server)?.location }];
}

async function probe(host: Host, context: ProbeContext, connections: Connections, stop?: AbortSignal): Promise<Probe> {
  const started = Date.now();
  const login = await connections.get(host.address);
  const result: Probe = { host, milliseconds: Date.now() - started, tools: [], problems: [] };
  if (!login.session) return { ...result, reason: login.reason };

  const limit = AbortSignal.any([AbortSignal.timeout(PROBE_LIMIT_MS), ...(stop ? [stop] : [])]);
  const cancel = { stop: limit, force: limit };
  const findTools = readBash('lib/commands/doctor/tools.sh');
  const onMarker = (marker: Marker) => {
    if (marker.kind !== 'tool') return;
    const { name, printed } = marker;
    result.tools.push({ name, version: printed === undefined ? undefined : versionIn(printed) });
  };
  result.problems = await checkPreludes(host, context, login.session, { script: findTools, cancel, onMarker });
  if (result.tools.length > 0) return result;

  const end = await login.session.run({ script: ownScript(findTools), cancel, onOutput: () => undefined, onMarker });
  const works = end.kind === 'stopped' || (end.kind === 'exited' && end.code === 0);
  return works ? result : { ...result, reason: 'The login worked, but a script did not run to its end.' };
}

function versionIn(text: string): string {
  return /\d+(?:\.\d+)+/.exec(text)?.[0] ?? '(version unknown)';
}
