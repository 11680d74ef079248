import { dirname } from 'node:path';
import type { Bytes } from '../../../base/bytes.ts';
import type { Host } from '../../../plan/hosts.ts';
import type { Transfer } from '../../../taskfile/model.ts';
import { TransferError } from '../transfer-error.ts';

/** The hosts that download to each TO, so that no two get the same. */
export class DownloadClaims {
  readonly #hosts = new Map<Bytes, Host>();

  add(path: Bytes, host: Host, { to }: Transfer): void {
    const rival = this.#hosts.get(path) ?? host;
    this.#hosts.set(path, rival);
    if (rival.address.text === host.address.text) return;
    throw new TransferError(`${rival.label} and ${host.label} would both download to ${to}`, {
      hint: 'Give each host a place of its own with $SCOTTY_HOST in that path, or pick one host with --only.',
    });
  }

  /** Whether this lies inside a TO, where a server may have put it. */
  isInside(path: Bytes): boolean {
    const above = dirname(path);
    return above !== path && (this.#hosts.has(above) || this.isInside(above));
  }
}
