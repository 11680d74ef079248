import { statSync } from 'node:fs';
import { toText } from '../../../base/bytes.ts';
import type { Problem } from '../../../base/problem.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import { onDisk, scratchName } from '../disk.ts';
import { TarWriter } from '../tar/writer.ts';
import { call, type TransferContext } from '../transfer-job.ts';
import { Dialogue, type Exchange } from './dialogue.ts';
import type { FileSource } from './source.ts';

/** For a smaller file, gzip could not win back the round trip that it takes to ask for it. */
const WORTH_ASKING_FOR_GZIP = 64 * 1024;

/** Copies a single file, which replaces the one that is there by a rename. */
export async function uploadFile(context: TransferContext, upload: Transfer, source: FileSource): Promise<void> {
  const { meter } = context;
  const stats = statSync(onDisk(source.path));
  const mode = stats.mode & 0o7777;
  const scratch = scratchName();
  const asksForGzip = stats.size >= WORTH_ASKING_FOR_GZIP;
  const server = new Dialogue(context);
  async function* send(): Exchange {
    if (asksForGzip) await server.answer();
    yield* server.send(new TarWriter(meter.add).pack([{ path: source.path, name: 'file', kind: 'file' }], scratch));
  }

  meter.totalBytes = stats.size;
  let warnings: Problem[] = [];
  await server.run({
    scripts: ['upload/dialogue', 'upload/file'],
    lines: [
      `scratch=${scratch}`,
      ...(asksForGzip ? ['offer_gzip', 'greet'] : []),
      call('receive_file', upload.to, toText(source.name), mode.toString(8)),
    ],
    input: send(),
    onMarker(marker) {
      if (marker.kind !== 'replaced') return;
      warnings = accessWarnings(`${upload.to} on ${context.host.label}`, marker.permissions, mode, marker.lostGroup);
    },
  });
  meter.counts = { files: 1, changed: 1 };
  for (const warning of warnings)
    context.run.emit({ type: 'warning', problem: { ...warning, location: upload.location } });
}

/** Either change can lock out the web server's user, or open a secret to others. */
function accessWarnings(place: string, oldPermissions: string, mode: number, lostGroup: string): Problem[] {
  const warnings: Problem[] = [];
  const oldMode = modeOf(oldPermissions);
  if (oldMode !== mode) {
    warnings.push({
      message: `The upload to ${place} changed the file's mode from ${oldMode.toString(8)} to ${mode.toString(8)}`,
      hint: `A file arrives with the mode that it has here. To keep the old one, run chmod ${oldMode.toString(8)} on it, here or in the task.`,
    });
  }
  if (/^\d+$/.test(lostGroup)) {
    warnings.push({
      message: `The upload to ${place} could not keep the file's group, ${lostGroup}`,
      hint: `The user who logs in is not in that group. Add them to it, or run sudo chgrp ${lostGroup} on the file in the task.`,
    });
  }
  return warnings;
}

/** Reads the `rwxr-sr-x` of `ls -l`. */
function modeOf(permissions: string): number {
  const special = [2, 5, 8].map((at) => /[st]/i.test(permissions.charAt(at)));
  const plain = [...permissions].map((letter) => /[a-z]/.test(letter));
  return [...special, ...plain].reduce((mode, isSet) => mode * 2 + Number(isSet), 0);
}
