import type { Bytes } from '../base/bytes.ts';
import type { Location, Problem } from '../base/problem.ts';
import type { Stream } from '../connection/job.ts';
import type { Host } from '../plan/hosts.ts';
import type { Wave } from '../plan/plan.ts';
import type { UsedOption } from '../plan/used-options.ts';
import type { Attributes } from '../taskfile/attributes.ts';
import type { HookKind, Transfer } from '../taskfile/model.ts';
import type { OptionValue } from '../taskfile/options.ts';

export type Status = 'ok' | 'failed' | 'skipped';

/** `delete`, `exclude` and `basis` are there only if they are set, and only for `--pretend`. */
export type TransferInfo = Pick<Transfer, 'from' | 'to'> & Partial<Pick<Transfer, 'delete' | 'exclude' | 'basis'>>;

/** A step as a reporter sees it. */
export interface StepInfo {
  task: string;
  /** From 1. A rescue has none. */
  number?: number;
  /** The task or macro that this step rescues. */
  rescues?: string;
  attributes: Attributes;
  uploads: TransferInfo[];
  downloads: TransferInfo[];
  args?: string[];
  wave?: Pick<Wave, 'number' | 'count'>;
}

/** What became of the hosts of a step or a roll. */
export interface HostCounts {
  ok: number;
  failed: number;
  unreachable: number;
  /** The run stopped before they were done. */
  unfinished: number;
}

/** Why a task did not succeed on a host. The wording is the reporter's. */
export interface Failure {
  task: string;
  host?: Host;
  cause:
    | 'exit'
    | 'timeout'
    | 'interrupt'
    | 'lost'
    | 'unreachable'
    | 'lock-lost'
    | 'hook'
    | 'upload'
    | 'download'
    | 'export';
  exitCode: number;
  command?: string;
  location?: Location;
  /** The message of ssh, or of whatever else failed. */
  detail?: string;
  /** It was told to stop, and was not seen to. */
  mayStillRun?: boolean;
  /** The likely cause and its fix, where the runner knows more than the exit code tells. */
  advice?: string;
  /** Another try would do harm, whatever `retry` allows. */
  isFinal?: boolean;
  /** sudo wanted a password, and the run had none. */
  lacksSudoPassword?: boolean;
  /** What an unreachable host meant for the others. Absent if they were not affected, or there are none. */
  others?: 'held back' | 'wave held back' | 'went on' | 'none left';
}

/** Where output comes from: a task on a host, or a hook. */
export interface Origin {
  task: string;
  host: Host;
  hook?: HookKind;
}

/** How far an upload or a download has come on one host. */
export interface TransferProgress {
  type: 'transfer';
  task: string;
  host: Host;
  direction: 'upload' | 'download';
  from: string;
  to: string;
  bytes: number;
  /** Absent while it is not known. It may be an estimate. */
  totalBytes?: number;
  durationMs: number;
  /** The last event of a transfer that has arrived whole. */
  isDone: boolean;
  /** How many files and folders `delete` removed. */
  deleted?: number;
  /** Of an upload that has arrived: its plain files, those whose content had to be sent, and the bytes on the wire. */
  files?: number;
  changed?: number;
  wireBytes?: number;
}

export interface RunStart {
  type: 'run-start';
  targets: string[];
  file?: string;
  /** The steps before any roll is cut into waves, and without the rescues. */
  steps: StepInfo[];
  hosts: Host[];
  /** Each server of the run with its addresses. */
  servers: [server: string, addresses: string[]][];
  options: OptionValue[];
  /** Those that this run uses, as its tasks get them. */
  usedOptions: UsedOption[];
  /** When the run that this one resumes failed, in ISO 8601. */
  failedAt?: string;
  locks: string[];
  mode: 'run' | 'resume' | 'pretend';
}

export interface WithheldRescue {
  owner: string;
  task: string;
  /** Its addresses, if a wave or a macro's `on:` chose them. `scotty run NAME` would then run it on other hosts. */
  hosts?: string[];
  command?: string;
}

export interface RunEnd {
  type: 'run-end';
  exitCode: number;
  durationMs: number;
  failures: Failure[];
  /** Rescues that were due but not run, because the outcome was not known. */
  withheldRescues: WithheldRescue[];
  resumeCommand?: string;
}

export type RunEvent =
  | RunStart
  | TransferProgress
  | { type: 'task-start'; step: StepInfo; hosts: Host[]; body?: string }
  | { type: 'wave-start'; macro: string; wave: Wave }
  | { type: 'roll-end'; macro: string; counts: HostCounts }
  /** `--skip-unreachable` has left these hosts out. */
  | { type: 'left-out'; hosts: Host[] }
  /** For `--pretend`: what every script starts with. */
  | { type: 'shared-script'; script: string }
  /** For `--pretend`. `ownPart` is the script less the part that all share. */
  | { type: 'script'; task: string; host: Host; command: string; script: string; ownPart: string }
  /** What ssh says during a login that is taking long. */
  | { type: 'login-waiting'; address: string; sshOutput: string }
  | { type: 'host-start'; host: Host }
  | { type: 'command'; host: Host; command: string }
  /** Whole lines, each ending in a newline. */
  | { type: 'output'; origin: Origin; stream: Stream; lines: Bytes }
  /** The line that is still being written, such as a prompt or a progress bar. Empty once it is finished. */
  | { type: 'partial'; origin: Origin; stream: Stream; line: Bytes }
  /** Output that must not be labelled or split. */
  | { type: 'raw'; stream: Stream; bytes: Bytes }
  | {
      type: 'host-end';
      task: string;
      host: Host;
      durationMs: number;
      failure?: Failure;
      willRetry: boolean;
      delay?: string;
    }
  | {
      type: 'task-end';
      step: StepInfo;
      status: Status;
      exitCode: number | null;
      durationMs: number;
      note?: string;
      counts?: HostCounts;
    }
  | { type: 'warning'; problem: Problem }
  /** Another program has the whole terminal, or has given it back. */
  | { type: 'terminal'; lent: boolean }
  | { type: 'state'; state: 'running' | 'pausing' | 'paused' | 'stopping' }
  | RunEnd;

export type Reporter = (event: RunEvent) => void;

export type EventOf<Type extends RunEvent['type']> = Extract<RunEvent, { type: Type }>;
