import { Buffer } from 'node:buffer';
import { quote } from '../../../base/quote.ts';
import type { Marker } from '../../../bash/markers.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import { Exclusions } from '../exclusions.ts';
import { Pieces } from '../pieces.ts';
import { DamagedStream, TarReader } from '../tar/reader.ts';
import { call, runTransferJob, type TransferContext } from '../transfer-job.ts';
import { claimDestination, destinationOf } from './destination.ts';
import { putInPlace } from './placement.ts';
import { Staging } from './staging.ts';

/** An archive that has begun to arrive. */
interface Arrival {
  staging: Staging;
  reader: TarReader;
  /** What the server's tar rounds the length of an archive up to. */
  recordSize: number;
  hasEnded: boolean;
}

/** Copies a file, or a folder's contents, from the host. TO is not touched until all of it is here. */
export async function download(context: TransferContext, transfer: Transfer): Promise<void> {
  claimDestination(context, transfer);
  try {
    await fetchArchive(context, transfer, 'raw');
  } catch (error) {
    if (!(error instanceof DamagedStream)) throw error;
    // A task's background job shares the stdout of ours, and has probably printed into the stream.
    context.meter.bytes = 0;
    await fetchArchive(context, transfer, 'pieces');
  }
}

async function fetchArchive(context: TransferContext, transfer: Transfer, way: 'raw' | 'pieces'): Promise<void> {
  const { meter } = context;
  const exclusions = new Exclusions(transfer.exclude);
  let arrival: Arrival | undefined;
  const receive = (data: Buffer) => arrival?.reader.push(data);
  const pieces = new Pieces((piece) => receive(Buffer.from(piece, 'base64')));
  const onMarker = (marker: Marker) => {
    if (marker.kind === 'archive' && !arrival) {
      const staging = new Staging(destinationOf(context, transfer, marker.isFolder), exclusions, meter);
      arrival = { staging, reader: new TarReader(staging), recordSize: marker.recordSize, hasEnded: false };
    } else if (marker.kind === 'archive-end' && arrival) arrival.hasEnded = true;
    else if (marker.kind === 'kilobytes') meter.totalBytes = marker.count * 1024 || undefined;
    else pieces.note(marker);
  };

  const lines = [`skip_test=(${exclusions.findTest().map(quote).join(' ')})`, call('send', transfer.from, way)];
  const receiver = () => (way === 'raw' && arrival && !arrival.hasEnded ? receive : undefined);
  try {
    await runTransferJob(context, { scripts: ['download/download'], lines, onMarker, receiver });
    if (!arrival?.hasEnded) throw new DamagedStream();
    if (way === 'pieces') pieces.end();
    arrival.reader.end(way === 'raw' ? arrival.recordSize : undefined);
    putInPlace(arrival.staging);
  } finally {
    arrival?.staging.remove();
  }
}
