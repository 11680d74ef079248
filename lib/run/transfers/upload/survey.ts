import type { Bytes } from '../../../base/bytes.ts';
import { parentOf } from '../disk.ts';
import { DamagedStream } from '../tar/reader.ts';
import { batchesOf } from '../transfer-job.ts';
import type { Dialogue, Exchange } from './dialogue.ts';
import type { SourceEntry } from './source.ts';

/** A readable plain file on the server, with the name and the size of one that is uploaded. */
export interface ServerFile {
  mode: number;
  modified: number;
  /** It belongs to the user who logs in and has no other name, so its mode and time can be set where it is. */
  isOwn: boolean;
  /** Only if it has several names. */
  sharedInode: string | undefined;
}

/** What the server has at the paths of an upload. */
export interface Survey {
  /** The real folders in TO, with '' for TO itself. None lies behind a symlink. */
  folders: Set<Bytes>;
  /** The symlinks in those folders. */
  symlinks: Set<Bytes>;
  inTarget: Map<SourceEntry, ServerFile>;
  inBasis: Map<SourceEntry, ServerFile>;
}

/** Reads the greeting of folder.sh, and asks about every entry that may be in TO or in the basis. */
export async function* takeSurvey(server: Dialogue, entries: SourceEntry[]): Exchange<Survey> {
  const [isEmpty, hasBasis, canCompare, user = ''] = await server.answer();
  const survey: Survey = { folders: new Set(['']), symlinks: new Set(), inTarget: new Map(), inBasis: new Map() };
  const roots = [...(isEmpty ? [] : ['.']), ...(hasBasis ? ['"$basis"'] : [])];
  if (roots.length === 0) return survey;

  const wanted = entries.filter(({ kind }) => kind === 'folder' || (kind === 'file' && canCompare));
  const batches = batchesOf(wanted, ({ path }) => path);
  server.tell(server.paths.store(wanted.map(({ path }) => path)));
  yield* server.ask(questions(server, roots, batches));
  const lines = await server.answer();
  if (lines.length !== batches.length * roots.length) throw new DamagedStream();

  for (const [index, line] of lines.entries()) {
    const batch = batches[Math.floor(index / roots.length)] ?? [];
    const isTarget = roots[index % roots.length] === '.';
    const [kinds = '', ...figures] = line.slice(1).trimEnd().split(' ');
    if (isTarget) noteFolders(survey, batch, kinds);
    const files = batch.filter((_, at) => kinds[at] === 'f');
    // A file that went away meanwhile has no figures, and then nobody knows which are whose.
    if (files.length === figures.length) noteFiles(isTarget ? survey.inTarget : survey.inBasis, files, figures, user);
  }
  return survey;
}

/** Each of the `roots` is a word of bash. */
function* questions(server: Dialogue, roots: string[], batches: SourceEntry[][]): Generator<Bytes> {
  for (const batch of batches) {
    const paths = batch.map(({ path }) => path);
    for (const root of roots) yield `${server.paths.call(`within ${root} describe`, paths)}; echo`;
  }
}

function noteFolders({ folders, symlinks }: Survey, batch: SourceEntry[], kinds: string): void {
  for (const [at, { path, kind }] of batch.entries()) {
    if (kind !== 'folder' || !folders.has(parentOf(path))) continue;
    if (kinds[at] === 'd') folders.add(path);
    if (kinds[at] === 'l') symlinks.add(path);
  }
}

function noteFiles(found: Map<SourceEntry, ServerFile>, files: SourceEntry[], figures: string[], user: string): void {
  for (const [at, entry] of files.entries()) {
    const [size, mode = '', modified, owner, , sharedInode] = figures[at]?.split(',') ?? [];
    // A file of another size has other content, and need not be read.
    if (entry.kind !== 'file' || Number(size) !== entry.size) continue;
    const isOwn = owner === user && !sharedInode;
    found.set(entry, { mode: Number.parseInt(mode, 8) & 0o7777, modified: Number(modified), isOwn, sharedInode });
  }
}
