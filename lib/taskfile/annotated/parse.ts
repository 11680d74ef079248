import { type ParsedScript, type ParseError, parse } from 'unbash';
import type { Problem } from '../../base/problem.ts';
import { walk } from '../../bash/syntax.ts';
import { Source } from '../source.ts';

export const RESERVED_WORDS = 'case|coproc|do|done|elif|else|esac|fi|for|if|in|select|then|time|until|while';
const RESERVED_NAME = new RegExp(String.raw`^([ \t]*)(${RESERVED_WORDS})(?=[ \t]*\([ \t]*\))`, 'gm');
const TRAILING_SPACE = /(?<![ \t])[ \t]+$/gm;
const QUOTED = ['HereDocBody', 'SingleQuoted', 'DoubleQuoted', 'AnsiCQuoted'];

export interface Parsed {
  /** The tidied text, which the tree's positions refer to. */
  source: Source;
  tree: ParsedScript;
  problems: Problem[];
}

/** Parses a Scotty.sh, allowing what real files have and bash does not: `done() {`, empty bodies, stray spaces. */
export function parseFile(original: Source): Parsed {
  const text = withoutTrailingSpaces(original.text.replace(/^[ \t]*\u00a0[ \t\u00a0]*(?=#\s*@)/gm, ''));
  const source = text === original.text ? original : new Source(original.path, text);
  try {
    const tree = parseLeniently(text);
    const error = firstError(tree, text);
    return { source, tree, problems: error ? [describe(error, source)] : [] };
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return { source, tree: parse(''), problems: [{ message: 'This file nests too deeply', location: source.line(1) }] };
  }
}

/** The parser gets stand-in names of the same length. Names and bodies are always cut from the real text. */
function parseLeniently(text: string): ParsedScript {
  return parse(text.replace(RESERVED_NAME, (_, indent, name) => indent + '_'.repeat(name.length)));
}

/**
 * Spaces at the end of a line break a backslash or a heredoc's last line. Inside a string or a heredoc they are the
 * user's own, unless an editor has padded most of the file.
 */
function withoutTrailingSpaces(text: string): string {
  const padded = text.match(TRAILING_SPACE)?.length ?? 0;
  if (padded === 0) return text;
  const trimmed = text.replace(TRAILING_SPACE, '');
  const lines = text.split('\n');
  if (padded > 0.8 * lines.filter(Boolean).length) return trimmed;

  const source = new Source('', trimmed);
  const result = trimmed.split('\n');
  walk(parseLeniently(trimmed), (node) => {
    if (!QUOTED.includes(node.type)) return true;
    for (let line = source.lineOf(node.pos); line < source.lineOf(node.end); line++) {
      result[line - 1] = lines[line - 1] ?? '';
    }
    return false;
  });
  return result.join('\n');
}

/** Only the first error is worth showing: the parser's later ones follow from it. */
function firstError(tree: ParsedScript, text: string): ParseError | undefined {
  const bodies = new Set(tree.commands.map(({ command }) => (command.type === 'Function' ? command.body.pos : -1)));
  const isEmptyBody = ({ message, pos }: ParseError) => message.startsWith('expected command in') && bodies.has(pos);
  let found = tree.errors?.find((error) => !isEmptyBody(error));
  if (found?.message.startsWith("expected '}'")) {
    const unclosed = tree.commands.findLast(
      ({ pos, command }) => command.type === 'Function' && pos < (found?.pos ?? 0),
    );
    if (unclosed && found.pos >= text.trimEnd().length) found = { ...found, pos: unclosed.pos };
  }
  const topLevel = found;
  walk(tree, (node) => {
    if (node.type === 'HereDoc' && !node.closing && (!found || found === topLevel)) {
      found = { message: `this heredoc never ends: no line holds only ${node.delimiter?.value}`, pos: node.pos };
    }
    if (node.type === 'Script' && node !== tree && node.source === undefined) found ??= node.errors?.[0];
    // Only a substitution can hold a script with errors of its own.
    return node.type !== 'Word' || node.text.includes('(');
  });
  return found;
}

function describe({ message, pos }: ParseError, source: Source): Problem {
  return {
    message: `Bash syntax error: ${message}`,
    hint: 'Look for a missing quote, brace, fi or done on this line or above it.',
    location: source.at(Math.min(pos, source.text.trimEnd().length)),
  };
}
