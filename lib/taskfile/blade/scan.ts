import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { MAX_IMPORT_DEPTH } from '../../base/limits.ts';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { isFile } from '../find.ts';
import { type Option, readOption } from '../options.ts';
import { readSource, type Source } from '../source.ts';
import { blanked, literalArgument, serverNamesIn } from './php-text.ts';
import { CONTROL_ENDS, CONTROLS, type Token, tokenize } from './tokens.ts';

const DEFINING = ['task', 'story', 'macro'];

/** What can be told of a Blade file, and of those it imports by name, without running any PHP. */
export class Scan {
  readonly options: Option[] = [];
  readonly targetNames = new Set<string>();
  readonly serverNames = new Set<string>();
  readonly problems: Problem[] = [];
  /** All of the files' PHP, for finding variables in. */
  code = '';
  text = '';
  /** PHP decides which tasks there are. */
  isDynamic = false;
  /** It loads other PHP, which may use variables that we cannot see. */
  loadsMore = false;

  readonly #folder: string;
  readonly #seen = new Set<string>();

  constructor(source: Source, folder: string) {
    this.#folder = folder;
    collecting(this.problems, () => this.#read(source, 0));
  }

  #read(source: Source, depth: number): void {
    this.#seen.add(realpathSync(source.path));
    this.text += source.text;
    let nesting = 0;
    for (const token of tokenize(source)) {
      const { kind, name, content } = token;
      if (kind === 'text' || kind === 'comment') continue;
      this.code += `${content};\n`;
      this.isDynamic ||= content.includes('$__container');
      const loads = name === 'include' ? [content] : (content.match(/\b(?:require|include)(?:_once)?\b.*/g) ?? []);
      this.loadsMore ||=
        /\b(?:require|include)/.test(`${name} ${blanked(content)}`) && loads.some((line) => !line.includes('autoload'));
      if (kind !== 'directive') continue;
      if (CONTROLS.includes(name)) nesting++;
      else if (CONTROL_ENDS.includes(name)) nesting--;
      else collecting(this.problems, () => this.#note(token, source, depth, nesting > 0));
    }
  }

  #note({ name, content, from }: Token, source: Source, depth: number, isConditional: boolean): void {
    const literal = literalArgument(content);
    if ([...DEFINING, 'import', 'servers'].includes(name)) {
      this.isDynamic ||= isConditional || (name !== 'servers' && literal === undefined);
    }
    if (name === 'servers') for (const server of serverNamesIn(content)) this.serverNames.add(server);
    else if (DEFINING.includes(name) && literal !== undefined) this.targetNames.add(literal);
    else if (name === 'option') this.#addOption(literal, source.at(from));
    else if (name === 'import') {
      const path = literal === undefined ? undefined : findImport(literal, this.#folder, source.path);
      if (!path || depth >= MAX_IMPORT_DEPTH) this.isDynamic = this.loadsMore = true;
      else if (!this.#seen.has(path)) this.#read(readSource(path, source.at(from)), depth + 1);
    }
  }

  #addOption(text: string | undefined, location: Location): void {
    const hint = "Write it as @option('branch=main').";
    if (text === undefined) throw new Refusal({ message: '@option needs a plain string', hint, location });
    const unquoted = text.replace(/^([^=]*=)(['"])(.*)\2$/s, '$1$3');
    const description = /\{\{--(.*?)--\}\}/.exec(location.text)?.[1]?.trim() ?? '';
    const option = readOption(unquoted, description, location, unquoted !== text);
    const earlier = this.options.findIndex(({ name }) => name === option.name);
    this.options.splice(earlier === -1 ? this.options.length : earlier, 1, option);
  }
}

/** The real path of what `@import` names: from the working folder as in Envoy, or else from the importing file. */
export function findImport(name: string, folder: string, importer: string): string | undefined {
  const candidates = [folder, dirname(importer)].flatMap((base) =>
    [name, `${name}.blade.php`, `vendor/${name}/Envoy.blade.php`].map((path) => resolve(base, path)),
  );
  const found = candidates.find(isFile);
  return found && realpathSync(found);
}
