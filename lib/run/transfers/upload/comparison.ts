import type { Bytes } from '../../../base/bytes.ts';
import { quote } from '../../../base/quote.ts';
import { parentOf } from '../disk.ts';
import { batchesOf, callsWithPaths, callWithPaths } from '../transfer-job.ts';
import type { Dialogue, Exchange } from './dialogue.ts';
import { LocalHashes } from './hashes.ts';
import type { FolderSource, SourceEntry } from './source.ts';
import { pathFrom, type Stages } from './stages.ts';
import type { ServerFile, Survey } from './survey.ts';

/** One line of bash that prints the hashes of these files. */
interface HashCall {
  command: Bytes;
  files: SourceEntry[];
  /** The folder from which the command takes its paths. */
  home: Bytes;
}

/** A file whose content the server has, either in its place or as a copy in a stage. */
interface Reused extends Pick<ServerFile, 'mode' | 'modified'> {
  isCopy: boolean;
}

/** Finds the files that need not be sent, and has the server keep or copy them. comparison.sh is the other half. */
export class Comparison {
  readonly #server: Dialogue;
  readonly #survey: Survey;
  readonly #stages: Stages;
  readonly #hashes: LocalHashes;
  readonly #reused = new Map<SourceEntry, Reused>();

  constructor(server: Dialogue, source: FolderSource, survey: Survey, stages: Stages) {
    this.#server = server;
    this.#survey = survey;
    this.#stages = stages;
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

    const staying = batchesOf(files.filter(mayStay), ({ path }) => path);
    yield* this.#compare(
      staying.map((batch) => ({ command: 'hash_files', files: batch, home: '' })),
      inTarget,
      false,
    );
    yield* this.#copy(
      files.filter((file) => inTarget.has(file) && !mayStay(file)),
      '.',
      inTarget,
    );
    yield* this.#copy(
      files.filter((file) => inBasis.has(file) && !this.isReused(file)),
      '"$basis"',
      inBasis,
    );
  }

  /** The bash that gives the reused files the modes and times that they have here. */
  *settings(): Generator<Bytes> {
    const pathsByCommand = new Map<string, Bytes[]>();
    for (const [{ path, mode, modified }, there] of this.#reused) {
      const place = there.isCopy ? this.#stages.stagedPath(path) : path;
      if (mode !== there.mode) append(pathsByCommand, `chmod ${mode.toString(8)}`, place);
      if (modified !== there.modified) append(pathsByCommand, `set_time ${touchStamp(modified)}`, place);
    }
    for (const [command, paths] of pathsByCommand) yield* callsWithPaths(command, paths);
  }

  /** `root` is a word of bash. A copy that turns out to differ is replaced when the archive is unpacked. */
  async *#copy(files: SourceEntry[], root: string, originals: Map<SourceEntry, ServerFile>): Exchange {
    const groups = new Map<string, SourceEntry[]>();
    const namesOfInode = new Map<string | undefined, number>();
    for (const file of files) {
      // Within one archive, tar would link the copies of two names of one file.
      const inode = originals.get(file)?.inode;
      const count = (namesOfInode.get(inode) ?? 0) + 1;
      namesOfInode.set(inode, count);
      append(groups, `${count} ${this.#stages.homeOf(file.path)}`, file);
    }
    const calls = [...groups].flatMap(([key, group]) => {
      const home = key.slice(key.indexOf(' ') + 1);
      const command = `copy_and_hash ${root}/${quote(home)} ${quote(`./${this.#stages.stageIn(home)}`)}`;
      return batchesOf(group, ({ path }) => path).map((batch) => ({ command, files: batch, home }));
    });
    yield* this.#server.tell(this.#stages.prepare(files.map(({ path }) => path)));
    yield* this.#compare(calls, originals, true);
  }

  async *#compare(calls: HashCall[], originals: Map<SourceEntry, ServerFile>, isCopy: boolean): Exchange {
    if (calls.length === 0) return;
    yield* this.#server.ask(linesOf(calls));
    // Both machines hash at the same time.
    for (const { files } of calls) await this.#hashes.add(files);
    const lines = await this.#server.answer();

    for (const [index, { files }] of calls.entries()) {
      const hashes = lines[index]?.split(' ') ?? [];
      if (lines.length !== calls.length || hashes.length !== files.length) continue;
      for (const [at, file] of files.entries()) {
        const { mode, modified } = originals.get(file) as ServerFile;
        if (this.#hashes.matches(file, hashes[at])) this.#reused.set(file, { mode, modified, isCopy });
      }
    }
  }
}

function* linesOf(calls: HashCall[]): Generator<Bytes> {
  for (const { command, files, home } of calls) {
    yield callWithPaths(
      command,
      files.map(({ path }) => pathFrom(home, path)),
    );
  }
}

/** `202601020304.05`, in UTC. */
function touchStamp(seconds: number): string {
  return new Date(seconds * 1000)
    .toISOString()
    .replace(/:(\d\d)\.\d+Z$/, '.$1')
    .replace(/[-T:]/g, '');
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
