// Every message that bash sends us. `__scotty_tell KIND FIELD…` writes one, and `base/marker-reader.ts` takes it out of
// the output again. docs/code.md has the steps for a new kind.
import { type Bytes, toDisplayText, toText } from '../base/bytes.ts';
import { readVariable } from './variables.ts';

const NO_FIELDS = () => ({});

/** `variable` is absent if other output has got in between its fields. */
const VARIABLE = (fields: Bytes[]) => ({ name: fields[0] ?? '', variable: readVariable(fields) });

/** For each kind, how its fields are read. Paths and values go through `toText`, and words for people through `toDisplayText`. */
const DECODERS = {
  // The dispatcher, in connection/remote/. `job` is the number that a job was sent with.
  ready: ([pid, hasDd, hostname = '']) => ({ pid: Number(pid), hasDd: Boolean(hasDd), hostname }),
  end: ([code, job, signalled]) => ({ code: Number(code), job, wasSignalled: Boolean(signalled) }),
  /** The terminal's own signal has reached a job in our process group. */
  signalled: NO_FIELDS,
  group: ([state, pid]) => ({ state: state as 'alive' | 'empty' | 'ended', pid }),
  fed: ([code, job]) => ({ wasTaken: code === '0', job }),
  'input-lost': ([job]) => ({ job }),
  /** The two answers to `ping`: a job is running, or none is. */
  pong: NO_FIELDS,
  idle: ([job]) => ({ job }),
  /** The first thing that every job tells. */
  pid: ([pid = '']) => ({ pid }),

  // A `tty` task, in connection/terminal-job.ts, and the locks, in connection/remote/lock.sh.
  relay: ([scriptPath = '']) => ({ scriptPath }),
  result: ([code]) => ({ code: Number(code) }),
  busy: ([holder = '']) => ({ holder: toDisplayText(holder) }),
  'lock-unshared': NO_FIELDS,

  // A task's script, in bash/.
  at: ([pid, mark]) => ({ pid, mark: Number(mark) }),
  /** The preludes are through. */
  started: NO_FIELDS,
  'filter-end': NO_FIELDS,
  variable: VARIABLE,
  secret: VARIABLE,
  unset: ([name = '']) => ({ name }),
  environment: ([home = '', path = '']) => ({ home: toText(home), path: toText(path) }),
  sudo: ([news]) => ({ news: news as 'trying' | 'right' | 'wrong' | 'refused' | 'no-folder' | 'no-askpass' }),

  // The top level, in taskfile/annotated/top-level/top-level.sh and dotenv.sh.
  version: ([version = '']) => ({ version }),
  command: ([pid, line, inFunction = '', command = '', subshell, origin, shellFlags = '']) => ({
    pid,
    line: Number(line),
    inFunction,
    command: toText(command),
    isInSubshell: subshell !== '0',
    /** `line` is one of our script, and not of a file that it has sourced. */
    isOwn: origin === 'own',
    exportsAll: shellFlags.includes('a'),
  }),
  /** The command that has just started reads the keyboard. */
  question: NO_FIELDS,
  'carriage-return': NO_FIELDS,
  sourcing: ([folder = '']) => ({ folder: toText(folder) }),
  sourced: ([name = '', folder = '']) => ({ name: toText(name), folder: toText(folder) }),
  exported: (names) => ({ names }),
  reference: ([name = '', target = '']) => ({ name, target }),
  function: ([name = '', text = '', place = '']) => ({ name: toText(name), text: toText(text), place: toText(place) }),
  'exported-function': ([name = '']) => ({ name: toText(name) }),
  extglob: NO_FIELDS,
  complete: NO_FIELDS,
  'dotenv-variable': VARIABLE,
  dotenv: ([statement]) => ({ statement: Number(statement) }),
  'dotenv-entry': ([entry]) => ({ entry: Number(entry) }),
  'dotenv-end': NO_FIELDS,

  // Transfers, in run/transfers/.
  refused: ([reason = '']) => ({ reason: toDisplayText(reason) }),
  /** `total` is the length of all the pieces so far. */
  piece: ([total, ...lines]) => ({ total: Number(total), piece: lines.join('\n') }),
  'last-piece': ([total]) => ({ total: Number(total) }),
  'has-gzip': NO_FIELDS,
  folder: ([path = '']) => ({ path: toText(path) }),
  'real-path': ([path = '', realPath = '']) => ({ path: toText(path), realPath: toText(realPath) }),
  replaced: ([permissions = '', lostGroup = '']) => ({ permissions, lostGroup }),
  'prelude-value': ([name = '', value = '']) => ({ name, value: toText(value) }),
  archive: ([what, recordSize]) => ({ isFolder: what === 'folder', recordSize: Number(recordSize) }),
  'archive-end': NO_FIELDS,
  kilobytes: ([count]) => ({ count: Number(count) }),

  // `doctor`, in commands/doctor/tools.sh. `printed` is what the tool says of its version, if it is there.
  tool: ([name = '', printed]) => ({ name, printed: printed === undefined ? undefined : toDisplayText(printed) }),
} satisfies Record<string, (fields: Bytes[]) => object>;

type Kind = keyof typeof DECODERS;

export const MARKER_KINDS = Object.keys(DECODERS);

export type Marker = { [K in Kind]: { kind: K } & ReturnType<(typeof DECODERS)[K]> }[Kind];
export type MarkerOf<K extends Kind> = Extract<Marker, { kind: K }>;

/** Gives nothing for a kind that is not listed, as when other output has got into its name. */
export function decodeMarker([kind = '', ...fields]: Bytes[]): Marker | undefined {
  return Object.hasOwn(DECODERS, kind) ? ({ kind, ...DECODERS[kind as Kind](fields) } as Marker) : undefined;
}
