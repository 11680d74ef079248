import type { Bytes } from '../../../base/bytes.ts';
import { quote } from '../../../base/quote.ts';
import { parentOf } from '../disk.ts';
import { batchesOf, call } from '../transfer-job.ts';
import type { Dialogue, Exchange } from './dialogue.ts';
import { hashesIn, LocalHashes } from './hashes.ts';
import type { FolderSource, SourceEntry } from './source.ts';
import { pathFrom, type StagingFolders } from './staging-folders.ts';
import type { ServerFile, Survey } from './survey.ts';

/** A file on the server that may have an uploaded one's content: at its place in TO, or a copy in a staging folder. */
interface Candidate {
  file: SourceEntry;
  /** What was at its place, or what it was copied from. */
  original: ServerFile;
  /** Commands reach it by `path` from this folder. */
  folder: Bytes;
  path: Bytes;
}

/** Finds the files that need not be sent, and has the server keep or copy them. comparison.sh is the other half. */
export class Comparison {
  readonly #server: Dialogue;
  readonly #survey: Survey;
  readonly #staging: StagingFolders;
  readonly #hashes: LocalHashes;
  readonly #reused = new Map<SourceEntry, Candidate>();

  constructor(server: Dialogue, source: FolderSource, survey: Survey, staging: StagingFolders) {
    this.#server = server;
    this.#survey = survey;
    this.#staging = staging;
    this.#hashes = new LocalHashes(source, () => server.isOver);
  }

  isReused(file: SourceEntry): boolean {
    return this.#reused.has(file);
  }

  /** Tries TO and then the basis for these files. One of `linked` gets other names, so it has to be made anew. */
  async *reuse(files: SourceEntry[], linked: Set<SourceEntry | undefined>): Exchange {
    const { folders, inTarget, inBasis } = this.#survey;
    const mayStay = (file: SourceEntry) =>
      inTarget.get(file)?.isOwn && folders.has(parentOf(file.path)) && !linked.has(file);

    const staying = files.filter(mayStay).map((file) => {
      return { file, original: inTarget.get(file) as ServerFile, folder: '.', path: file.path };
    });
    yield* this.#compare(batchesByFolder(staying), () => ':');
    const foreign = files.filter((file) => inTarget.has(file) && !mayStay(file));
    yield* this.#compareCopies(foreign, '.', inTarget);
    const rest = files.filter((file) => inBasis.has(file) && !this.isReused(file));
    yield* this.#compareCopies(rest, '"$basis"', inBasis);
  }

  /** The bash that gives the reused files the modes and times that they have here. */
  *settings(): Generator<Bytes> {
    const reused = [...this.#reused.values()];
    const otherMode = reused.filter(({ file, original }) => file.mode !== original.mode);
    const otherTime = reused.filter(({ file, original }) => file.modified !== original.modified);
    for (const [mode, group] of groupBy(otherMode, ({ file }) => file.mode)) {
      for (const batch of batchesByFolder(group)) yield `${this.#call(`chmod ${mode.toString(8)}`, batch)} || exit`;
    }
    for (const [time, group] of groupBy(otherTime, ({ file }) => file.modified)) {
      for (const batch of batchesByFolder(group)) yield `${this.#call(`set_time ${touchStamp(time)}`, batch)} || exit`;
    }
  }

  /**
   * The copies are hashed, since the originals may be changing. One that differs is replaced when the archive is
   * unpacked. `root` is a word of bash.
   */
  async *#compareCopies(files: SourceEntry[], root: string, originals: Map<SourceEntry, ServerFile>): Exchange {
    if (files.length === 0) return;
    const staging = this.#staging;
    const copies = files.map((file): Candidate => {
      const original = originals.get(file) as ServerFile;
      // From the staging folder of TO itself, a copy has the path that the server has stored.
      if (staging.parentInTarget(file.path) === '') return { file, original, folder: staging.name, path: file.path };
      return { file, original, folder: '.', path: staging.stagedPath(file.path) };
    });
    this.#server.tell([...staging.prepare(files.map(({ path }) => path)), 'recognise_tar']);
    yield* this.#compare(batchesByFolder(copies), (batch) => this.#copying(batch, root));
  }

  /** The bash that makes these copies. */
  #copying(copies: Candidate[], root: string): Bytes {
    const calls: Bytes[] = [];
    for (const [parent, group] of groupBy(copies, ({ file }) => this.#staging.parentInTarget(file.path))) {
      const command = `copy_files ${root}/${quote(parent)} ${quote(`./${this.#staging.folderIn(parent)}`)}`;
      for (const part of withoutSharedInodes(group)) {
        const paths = part.map(({ file }) => pathFrom(parent, file.path));
        calls.push(this.#server.paths.call(command, paths));
      }
    }
    return calls.join('; ');
  }

  /** `making` gives the bash that has to run before a batch is hashed. */
  async *#compare(batches: Candidate[][], making: (batch: Candidate[]) => Bytes): Exchange {
    const [first] = batches;
    if (!first) return;
    const hashing = batches.map((batch, index) => {
      const next = batches[index + 1];
      // Nothing goes through the pipe. It lets both sides run at once, and unlike with & an interrupt reaches both.
      return `{ ${next ? making(next) : ':'}; } | ${this.#call('hash_files', batch)}; echo`;
    });
    yield* this.#server.ask([making(first), ...hashing]);
    // Both machines hash at the same time.
    const ours: string[] = [];
    for (const batch of batches) ours.push(await this.#hashes.of(batch.map(({ file }) => file)));
    const lines = await this.#server.answer();
    if (lines.length !== batches.length) return;

    for (const [index, batch] of batches.entries()) {
      const hashes = hashesIn(lines[index] as Bytes);
      if (hashes.length !== batch.length) continue;
      for (const [at, candidate] of batch.entries()) {
        const hash = hashes[at] as string;
        if (ours[index]?.startsWith(hash, at * hash.length)) this.#reused.set(candidate.file, candidate);
      }
    }
  }

  #call(command: string, batch: Candidate[]): Bytes {
    const paths = batch.map(({ path }) => path);
    return this.#server.paths.call(`${call('within', `./${batch[0]?.folder}`)} ${command}`, paths);
  }
}

function batchesByFolder(candidates: Candidate[]): Candidate[][] {
  const groups = groupBy(candidates, ({ folder }) => folder).values();
  return [...groups].flatMap((group) => batchesOf(group, ({ path }) => path));
}

/** Within one archive, tar would link the copies of two names of one file. So each name goes into another part. */
function withoutSharedInodes(copies: Candidate[]): Iterable<Candidate[]> {
  const namesSeen = new Map<string, number>();
  return groupBy(copies, ({ original: { sharedInode } }) => {
    if (!sharedInode) return 0;
    const count = namesSeen.get(sharedInode) ?? 0;
    namesSeen.set(sharedInode, count + 1);
    return count;
  }).values();
}

/** `202601020304.05`, in UTC. */
function touchStamp(seconds: number): string {
  return new Date(seconds * 1000)
    .toISOString()
    .replace(/:(\d\d)\.\d+Z$/, '.$1')
    .replace(/[-T:]/g, '');
}

/** `Map.groupBy`, which Node 20 lacks. */
function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
