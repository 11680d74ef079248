import type { Transfer } from '../../../taskfile/model.ts';
import { SCRATCH_PREFIX } from '../disk.ts';
import { Exclusions } from '../exclusions.ts';
import type { TransferContext } from '../transfer-job.ts';
import { carryOutDeletion, planDeletion } from './deletion.ts';
import { uploadFile } from './file.ts';
import { sendFolder } from './folder.ts';
import { type InnerGlob, innerGlobs } from './full-paths.ts';
import { checkForHiddenLists } from './hidden-lists.ts';
import { findSource, type SourceEntry, walk } from './source.ts';

/** Copies a file, a folder's contents or the matches of a pattern to the host. */
export async function upload(context: TransferContext, transfer: Transfer): Promise<void> {
  const withInner = (globs: string[], inner: InnerGlob[]) => [...new Set([...globs, ...inner.map(({ glob }) => glob)])];
  const inner = await innerGlobs(context, transfer, transfer.exclude);
  const exclusions = new Exclusions(
    withInner(
      transfer.exclude,
      inner.filter(({ isAmbiguous }) => !isAmbiguous),
    ),
  );
  // On the server, a glob protects whatever it may have meant. Another host may be uploading to the same disk.
  const protections = new Exclusions([...withInner(transfer.exclude, inner), `${SCRATCH_PREFIX}*`]);

  const source = findSource(transfer, context.run.folder, exclusions);
  if (source.kind === 'file') return uploadFile(context, transfer, source);

  // Put off, so that it can overlap with the first round trip.
  let walked: SourceEntry[] | undefined;
  const entries = () => (walked ??= [...walk(source, exclusions)]);
  const deletes = transfer.delete && source.kind === 'folder';
  const deletion = deletes ? await planDeletion(context, transfer.to, source.path, entries(), protections) : undefined;
  await checkForHiddenLists(transfer.exclude, {
    affected: () => [...entries(), ...(deletion?.stale ?? [])],
    everything: () => [...walk(source, new Exclusions([])), ...(deletion?.listed() ?? [])],
    readingsOf: async (globs) => withInner(globs, await innerGlobs(context, transfer, globs)),
  });

  const to = deletion?.folder ?? transfer.to;
  const interimNames = deletion?.interimNames ?? new Map();
  await sendFolder(context, { source, entries, to, basis: transfer.basis, protections, interimNames });
  if (deletion) context.meter.deleted = await carryOutDeletion(context, deletion);
}
