import { type Bytes, toDisplayText, toText } from '../../../base/bytes.ts';
import type { Attempt } from '../../context.ts';
import { parentOf, scratchBeside } from '../disk.ts';
import { Pieces } from '../pieces.ts';
import { TransferError } from '../transfer-error.ts';
import { call, callsWithPaths, inside, runTransferJob } from '../transfer-job.ts';
import type { Source, SourceEntry } from './source.ts';

/** What an upload's `delete` is to do once everything has arrived. */
export interface Deletion {
  /** TO with its symlinks resolved, so that one which is switched meanwhile cannot lead elsewhere. */
  folder: string;
  /** Each folder after its contents. */
  stale: StaleEntry[];
  /** Where each file waits whose place a stale folder still has. */
  interimNames: Map<Bytes, Bytes>;
}

interface ListedEntry {
  path: Bytes;
  isFolder: boolean;
}

interface StaleEntry extends ListedEntry {
  /** An uploaded path that differs only in case or in how its accents are stored. */
  lookalike?: Bytes;
}

/** Lists TO, and works out what FROM lacks. Refuses a TO in which nothing may be deleted. */
export async function planDeletion(
  attempt: Attempt,
  to: string,
  source: Source,
  entries: SourceEntry[],
): Promise<Deletion> {
  const { folder, listed } = await list(attempt, to, source);
  const uploaded = new Map(entries.map(({ path, kind }) => [path, kind]));
  const excluded = new Set(listed.map(({ path }) => path).filter((path) => source.exclusions.covers(path)));
  const holdExcluded = foldersAbove(excluded);

  const stale: StaleEntry[] = [];
  const interimNames = new Map<Bytes, Bytes>();
  for (const entry of listed.toReversed()) {
    const { path } = entry;
    const kind = uploaded.get(path);
    const isInTheWay = entry.isFolder && kind !== undefined && kind !== 'folder';
    if (isInTheWay && holdExcluded.has(path)) {
      const name = toDisplayText(path);
      throw new TransferError(`The file ${name} cannot replace the folder ${name}, which holds excluded files`);
    }
    if (isInTheWay) interimNames.set(path, scratchBeside(path));
    if (isInTheWay || !(kind || excluded.has(path) || holdExcluded.has(path))) stale.push(entry);
  }

  const byLook = new Map(stale.length > 0 ? entries.map(({ path }) => [lookOf(path), path]) : []);
  for (const entry of stale) {
    if (!interimNames.has(entry.path)) entry.lookalike = byLook.get(lookOf(entry.path));
  }
  return { folder, stale, interimNames };
}

/** Removes each stale entry by its name and never a whole tree, so nothing goes that was not listed. Gives the count. */
export async function carryOutDeletion(attempt: Attempt, { folder, stale, interimNames }: Deletion): Promise<number> {
  if (stale.length === 0) return 0;
  const certain = stale.filter(({ lookalike }) => !lookalike);
  const files = certain.filter(({ isFolder }) => !isFolder).map(({ path }) => path);
  const folders = certain.filter(({ isFolder }) => isFolder).map(({ path }) => path);
  const lines = [
    call('cd -P', folder),
    ...callsWithPaths('expect_folders', [...foldersAbove(stale.map(({ path }) => path))]),
    ...callsWithPaths('rm -f', files),
    // Whatever is above a lookalike is uploaded or a lookalike too, so these can wait for the other folders.
    ...callsWithPaths('rmdir', folders),
    ...stale.flatMap(lookalikeRemoval),
    ...[...interimNames].map(([path, interim]) => call('mv -f', inside(interim), inside(path))),
  ];
  await runTransferJob(attempt, { script: 'upload/deletion', lines });
  return stale.length;
}

function lookalikeRemoval({ path, isFolder, lookalike }: StaleEntry): string[] {
  if (!lookalike) return [];
  const removal = call(isFolder ? 'rmdir' : 'rm -f', inside(path));
  return [`${call('is_same_entry', inside(path), inside(lookalike))} || ${removal}`];
}

async function list(attempt: Attempt, to: string, source: Source): Promise<{ folder: string; listed: ListedEntry[] }> {
  let folder = '';
  let listing = '';
  const pieces = new Pieces((piece) => {
    listing += piece;
  });
  const localSource = attempt.host.address.ssh ? '' : toText(source.path);
  await runTransferJob(attempt, {
    script: 'upload/deletion',
    lines: [call('enter_for_deleting', to, localSource), call('list_entries', ...source.exclusions.findTest())],
    onMarker(fields) {
      if (fields[0] === 'folder') folder = toText(fields[1] ?? '');
      pieces.note(fields);
    },
  });
  pieces.end();
  if (!folder.startsWith('/')) throw new TransferError(`The server did not say where ${to} is`);
  return { folder, listed: readListing(listing) };
}

/** Each path starts with `./` and ends with a slash, and a folder comes twice. The first is TO itself. */
function readListing(listing: Bytes): ListedEntry[] {
  const listed: ListedEntry[] = [];
  const paths = `${listing.replace(/^\.\/\.\//, '/')}./`.split('/./').filter(Boolean);
  for (const path of paths) {
    const last = listed.at(-1);
    if (last?.path === path) last.isFolder = true;
    else listed.push({ path, isFolder: false });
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

function lookOf(path: Bytes): string {
  return toText(path).normalize().toLowerCase();
}
