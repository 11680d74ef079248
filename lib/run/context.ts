import type { Cancel } from '../base/cancel.ts';
import type { SudoPassword } from '../bash/sudo/source.ts';
import type { Variable } from '../bash/variables.ts';
import type { Connections } from '../connection/pool.ts';
import type { Session } from '../connection/session.ts';
import type { Host } from '../plan/hosts.ts';
import type { Plan, Step } from '../plan/plan.ts';
import type { Progress } from '../plan/progress.ts';
import type { Evaluated } from '../taskfile/model.ts';
import type { Failure, RunEvent } from './events.ts';
import type { Locks } from './locks.ts';
import type { Secrets } from './secrets.ts';
import { DownloadClaims } from './transfers/download/claims.ts';

/** What every part of a run in progress shares. */
export interface Run {
  file: Evaluated;
  /** Where local work runs. */
  folder: string;
  plan: Plan;
  settings: Settings;
  operator: Operator;
  connections: Connections;
  locks: Locks;
  progress: Progress;
  /** The hosts that `--skip-unreachable` has left out, by address, each with its failed login. */
  leftOut: Map<string, Failure>;
  secrets: Secrets;
  downloadClaims: DownloadClaims;
  /** The variables of this machine's environment that a warning has named. */
  unsentVariables: Set<string>;
  /** What has been found out about the sudo password, by address. */
  sudoStates: Map<string, SudoPassword['state']>;
  emit(event: RunEvent): void;
}

/** What a run knows before its first step. */
export function emptyRunState(): Pick<Run, 'leftOut' | 'sudoStates' | 'downloadClaims' | 'unsentVariables'> {
  return {
    leftOut: new Map(),
    sudoStates: new Map(),
    downloadClaims: new DownloadClaims(),
    unsentVariables: new Set(),
  };
}

export interface Settings {
  keepGoing: boolean;
  reuse: boolean;
  skipUnreachable: boolean;
  /** For `sudo` on the servers. */
  sudoPassword?: string;
  /** The stdin of a run's one command. With several hosts, each reads it from its start. */
  input?: AsyncIterable<Uint8Array>;
  /** Its output is passed on as it comes, and not as labelled lines. */
  isRaw: boolean;
}

/** What the runner needs from the terminal: interrupts, pauses and the keyboard. */
export interface Operator {
  /** Aborted by the first and the second interrupt of the run. */
  cancel: Cancel;
  /** 129, 130 or 143, once interrupted. */
  readonly signalCode: number | undefined;
  /** A cancel that ignores the interrupts so far, for the hooks that run after one. */
  nextCancel(): Cancel;
  /** Waits between steps for as long as the user has paused. */
  mayGoOn(): Promise<void>;
  /** Leaves the keyboard, or the whole terminal, to another program meanwhile. */
  lend<T>(what: 'keyboard' | 'terminal', work: () => Promise<T>): Promise<T>;
  /** A promise while the reader of our output is behind. */
  backpressure(): Promise<void> | undefined;
}

/** What one try of a task on a host works with. */
export interface Attempt {
  run: Run;
  step: Step;
  host: Host;
  session: Session;
  cancel: Cancel;
}

/** How a try ended. `unsent` means that the connection had gone before anything ran. */
export type AttemptResult = { failure?: Failure; exported: Variable[] } | 'unsent';
