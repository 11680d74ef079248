import type { Transfer } from '../../../taskfile/model.ts';
import type { Attempt } from '../../context.ts';
import { Exclusions } from '../exclusions.ts';
import type { Meter } from '../meter.ts';
import { carryOutDeletion, planDeletion } from './deletion.ts';
import { uploadFile } from './file.ts';
import { sendFolder } from './folder.ts';
import { type InnerGlob, innerGlobs } from './full-paths.ts';
import { checkForHiddenLists } from './hidden-lists.ts';
import { findSource, walk } from './source.ts';

/** Copies a file, a folder's contents or the matches of a pattern to the attempt's host. */
export async function upload(attempt: Attempt, transfer: Transfer, meter: Meter): Promise<void> {
  const withInner = (globs: string[], inner: InnerGlob[]) => [...new Set([...globs, ...inner.map(({ glob }) => glob)])];
  const inner = await innerGlobs(attempt, transfer, transfer.exclude);
  const exclusions = new Exclusions(
    withInner(
      transfer.exclude,
      inner.filter(({ isAmbiguous }) => !isAmbiguous),
    ),
  );
  // On the server, a glob protects whatever it may have meant.
  const protections = new Exclusions(withInner(transfer.exclude, inner));

  const source = findSource(transfer, attempt.run.folder, exclusions);
  if (source.kind === 'file') return uploadFile(attempt, transfer, source, meter);

  const entries = [...walk(source, exclusions)];
  const deletes = transfer.delete && source.kind === 'folder';
  const deletion = deletes ? await planDeletion(attempt, transfer.to, source.path, entries, protections) : undefined;
  await checkForHiddenLists(transfer.exclude, {
    affected: () => [...entries, ...(deletion?.stale ?? [])],
    everything: () => [...walk(source, new Exclusions([])), ...(deletion?.listed ?? [])],
    readingsOf: async (globs) => withInner(globs, await innerGlobs(attempt, transfer, globs)),
  });

  const to = deletion?.folder ?? transfer.to;
  const interimNames = deletion?.interimNames ?? new Map();
  await sendFolder(attempt, { source, entries, to, basis: transfer.basis, protections, interimNames }, meter);
  if (deletion) meter.deleted = await carryOutDeletion(attempt, deletion);
}
