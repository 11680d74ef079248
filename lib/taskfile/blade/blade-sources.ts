import { realpathSync } from 'node:fs';
import { toBytes } from '../../base/bytes.ts';
import { MAX_IMPORT_DEPTH } from '../../base/limits.ts';
import { type Location, type Problem, Refusal } from '../../base/problem.ts';
import { isFile } from '../find.ts';
import { readSource, Source, shownPath } from '../source.ts';
import { type CompileOptions, compile } from './compile.ts';
import { phpVariablesIn } from './flag-variables.ts';
import type { PhpError, Stack } from './php-messages.ts';
import { findImport } from './scan.ts';
import type { Token } from './tokens.ts';

/** The Blade files that PHP has been given. PHP knows each by its real path, and by its place in `all`. */
export class BladeSources {
  readonly all: Source[] = [];

  /** What `Container::load` takes. */
  compiled(source: Source, tokens: Token[], options: Omit<CompileOptions, 'fileId'>): object {
    if (!this.all.includes(source)) this.all.push(source);
    const id = this.all.indexOf(source);
    const code = compile(source, tokens, { ...options, fileId: id });
    // In an outline a variable stands for itself, so that a listing shows `$host`.
    const blanks = phpVariablesIn(source.text).map((name) => [name, options.outline ? `$${name}` : null]);
    return { id, path: realpathSync(source.path), code: btoa(toBytes(code)), blanks: Object.fromEntries(blanks) };
  }

  /** The file that an `@import` names. `places` lead to that directive. */
  imported(name: string, places: Stack, folder: string): Source {
    const importers = places.map(([path]) => path).filter((path) => this.#find(path));
    const location = this.locationOf(places);
    const path = findImport(name, folder, importers[0] ?? '');
    if (!path) {
      const hint = `Also tried ${name}.blade.php and vendor/${name}/Envoy.blade.php.`;
      throw new Refusal({ message: `There is no ${name} to import`, hint, location });
    }
    if (importers.includes(path)) {
      const circle = [...importers.toReversed(), path].map(shownPath).join(' → ');
      throw new Refusal({ message: `These files import each other: ${circle}`, location });
    }
    if (importers.length > MAX_IMPORT_DEPTH) {
      throw new Refusal({ message: `Imports go over the limit of ${MAX_IMPORT_DEPTH} deep`, location });
    }
    return this.#find(path) ?? readSource(path, location);
  }

  /** At the Blade file's own line where there is one, with the place in any other PHP file as a hint. */
  problemOf({ message, hint, places }: PhpError): Problem {
    const [innermost] = places;
    const isFromElsewhere = innermost && !this.#find(innermost[0]) && places.some(([path]) => this.#find(path));
    const origin = isFromElsewhere ? `It comes from ${shownPath(innermost[0])}:${innermost[1]}.` : undefined;
    const hints = [origin, hint].filter(Boolean);
    return { message, hint: hints.join('\n') || undefined, location: this.locationOf(places) };
  }

  locationOf(places: Stack): Location | undefined {
    const place = places.find(([path]) => this.#find(path)) ?? places[0];
    if (!place) return undefined;
    const [path, line] = place;
    const source = this.#find(path) ?? (isFile(path) ? readSource(path) : new Source(path, ''));
    return source.line(line);
  }

  #find(realPath: string): Source | undefined {
    return this.all.find((source) => realpathSync(source.path) === realPath);
  }
}
