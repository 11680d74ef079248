import { posix } from 'node:path';
import { Refusal } from '../../base/problem.ts';
import type { Variable } from '../../bash/variables.ts';
import type { Host } from '../../plan/hosts.ts';
import { allSteps, type Plan, type Step } from '../../plan/plan.ts';
import type { Progress } from '../../plan/progress.ts';
import type { Evaluated, Transfer } from '../../taskfile/model.ts';
import { DownloadClaims } from './download/claims.ts';
import { resolveDestination } from './download/destination.ts';
import { Exclusions } from './exclusions.ts';
import { fillIn, HOME_PREFIX, pathVariables } from './paths.ts';
import { checkPreludesInFile } from './prelude-variables.ts';
import { problemOf, TransferError } from './transfer-error.ts';
import { findSource } from './upload/source.ts';

// A character that no path has. It marks the stand-in for a value that a task has yet to export.
const PENDING = '\u2063';
const LOGIN_FOLDER_OR_ABOVE = /^(?:\/|\.|\.\.(?:\/\.\.)*)\/?$/;

/** Refuses the transfers that can already be seen to fail, or to do harm. */
export function checkTransfers(plan: Plan, progress: Progress, file: Evaluated, folder: string): void {
  const claims = new DownloadClaims();
  const foundSources = new Set<string>();
  const exporters: Step[] = [];
  let mayBeMade = file.hooks.some(({ kind }) => kind === 'before');

  const checkUpload = (upload: Transfer, exclusions: Exclusions) => {
    refuseWideDelete(upload);
    const key = JSON.stringify([upload.from, upload.exclude, upload.delete]);
    if (mayBeMade || key.includes(PENDING) || foundSources.has(key)) return;
    findSource(upload, folder, exclusions);
    foundSources.add(key);
  };
  const checkDownload = (download: Transfer, _: Exclusions, host: Host) => {
    claims.add(resolveDestination(download.to, folder), host, { ...download, to: readable(download.to) });
  };
  const checkEach = (transfers: Transfer[], step: Step, hosts: Host[], check: typeof checkDownload) => {
    for (const host of transfers.length > 0 ? hosts : []) {
      const exported = exporters.flatMap((exporter) => exportsOf(exporter, host, progress));
      if (step.roll) exported.push(standIn('SCOTTY_BATCH', host.address.text));
      const variables = pathVariables(step, host, progress, exported);
      for (const written of transfers) {
        atLineOf(written, () => {
          checkPreludesInFile(written, file, host, [...progress.exportedTo(host.address.text, step), ...exported]);
          const transfer = fillIn(written, file, variables);
          check(transfer, new Exclusions(transfer.exclude), host);
        });
      }
    }
  };

  for (const step of allSteps(plan)) {
    const { uploads, downloads } = step.task;
    const remaining = progress.remaining(step);
    checkEach(uploads, step, remaining, checkUpload);
    if (step.attributes.export) exporters.push(step);
    // A host that has finished counts too: what it sent must not be overwritten either.
    checkEach(downloads, step, step.hosts, checkDownload);
    if (remaining.length === 0) continue;
    mayBeMade ||= downloads.length > 0 || remaining.some(({ address }) => !address.ssh);
    mayBeMade ||= file.hooks.some(({ kind }) => kind === 'after');
  }
}

/** Gives whatever goes wrong in `work` the line of the transfer. */
function atLineOf({ location }: Transfer, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw new Refusal({ location, ...problemOf(error) });
  }
}

/** What a host gets from a step. Two hosts that are yet to be given the same value get the same stand-in for it. */
function exportsOf(step: Step, host: Host, progress: Progress): Variable[] {
  const exporter = step.hosts.find(({ address }) => address.text === host.address.text) ?? step.hosts[0];
  if (!exporter) return [];
  const names = step.attributes.export ?? [];
  if (!progress.remaining(step).includes(exporter)) {
    return progress.exportedTo(exporter.address.text).filter(({ name }) => names.includes(name));
  }
  // In a roll, each wave may get another value, and the waves have not been cut yet.
  const origin = `${step.index} ${(step.roll ? host : exporter).address.text}`;
  return names.map((name) => standIn(name, origin));
}

function standIn(name: string, origin: string): Variable {
  return { name, value: `$${name}${PENDING}${encodeURIComponent(origin)}${PENDING}` };
}

function readable(path: string): string {
  return path.replace(new RegExp(`${PENDING}.*?${PENDING}`, 'g'), '');
}

/** Only the server knows where a path leads, and it checks again. These spellings need no asking. */
function refuseWideDelete({ to, delete: deletes }: Transfer): void {
  const fromLoginFolder = posix.normalize(to.replace(HOME_PREFIX, '.'));
  if (!deletes || to.includes(PENDING) || !LOGIN_FOLDER_OR_ABOVE.test(fromLoginFolder)) return;
  throw new TransferError(`delete will not work on ${to}, which is the login folder or above it`, {
    hint: 'Upload into a folder that holds nothing else, or leave delete out.',
    mark: 'delete',
  });
}
