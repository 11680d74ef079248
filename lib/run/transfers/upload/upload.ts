import type { Buffer } from 'node:buffer';
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { type Bytes, toText } from '../../../base/bytes.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import type { Attempt } from '../../context.ts';
import { onDisk, scratchBeside } from '../disk.ts';
import type { Meter } from '../meter.ts';
import { localPath } from '../paths.ts';
import { type Member, TarWriter } from '../tar/writer.ts';
import { call, callsWithPaths, inside, runTransferJob } from '../transfer-job.ts';
import { carryOutDeletion, planDeletion } from './deletion.ts';
import { findSource, type Source, type SourceEntry, walk } from './source.ts';

const OWNER_MAY_FILL = 0o700;

/** Copies a file, or a folder's contents, to the attempt's host. */
export async function upload(attempt: Attempt, transfer: Transfer, meter: Meter): Promise<void> {
  const source = findSource(transfer, attempt.run.folder);
  await (source.isFolder ? uploadFolder : uploadFile)(attempt, transfer, source, meter);
}

async function uploadFile(attempt: Attempt, { from, to }: Transfer, source: Source, meter: Meter): Promise<void> {
  const scratch = scratchBeside('file');
  meter.totalBytes = statSync(onDisk(source.path)).size;
  await runTransferJob(attempt, {
    script: 'upload/file',
    lines: [`scratch=${scratch}`, call('receive_file', to, basename(localPath(from, attempt.run.folder)))],
    input: new TarWriter(meter.add).pack([{ path: source.path, name: 'file', kind: 'file' }], scratch),
  });
}

async function uploadFolder(attempt: Attempt, transfer: Transfer, source: Source, meter: Meter): Promise<void> {
  const entries = [...walk(source)];
  meter.totalBytes = entries.reduce((sum, { size }) => sum + size, 0);
  const deletion = transfer.delete ? await planDeletion(attempt, transfer.to, source, entries) : undefined;

  const folders = entries.filter(({ kind }) => kind === 'folder');
  const members: Member[] = entries
    .filter(({ kind }) => kind !== 'folder')
    .map(({ path, kind }) => ({
      path: `${source.path}/${path}`,
      // Without the ./, bsdtar takes the start of `c:name` for a drive, and drops it.
      name: `./${deletion?.interimNames.get(path) ?? path}`,
      kind,
    }));
  const lines = [call('enter', deletion?.folder ?? transfer.to), ...folderLines(folders)];
  let input: Iterable<Buffer> | undefined;
  const last = members.at(-1);
  if (last) {
    // Beside a file that is written anyway, since the user may not be able to write in every folder.
    const lastName = scratchBeside(last.name);
    lines.push(call('receive_entries', toText(lastName)));
    input = new TarWriter(meter.add).pack(members, lastName);
  }
  await runTransferJob(attempt, { script: 'upload/folder', lines, input });
  if (deletion) meter.deleted = await carryOutDeletion(attempt, deletion);
}

/** The bash that makes the missing folders, with one `mkdir` for each run of folders that share a mode. */
function folderLines(folders: SourceEntry[]): string[] {
  const depthOf = ({ path }: SourceEntry) => path.split('/').length;
  const runs: { mode: number; paths: Bytes[] }[] = [];
  for (const folder of folders.toSorted((a, b) => depthOf(a) - depthOf(b) || a.mode - b.mode)) {
    const mode = folder.mode | OWNER_MAY_FILL;
    if (runs.at(-1)?.mode !== mode) runs.push({ mode, paths: [] });
    runs.at(-1)?.paths.push(folder.path);
  }
  const closed = folders.filter(({ mode }) => (mode & OWNER_MAY_FILL) !== OWNER_MAY_FILL);
  return [
    ...closed.map(({ mode, path }) => call('close_later', mode.toString(8), inside(path))),
    ...runs.flatMap(({ mode, paths }) => callsWithPaths(`make_folders ${mode.toString(8)}`, paths)),
  ];
}
