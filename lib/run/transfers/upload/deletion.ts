import { type Bytes, toDisplayText, toText } from '../../../base/bytes.ts';
import { foldedPath, parentOf, scratchName } from '../disk.ts';
import type { Exclusions } from '../exclusions.ts';
import { Pieces, unpackText } from '../pieces.ts';
import { TransferError } from '../transfer-error.ts';
import { call, callsWithPaths, callWithPaths, runTransferJob, type TransferContext } from '../transfer-job.ts';
import type { SourceEntry } from './source.ts';

/** What an upload's `delete` is to do once everything has arrived. */
interface Deletion {
  /** TO with its symlinks resolved, so that one which is switched meanwhile cannot lead elsewhere. */
  folder: string;
  /** All that is in TO, but for the contents of excluded folders. */
  listed(): ListedEntry[];
  /** Each folder after its contents. */
  stale: StaleEntry[];
  /** Where each file waits whose place a stale folder still has. */
  interimNames: Map<Bytes, Bytes>;
}

interface ListedEntry {
  path: Bytes;
  kind: 'folder' | 'symlink' | 'other';
}

interface StaleEntry extends ListedEntry {
  /** An uploaded path that differs only in case or in how its accents are stored. */
  lookalike?: Bytes;
}

/** Lists TO, and works out what FROM lacks. Refuses a TO in which nothing may be deleted. */
export async function planDeletion(
  context: TransferContext,
  to: string,
  sourcePath: Bytes,
  entries: SourceEntry[],
  protections: Exclusions,
): Promise<Deletion> {
  const { folder, packedListing } = await list(context, to, sourcePath, protections);
  const listed = readListing(packedListing);
  const uploaded = new Map(entries.map(({ path, kind }) => [path, kind]));
  // Without the symlink `storage`, the site would lose all that `storage/*` is there to keep.
  const isExcluded = ({ path, kind }: ListedEntry) =>
    protections.covers(path) || (kind === 'symlink' && protections.leadsThrough(path));
  const excluded = new Set(listed.filter(isExcluded).map(({ path }) => path));
  const holdExcluded = foldersAbove(excluded);

  const stale: StaleEntry[] = [];
  const interimNames = new Map<Bytes, Bytes>();
  for (const entry of listed.toReversed()) {
    const { path } = entry;
    const kind = uploaded.get(path);
    const isInTheWay = entry.kind === 'folder' && kind !== undefined && kind !== 'folder';
    if (isInTheWay && holdExcluded.has(path)) {
      const name = toDisplayText(path);
      throw new TransferError(`The file ${name} cannot replace the folder ${name}, which holds excluded files`);
    }
    if (isInTheWay) interimNames.set(path, path.replace(/[^/]*$/, scratchName()));
    if (isInTheWay || !(kind || excluded.has(path) || holdExcluded.has(path))) stale.push(entry);
  }

  const byFoldedPath = new Map(stale.length > 0 ? entries.map(({ path }) => [foldedPath(path), path]) : []);
  for (const entry of stale) {
    if (!interimNames.has(entry.path)) entry.lookalike = byFoldedPath.get(foldedPath(entry.path));
  }
  return { folder, listed: () => readListing(packedListing), stale, interimNames };
}

/** Removes each stale entry by its name and never a whole tree, so nothing goes that was not listed. Gives the count. */
export async function carryOutDeletion(
  context: TransferContext,
  { folder, stale, interimNames }: Deletion,
): Promise<number> {
  if (stale.length === 0) return 0;
  const certain = stale.filter(({ lookalike }) => !lookalike);
  const files = certain.filter(({ kind }) => kind !== 'folder').map(({ path }) => path);
  const folders = certain.filter(({ kind }) => kind === 'folder').map(({ path }) => path);
  const lines = [
    ...callsWithPaths('expect_folders', [...foldersAbove(stale.map(({ path }) => path))]),
    ...callsWithPaths('rm -f', files),
    // Whatever is above a lookalike is uploaded or a lookalike too, so these can wait for the other folders.
    ...callsWithPaths('remove_folders', folders),
    ...stale.flatMap(lookalikeRemoval),
    ...[...interimNames].map(([path, interim]) => callWithPaths('mv -f', [interim, path])),
  ];
  await runTransferJob(context, { scripts: ['upload/deletion'], lines: [call('cd -P', folder), ...lines.map(toText)] });
  return stale.length;
}

function lookalikeRemoval({ path, kind, lookalike }: StaleEntry): Bytes[] {
  if (!lookalike) return [];
  const removal = callWithPaths(kind === 'folder' ? 'rmdir' : 'rm -f', [path]);
  return [`${callWithPaths('is_same_entry', [path, lookalike])} || ${removal}`];
}

async function list(
  context: TransferContext,
  to: string,
  sourcePath: Bytes,
  protections: Exclusions,
): Promise<{ folder: string; packedListing: Bytes }> {
  let folder = '';
  let packedListing = '';
  const pieces = new Pieces((piece) => {
    packedListing += piece;
  });
  const localSource = context.host.address.ssh ? '' : toText(sourcePath);
  await runTransferJob(context, {
    scripts: ['upload/deletion'],
    lines: [call('enter_for_deleting', to, localSource), call('list_entries', ...protections.findTest())],
    onMarker(marker) {
      if (marker.kind === 'folder') folder = marker.path;
      pieces.note(marker);
    },
  });
  pieces.end();
  if (!folder.startsWith('/')) throw new TransferError(`The server did not say where ${to} is`);
  return { folder, packedListing };
}

/** Each path starts with `./` and ends with a slash, a folder comes twice, and a symlink three times. The first is TO itself. */
function readListing(packed: Bytes): ListedEntry[] {
  const listing = unpackText(packed);
  const listed: ListedEntry[] = [];
  const paths = `${listing.replace(/^\.\/\.\//, '/')}./`.split('/./').filter(Boolean);
  for (const path of paths) {
    const last = listed.at(-1);
    if (last?.path === path) last.kind = last.kind === 'other' ? 'folder' : 'symlink';
    else listed.push({ path, kind: 'other' });
  }
  return listed;
}

function foldersAbove(paths: Iterable<Bytes>): Set<Bytes> {
  const folders = new Set<Bytes>();
  for (const path of paths) {
    for (let above = parentOf(path); above && !folders.has(above); above = parentOf(above)) folders.add(above);
  }
  return folders;
}
