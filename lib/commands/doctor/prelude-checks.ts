import { toDisplayText } from '../../base/bytes.ts';
import { collecting, type Problem } from '../../base/problem.ts';
import type { Marker } from '../../bash/markers.ts';
import type { ScriptParts } from '../../bash/script-parts.ts';
import type { SudoPassword } from '../../bash/sudo/source.ts';
import type { Job } from '../../connection/job.ts';
import type { Session } from '../../connection/session.ts';
import { type Host, HostResolver } from '../../plan/hosts.ts';
import type { Secrets } from '../../run/secrets.ts';
import { onHost, scriptParts } from '../../run/task-script.ts';
import { runTraced, type ScriptRequest } from '../../run/traced-script.ts';
import type { Evaluated } from '../../taskfile/model.ts';

const OUTPUT_KEPT = 64 * 1024;
const LINES_SHOWN = 3;

export interface ProbeContext {
  /** Absent if the top level failed. No prelude is run without its variables. */
  file: Evaluated | undefined;
  secrets: Secrets;
  sudoPassword: string | undefined;
}

/** What runs in place of a task. */
type ProbeJob = Pick<Job, 'script' | 'cancel' | 'onMarker'>;

/** Runs the preludes of each server at this host's address, the host's own followed by the probe. Gives those that fail. */
export async function checkPreludes(
  host: Host,
  context: ProbeContext,
  session: Session,
  probe: ProbeJob,
): Promise<Problem[]> {
  const { file, secrets, sudoPassword } = context;
  if (!file?.preludes?.length) return [];
  const problems: Problem[] = [];
  const checked: ScriptParts['preludes'][] = [];
  let sudo: SudoPassword | undefined =
    sudoPassword && host.address.ssh ? { state: 'untried', password: sudoPassword } : undefined;
  const onMarker = (marker: Marker) => {
    if (marker.kind === 'sudo' && marker.news === 'wrong') sudo = { state: 'wrong' };
    probe.onMarker?.(marker);
  };

  for (const each of [host, ...underOtherNames(host, file)]) {
    const { text } = each.address;
    const variables = { SCOTTY_TASK: 'doctor', SCOTTY_SERVER: each.server, SCOTTY_HOST: text, ENVOY_HOST: text };
    const body = { text: each === host ? probe.script : ':', locate: () => undefined };
    // A prelude on a server that is not defined is among the file's own problems.
    const parts = collecting([], () => onHost(scriptParts(file, body, [], variables), file, each, secrets.names));
    const preludes = parts?.preludes ?? [];
    const isSame = (other: ScriptParts['preludes']) =>
      other?.length === preludes.length && other.every((code, index) => code === preludes[index]);
    if (!parts || preludes.length === 0 || checked.some(isSame)) continue;
    checked.push(preludes);
    const problem = await runPreludes(each, session, {
      parts: { ...parts, sudo },
      file,
      secrets,
      cancel: probe.cancel,
      onMarker,
    });
    if (problem) problems.push(problem);
  }
  return problems;
}

/** The same address under the names of other servers. */
function underOtherNames({ server, address }: Host, file: Evaluated): Host[] {
  const resolver = new HostResolver(file);
  const others = resolver.serverNames.filter((name) => name !== server);
  const hosts = others.flatMap((name) => collecting([], () => resolver.hostsOf([name])) ?? []);
  return hosts.filter((other) => other.address.text === address.text);
}

async function runPreludes(
  host: Host,
  session: Session,
  request: Omit<ScriptRequest, 'send' | 'openOutput'>,
): Promise<Problem | undefined> {
  let errors = '';
  const { end, trace, isInPreludes } = await runTraced({
    ...request,
    send: (job) => session.run(job),
    openOutput: () => ({
      push(stream, bytes) {
        if (stream === 'stderr') errors = (errors + bytes).slice(-OUTPUT_KEPT);
      },
      release() {},
      end(secretsAreKnown) {
        if (!secretsAreKnown) errors = '';
      },
    }),
  });
  if (!isInPreludes || end.kind === 'lost' || end.kind === 'unsent') return undefined;

  const lastLines = toDisplayText(trace.relabel(errors)).split('\n').filter(Boolean).slice(-LINES_SHOWN);
  const outcome = end.kind === 'stopped' ? 'does not finish' : `ends with exit code ${end.code}`;
  return {
    message: `A @prelude ${outcome} on ${host.label}, so no task would run there`,
    hint: lastLines.join('\n') || undefined,
    location: trace.location,
    mark: trace.command,
  };
}
