import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { MAX_IMPORT_DEPTH } from '../../base/limits.ts';
import { collecting, type Location, type Problem, Refusal } from '../../base/problem.ts';
import { isFile } from '../find.ts';
import { type Option, readOption } from '../options.ts';
import { readSource, type Source } from '../source.ts';
import { blanked, literalArgument, serverNamesIn, setAsAssignment } from './php-text.ts';
import { CONTROL_ENDS, CONTROLS, type Token, tokenize } from './tokens.ts';

const DEFINING = ['task', 'story', 'macro'];
const IS_HIDDEN = /['"]hidden['"]\s*=>\s*(?:true|1)\b/i;

/** What can be told of a Blade file, and of those it imports by name, without running any PHP. */
export class Scan {
  readonly options: Option[] = [];
  readonly targetNames = new Set<string>();
  readonly hiddenNames = new Set<string>();
  readonly serverNames = new Set<string>();
  readonly problems: Problem[] = [];
  /** All of the files' PHP, for finding variables in. */
  code = '';
  text = '';
  /** PHP decides which tasks there are. */
  isDynamic = false;
  mayTakeArguments = false;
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
      this.code += `${name === 'set' ? setAsAssignment(content) : content};\n`;
      this.isDynamic ||= content.includes('$__container');
      this.loadsMore ||= loadsOtherPhp(token);
      if (kind !== 'directive') continue;
      if (CONTROLS.includes(name)) nesting++;
      else if (CONTROL_ENDS.includes(name)) nesting--;
      else collecting(this.problems, () => this.#noteDirective(token, source, depth, nesting > 0));
    }
  }

  #noteDirective({ name, content, from }: Token, source: Source, depth: number, isConditional: boolean): void {
    const literal = literalArgument(content);
    if (name === 'servers') {
      this.isDynamic ||= isConditional;
      for (const server of serverNamesIn(content)) this.serverNames.add(server);
    } else if (DEFINING.includes(name)) {
      this.isDynamic ||= isConditional || literal === undefined;
      this.mayTakeArguments ||= /['"]args['"]\s*=>/.test(content);
      if (literal !== undefined) this.targetNames.add(literal);
      if (literal !== undefined && IS_HIDDEN.test(content)) this.hiddenNames.add(literal);
    } else if (name === 'import') {
      this.isDynamic ||= isConditional;
      this.#followImport(literal, source, from, depth);
    } else if (name === 'option') {
      this.#addOption(literal, source.at(from));
    }
  }

  #followImport(name: string | undefined, importer: Source, position: number, depth: number): void {
    const path = name === undefined ? undefined : findImport(name, this.#folder, importer.path);
    if (!path || depth >= MAX_IMPORT_DEPTH) {
      this.isDynamic = true;
      this.loadsMore = true;
    } else if (!this.#seen.has(path)) {
      this.#read(readSource(path, importer.at(position)), depth + 1);
    }
  }

  #addOption(text: string | undefined, location: Location): void {
    const hint = "Write it as @option('branch=main').";
    if (text === undefined) throw new Refusal({ message: '@option needs a plain string', hint, location });
    const unquoted = text.replace(/^([^=]*=)(['"])(.*)\2$/s, '$1$3');
    const description = /\{\{--(.*?)--\}\}/.exec(location.text)?.[1]?.trim() ?? '';
    const option = readOption(unquoted, description, location, unquoted !== text);
    const earlier = this.options.findIndex(({ name }) => name === option.name);
    if (earlier === -1) this.options.push(option);
    else this.options[earlier] = option;
  }
}

/** Composer's autoloader does not count: it sees none of the file's variables. */
function loadsOtherPhp({ name, content }: Token): boolean {
  if (name === 'include') return !content.includes('autoload');
  if (!/\b(?:require|include)/.test(blanked(content))) return false;
  const statements = content.match(/\b(?:require|include)(?:_once)?\b.*/g) ?? [];
  return statements.some((statement) => !statement.includes('autoload'));
}

/** The real path of what `@import` names: from the working folder as in Envoy, or else from the importing file. */
export function findImport(name: string, folder: string, importer: string): string | undefined {
  const candidates = [folder, dirname(importer)].flatMap((base) =>
    [name, `${name}.blade.php`, `vendor/${name}/Envoy.blade.php`].map((path) => resolve(base, path)),
  );
  const found = candidates.find(isFile);
  return found && realpathSync(found);
}
