import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { type Location, problemsOf } from '../../base/problem.ts';
import { userName } from '../../base/user.ts';
import type { Variable } from '../../bash/variables.ts';
import { contextVariables } from '../../plan/context-variables.ts';
import type { Host } from '../../plan/hosts.ts';
import type { Step } from '../../plan/plan.ts';
import type { Progress } from '../../plan/progress.ts';
import type { Evaluated, Transfer } from '../../taskfile/model.ts';
import type { Run } from '../context.ts';
import { TransferError } from './transfer-error.ts';

/** The `~` or `~user` at the start of a path. */
export const HOME_PREFIX = /^~([A-Za-z_][\w.-]*)?(?=\/|$)/;

export interface Route {
  from: string;
  to: string;
}

/** A step's transfers on one host, for people to read. A path that waits for an export is shown as it was written. */
export function describeTransfers(run: Run, step: Step, host: Host): { uploads: Route[]; downloads: Route[] } {
  const variables = pathVariables(step, host, run.progress);
  const describePath = (path: string, location: Location) => {
    try {
      return run.file.expand(path, location, variables);
    } catch (error) {
      problemsOf(error);
      return path;
    }
  };
  const describe = ({ from, to, location, ...transfer }: Transfer) => ({
    from: describePath(from, location),
    to: describePath(to, location),
    delete: transfer.delete || undefined,
    basis: transfer.basis && describePath(transfer.basis, location),
    exclude: transfer.exclude.length > 0 ? transfer.exclude.map((glob) => describePath(glob, location)) : undefined,
  });
  return { uploads: step.task.uploads.map(describe), downloads: step.task.downloads.map(describe) };
}

/** What a path may use on a host besides the file's own variables. `newer` values replace earlier exports. */
export function pathVariables(step: Step, host: Host, progress: Progress, newer: Variable[] = []): Variable[] {
  const context = Object.entries(contextVariables(step, host, progress)).map(([name, value]) => ({ name, value }));
  const all = [...progress.exportedTo(host.address.text, step), ...newer, ...context];
  return [...new Map(all.map((variable) => [variable.name, variable])).values()];
}

/** The transfer with its variables filled in. */
export function fillIn(transfer: Transfer, file: Evaluated, variables: Variable[]): Transfer {
  const { location } = transfer;
  const expand = (pattern: string) => file.expand(pattern, location, variables);
  const from = expand(transfer.from);
  const to = expand(transfer.to);
  if (!from || !to) throw new TransferError('A path of this transfer is empty');
  const globs = transfer.exclude.flatMap((pattern) => expand(pattern).split(/[,\r\n]/));
  const exclude = globs.map((glob) => glob.trim()).filter(Boolean);
  return { ...transfer, from, to, exclude, basis: transfer.basis && expand(transfer.basis) };
}

/** A path on this machine in full, with `folder` as its start. */
export function localPath(path: string, folder: string): string {
  return resolve(folder, expandHome(path));
}

/** Node cannot look up another user's home, so `~deploy/site` is an error unless we are that user. */
export function expandHome(path: string): string {
  return path.replace(HOME_PREFIX, (_, user?: string) => {
    if (!user || user === userName()) return homedir();
    throw new TransferError(`${path} is in the home of another user of this machine`, {
      hint: `Write that path in full. For a name that starts with ~, write ./${path}.`,
    });
  });
}
