import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Bytes, toDisplayText } from '../../../base/bytes.ts';
import type { Exclusions } from '../exclusions.ts';
import type { Meter } from '../meter.ts';
import { type Member, TarWriter } from '../tar/writer.ts';
import { TransferError } from '../transfer-error.ts';
import { call, type TransferContext } from '../transfer-job.ts';
import { Comparison } from './comparison.ts';
import { Dialogue, type Exchange } from './dialogue.ts';
import { type FolderSource, localPathOf, type SourceEntry } from './source.ts';
import { StagingFolders } from './staging-folders.ts';
import { takeSurvey } from './survey.ts';

interface FolderUpload {
  source: FolderSource;
  entries(): SourceEntry[];
  to: string;
  basis: string | undefined;
  /** What has to stay as it is on the server. */
  protections: Exclusions;
  /** Where each file goes whose own place a folder has until `delete` removes it. */
  interimNames: Map<Bytes, Bytes>;
}

/** Makes the folder TO hold these entries, and sends only the files whose content the server lacks. */
export async function sendFolder(context: TransferContext, upload: FolderUpload): Promise<void> {
  const { meter } = context;
  const server = new Dialogue(context);
  let changed = 0;
  async function* input(): Exchange {
    changed = yield* converse(server, upload, meter);
  }

  await server.run({
    scripts: ['upload/dialogue', 'upload/comparison', 'upload/folder'],
    lines: [call('open_target', upload.to, upload.basis ?? ''), 'follow_lines'],
    input: input(),
  });
  const files = upload.entries().filter(({ kind }) => kind === 'file');
  meter.bytes = sizeOf(files);
  meter.counts = { files: files.length, changed };
}

/** Gives the number of files whose content was sent. */
async function* converse(server: Dialogue, upload: FolderUpload, meter: Meter): Exchange<number> {
  const { source, interimNames } = upload;
  // The job's script leaves first, so that FROM is walked while the server answers.
  await nextTurn();
  const survey = yield* takeSurvey(server, upload.entries());
  const entries = sparingSymlinks(upload, survey.symlinks);
  const staging = new StagingFolders(survey.folders);
  server.tell(staging.makeFolders(entries.filter(({ kind }) => kind === 'folder')));

  const comparison = new Comparison(server, source, survey, staging);
  const reusable = entries.filter(
    ({ path, kind, hardLinkTo }) => kind === 'file' && !hardLinkTo && !interimNames.has(path),
  );
  yield* comparison.reuse(reusable, new Set(entries.map(({ hardLinkTo }) => hardLinkTo)));

  const rest = entries.filter((entry) => entry.kind !== 'folder' && !comparison.isReused(entry));
  meter.totalBytes = sizeOf(rest);
  server.tell(comparison.settings());
  yield* sendArchive(server, upload, rest, staging, meter);
  return rest.filter((entry) => entry.kind === 'file' && !comparison.isReused(entry.hardLinkTo ?? entry)).length;
}

/** The archive takes the rest of the job's stdin, so the line before it has to finish the job. */
async function* sendArchive(
  server: Dialogue,
  { source, interimNames }: FolderUpload,
  entries: SourceEntry[],
  staging: StagingFolders,
  meter: Meter,
): Exchange {
  const finish = 'put_in_place; exit';
  const [first] = entries;
  if (!first) {
    server.tell([finish]);
    return yield* server.send();
  }

  // Without the ./, bsdtar takes the start of `c:name` for a drive, and drops it.
  const nameOf = ({ path }: SourceEntry) => `./${staging.stagedPath(interimNames.get(path) ?? path)}`;
  function* members(): Generator<Member> {
    for (const entry of entries) {
      const { path, kind, hardLinkTo } = entry;
      yield { path: localPathOf(source, path), name: nameOf(entry), kind, linkName: hardLinkTo && nameOf(hardLinkTo) };
    }
  }
  const lastName = `./${staging.folderIn(staging.parentInTarget(first.path))}/${staging.name}`;
  const preparation = staging.prepare(entries.map(({ path }) => path));
  server.tell([...preparation, `${call('receive_archive', lastName)}; ${finish}`]);
  yield* server.send(new TarWriter(meter.add).pack(members(), lastName));
}

/**
 * A folder replaces a symlink of its name, which would take from the site what `exclude:storage/*` is there to keep. So
 * such a symlink stays if nothing has to go below it, and otherwise the upload fails.
 */
function sparingSymlinks({ entries, protections }: FolderUpload, symlinks: Set<Bytes>): SourceEntry[] {
  let rest = entries();
  for (const link of symlinks) {
    if (!protections.leadsThrough(link)) continue;
    const isThere = ({ path }: SourceEntry) => path === link || path.startsWith(`${link}/`);
    const needed = rest.find(
      (entry) => isThere(entry) && !(entry.kind === 'folder' && protections.leadsThrough(entry.path)),
    );
    if (needed) {
      const name = toDisplayText(link);
      throw new TransferError(
        `${name} is a symlink on the server, and ${toDisplayText(needed.path)} would put a folder in its place`,
        {
          hint: `That would hide the excluded files behind it. Exclude all of it, with exclude:/${name}, and upload into it separately.`,
        },
      );
    }
    rest = rest.filter((entry) => !isThere(entry));
  }
  return rest;
}

/** A file with several names counts once. */
function sizeOf(entries: SourceEntry[]): number {
  return entries.reduce((sum, { size, hardLinkTo }) => (hardLinkTo ? sum : sum + size), 0);
}
