import type { Bytes } from '../base/bytes.ts';

import type { Cancel } from '../base/cancel.ts';
import type { InputOptions } from './job-input.ts';

export type Stream = 'stdout' | 'stderr';

/** One script for a fresh bash. */
export interface Job {
  /** Runs before `script`. It is sent only when it differs from the last job's. */
  shared?: string;
  script: string;
  /** The job's stdin; empty if absent. */
  input?: AsyncIterable<Uint8Array>;
  inputOptions?: InputOptions;
  cancel?: Cancel;
  /** A returned promise holds further output back until it settles. */
  onOutput(stream: Stream, bytes: Bytes): Promise<void> | void;
  onMarker?(fields: Bytes[]): void;
}

export type JobEnd =
  | { kind: 'exited'; code: number }
  /** Cancelled. Without `gone`, its processes were not seen to end. */
  | { kind: 'stopped'; gone: boolean }
  /** The connection went while the job was out, so nobody knows what it did. */
  | { kind: 'lost' }
  /** The connection had gone before the script was on its way: nothing ran. */
  | { kind: 'unsent' };

/** A job that may still be running, although its connection has closed. */
export interface OrphanedJob {
  pid: string;
  /** The machine's own name. One address may lead to several machines, where that id is another process's. */
  hostname: string;
  cancel: Cancel;
}
