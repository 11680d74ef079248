import { dirname, join, resolve } from 'node:path';
import { isFile } from '../find.ts';
import { shownPath } from '../source.ts';
import type { PhpError } from './php-messages.ts';

const FAILED_REQUIRE = /Failed opening required '(.*?)' \(include_path/;
const MISSING_CLASS = /^(?:PHP: )?(?:Class|Interface|Trait|Enum) ["'].*["'] not found/;
const MISSING_FUNCTION = /Call to undefined function/;

/** Adds the likely cause and its fix to an error about a missing package or a file that PHP may not read. */
export function withAdvice(error: PhpError, folders: string[], openBasedir: string): PhpError {
  if (error.message.startsWith('PHP may not read')) return { ...error, hint: unreadableHint(openBasedir) };
  const required = FAILED_REQUIRE.exec(error.message)?.[1];
  if (required !== undefined) return { ...error, ...adviceOnRequire(required, folders, openBasedir) };

  const isClass = MISSING_CLASS.test(error.message);
  if (!isClass && !MISSING_FUNCTION.test(error.message)) return error;
  if (folders.some((folder) => isFile(join(folder, 'vendor/autoload.php')))) {
    const hint = 'If it comes from a package, run composer install, or add the package with composer require.';
    return { ...error, hint: [hint, openBasedir && basedirHint(openBasedir)].filter(Boolean).join('\n') };
  }
  const usesComposer = folders.some((folder) => isFile(join(folder, 'composer.json')));
  const hint = 'There is no vendor/autoload.php. If it comes from a package, run composer install.';
  return isClass || usesComposer ? { ...error, hint } : error;
}

/** PHP warns once or twice about a file that it cannot load, before it gives up or goes on. */
export function isAboutLoading({ message }: PhpError): boolean {
  return /^(?:require|include)(?:_once)?\(.*(?:failed (?:to open|opening)|open_basedir)/is.test(message);
}

/** Of those warnings, one for each file, and none that the error which ended the run already covers. */
export function loadingWarnings(warnings: PhpError[], error: PhpError | undefined, openBasedir: string): PhpError[] {
  const endedForLackOfCode = [MISSING_CLASS, MISSING_FUNCTION].some((pattern) => pattern.test(error?.message ?? ''));
  const shown: PhpError[] = [];
  for (const warning of warnings) {
    const { message } = warning;
    // A `require` that fails always ends in an error of its own.
    if (!/^include.*failed to open stream/is.test(message)) continue;
    if (openBasedir && message.includes('not permitted')) shown.push({ ...warning, hint: basedirHint(openBasedir) });
    else if (!message.includes('vendor/')) shown.push(warning);
    else if (!endedForLackOfCode) shown.push({ ...warning, hint: 'Run composer install.' });
  }
  return shown;
}

function unreadableHint(openBasedir: string): string {
  return openBasedir ? basedirHint(openBasedir) : 'Check its permissions.';
}

function basedirHint(openBasedir: string): string {
  return `PHP's open_basedir allows only ${openBasedir}. Add the folder to it in php.ini (php --ini shows where), or unset it.`;
}

function adviceOnRequire(required: string, folders: string[], openBasedir: string): Partial<PhpError> {
  const paths = folders.map((folder) => resolve(folder, required));
  const existing = paths.find(isFile);
  if (existing) return { message: `PHP may not read ${shownPath(existing)}`, hint: unreadableHint(openBasedir) };
  const path = paths[0] ?? required;
  const message = `The file ${shownPath(path)} does not exist`;
  const vendor = /^.*?\/vendor(?=\/)/.exec(path)?.[0];
  if (!vendor) return { message };
  const project = dirname(vendor);
  return { message, hint: `Run composer install${project === process.cwd() ? '' : ` in ${project}`}.` };
}
