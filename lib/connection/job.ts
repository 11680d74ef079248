import type { Bytes } from '../base/bytes.ts';
import type { Cancel } from '../base/cancel.ts';
import type { Marker } from '../bash/markers.ts';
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
  /** The job is not over while one of them is running. */
  filters?: Filters;
  /** A returned promise holds further output back until it settles. */
  onOutput(stream: Stream, bytes: Bytes): Promise<void> | void;
  onMarker?(marker: Marker): void;
}

/** The `>(…)` that a job has started, as in `exec > >(ts)`. Bash does not wait for one, which may be far behind. */
export interface Filters {
  running: number;
  /** How long they may be silent in all once the job has ended. A process that it left may keep one open for good. */
  silenceMs: number;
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
