import { Buffer } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import type { Bytes } from '../../base/bytes.ts';
import type { Marker } from '../../bash/markers.ts';
import { DamagedStream } from './tar/reader.ts';

/** Far more than a list of a million files. */
const LONGEST_TEXT = 400 * 1024 * 1024;

/** Follows what `tell_in_pieces` in transfer-job.sh sends, and notices a piece that is missing or not as it left. */
export class Pieces {
  readonly #onPiece: (piece: Bytes) => void;
  #length = 0;
  #isWhole = false;

  constructor(onPiece: (piece: Bytes) => void) {
    this.#onPiece = onPiece;
  }

  /** Takes any marker, and passes over those of other kinds. */
  note(marker: Marker): void {
    if (marker.kind !== 'piece' && marker.kind !== 'last-piece') return;
    if (marker.kind === 'piece') this.#length += marker.piece.length;
    if (marker.total !== this.#length) throw new DamagedStream();
    if (marker.kind === 'piece') this.#onPiece(marker.piece);
    else this.#isWhole = true;
  }

  end(): void {
    if (!this.#isWhole) throw new DamagedStream();
  }
}

/** What `tell_text` in transfer-job.sh was given, from its pieces joined. */
export function unpackText(sent: Bytes): Bytes {
  if (!sent.startsWith('z')) return sent.slice(1);
  try {
    return gunzipSync(Buffer.from(sent.slice(1), 'base64'), { maxOutputLength: LONGEST_TEXT }).toString('latin1');
  } catch {
    throw new DamagedStream();
  }
}
