import { MAX_STEPS } from '../../base/limits.ts';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { closest } from '../../base/suggest.ts';
import { ATTRIBUTE_NAMES, type Attributes, readAttribute, splitMacroAttributes, takesNoValue } from '../attributes.ts';
import type { Definitions, Macro, Server, Task } from '../model.ts';
import { notDefined } from '../not-defined.ts';
import type { Source } from '../source.ts';
import { type HostContext, parseHostString } from './host-string.ts';
import { type Block, type FileAndLine, type Rendered, type RenderedLine, trim } from './rendered.ts';

// Envoy ignores these options, so a file may have them for a purpose of its own.
const ONLY_IN_SCOTTY_SH = ['export', 'before', 'after', 'doctor'];
const BLADE_ATTRIBUTES = ATTRIBUTE_NAMES.filter((name) => !ONLY_IN_SCOTTY_SH.includes(name));
const RUN = /@run\(\s*(['"])(.*?)\1\s*\)/;
const MAIN_FILE = 0;
const MOST_LINES = MAX_STEPS * 10;

/** Makes servers, tasks and macros of what PHP rendered. */
export function toDefinitions(
  rendered: Rendered,
  sourceOf: (file: number) => Source,
  hostContext: HostContext,
): Definitions {
  const locate = ([file, line]: FileAndLine) => sourceOf(file).line(line);
  const describe = ([file, line]: FileAndLine) =>
    /^\s*\{\{--(.*?)--\}\}$/.exec(sourceOf(file).line(line - 1).text)?.[1]?.trim() ?? '';
  const servers = new Map<string, Server>();
  for (const { name, addresses, place } of rendered.servers) {
    servers.set(name, { name, addresses, location: locate(place) });
  }

  const tasks = new Map<string, Task>();
  const macros = new Map<string, Macro>();
  const bodies = new Bodies(rendered.blocks, locate);
  for (const block of rendered.blocks) {
    const { kind, name, place } = block;
    if (kind === 'task' && !bodies.isLatest(block)) continue;
    const location = locate(place);
    const problems: Problem[] = [];
    const attributes = collecting(problems, () => attributesOf(block.options, location)) ?? {};
    const lines = collecting(problems, () => needLines(block, bodies, location)) ?? [];
    const common = { name, description: describe(place), location, problem: problems[0] };
    if (kind === 'task') {
      const text = lines.map((line) => line.text).join('\n');
      const body = { text, locate: (index: number) => lines[index] && locate(lines[index].place) };
      tasks.set(name, { ...common, attributes, body, uploads: [], downloads: [] });
    } else {
      const steps = lines.map((line) => ({
        name: line.text,
        location: locate(line.place),
        isTask: bodies.has(line.text),
      }));
      macros.set(name, { ...common, ...storyAttributes(attributes, block.options.over), steps, sparesLocal: false });
    }
  }
  const addressesOf = (server: Server) => server.addresses.map((text) => parseHostString(text, server, hostContext));
  return { servers, tasks, macros, addressesOf, doctorWarnings: definedTwice(rendered.blocks, locate) };
}

/** As in Envoy, the later one wins. No warning if it has `@parent`, or if the main file replaces an imported one. */
function definedTwice(blocks: Block[], locate: (place: FileAndLine) => Location): Problem[] {
  const earlier = new Map<string, FileAndLine>();
  return blocks.flatMap(({ kind, name, place, lines }) => {
    const before = earlier.get(`${kind} ${name}`);
    earlier.set(`${kind} ${name}`, place);
    if (!before || lines?.some(({ text }) => text.includes('@parent'))) return [];
    if (place[0] === MAIN_FILE && before[0] !== MAIN_FILE) return [];
    const { file, line } = locate(before);
    const hint = `This one replaces the one at ${file}:${line}, which never runs.`;
    return { message: `The ${kind} ${name} is defined twice`, hint, location: locate(place), mark: name };
  });
}

/** Unknown options are ignored, as in Envoy, but a misspelt `on` or `confirm` is worth a word. */
export function misspeltOptions({ blocks }: Rendered, sourceOf: (file: number) => Source): Problem[] {
  return blocks.flatMap(({ options, place: [file, line] }) =>
    Object.keys(options).flatMap((key) => {
      const meant = key.length > 2 && closest(key, [...BLADE_ATTRIBUTES, 'export', 'over'], 1);
      if (!meant || (meant === key && key !== 'export')) return [];
      const hint = meant === 'export' ? 'Only a Scotty.sh has exports.' : `Did you mean ${meant}?`;
      return { message: `The option ${key} is ignored`, hint, location: sourceOf(file).line(line), mark: key };
    }),
  );
}

function needLines(block: Block, bodies: Bodies, location: Location): RenderedLine[] {
  const { kind, name } = block;
  if (!block.lines) {
    throw new Refusal({ message: `The ${kind} ${name} is never closed`, hint: `It lacks @end${kind}.`, location });
  }
  const lines = kind === 'task' ? bodies.of(name) : block.lines.filter(({ text }) => !/^(?:$|#|\/\/)/.test(text));
  if (lines.length > 0) return lines;
  const hint =
    'As in Envoy, running it is an error. If an @if leaves it empty, put the @if around its name in the story.';
  throw new Refusal({ message: `The ${kind} ${name} is empty`, hint, location, mark: name, empty: 'value' });
}

function attributesOf(options: Record<string, unknown>, location: Location): Attributes {
  const names = BLADE_ATTRIBUTES.filter((name) => name in options);
  return Object.assign({}, ...names.map((name) => attributeOf(name, options[name], location)));
}

/** False or null turns an option off. */
function attributeOf(name: keyof Attributes, value: unknown, location: Location): Attributes {
  const isOn = Boolean(value) && value !== '0';
  if (name === 'on') return { on: value as string[] };
  if (name === 'confirm') return { confirm: isOn && (typeof value === 'string' && value !== '1' ? value : true) };
  if (takesNoValue(name)) return { [name]: isOn };
  if (value === null || value === false || (name === 'timeout' && value === 0)) return { [name]: undefined };
  return readAttribute(name, value === true ? undefined : String(value), location);
}

/**
 * A story's options override its tasks'. Its question takes the place of theirs, and is asked once.
 * With `over` it rolls, and its `batch` is then the size of a wave rather than each task's.
 */
function storyAttributes(options: Attributes, over: unknown): Pick<Macro, 'attributes' | 'overrides' | 'roll'> {
  const { attributes, overrides: ofTasks } = splitMacroAttributes(options);
  const overrides = attributes.confirm === undefined ? ofTasks : { ...ofTasks, confirm: false };
  if (!over) return { attributes, overrides };
  const { batch = '1', ...others } = overrides;
  return { attributes, overrides: others, roll: { batch, over: [over].flat().map(String) } };
}

/** Task bodies, with `@parent` and `@run` filled in. */
class Bodies {
  readonly #latest = new Map<string, { block: Block; lines: RenderedLine[] }>();
  readonly #complete = new Map<string, RenderedLine[]>();
  readonly #open = new Set<string>();
  readonly #locate: (place: FileAndLine) => Location;

  constructor(blocks: Block[], locate: (place: FileAndLine) => Location) {
    this.#locate = locate;
    for (const block of blocks.filter(({ kind }) => kind === 'task')) {
      const parent = this.#latest.get(block.name)?.lines;
      const own = block.lines ?? [];
      this.#latest.set(block.name, { block, lines: parent ? this.#fill(own, /@parent/, () => parent) : own });
    }
  }

  has(name: string): boolean {
    return this.#latest.has(name);
  }

  isLatest(block: Block): boolean {
    return this.#latest.get(block.name)?.block === block;
  }

  of(name: string, location?: Location): RenderedLine[] {
    const known = this.#complete.get(name);
    const latest = this.#latest.get(name);
    if (known) return known;
    if (!latest) throw notDefined(name, [...this.#latest.keys()], location);
    if (this.#open.has(name)) throw new Refusal({ message: `The task ${name} runs itself through @run`, location });
    this.#open.add(name);
    try {
      const lines = this.#fill(latest.lines, RUN, (match, place) => this.of(match[2] ?? '', this.#locate(place)));
      this.#complete.set(name, lines);
      return lines;
    } finally {
      this.#open.delete(name);
    }
  }

  /** Puts lines in the place of each match, keeping the text before and after it. */
  #fill(
    lines: RenderedLine[],
    pattern: RegExp,
    inserted: (match: RegExpExecArray, place: FileAndLine) => RenderedLine[],
  ): RenderedLine[] {
    const result: RenderedLine[] = [];
    for (const { text, place } of lines) {
      let current: RenderedLine = { text: '', place };
      let rest = text;
      for (let match = pattern.exec(rest); match; match = pattern.exec(rest)) {
        current.text += rest.slice(0, match.index);
        rest = rest.slice(match.index + match[0].length);
        for (const [index, line] of inserted(match, place).entries()) {
          if (index > 0) result.push(current);
          current = { text: (index > 0 ? '' : current.text) + line.text, place: line.place };
        }
        if (result.length > MOST_LINES) {
          throw new Refusal({ message: 'This task grows beyond 100,000 lines', location: this.#locate(place) });
        }
      }
      result.push({ ...current, text: trim(current.text + rest) });
    }
    return result;
  }
}
