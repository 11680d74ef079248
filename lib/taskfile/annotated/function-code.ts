import type { Function as FunctionNode } from 'unbash';
import type { Code } from '../../bash/listing.ts';
import type { Source } from '../source.ts';
import { RESERVED_WORDS } from './parse.ts';

const IS_RESERVED = new RegExp(`^(?:${RESERVED_WORDS})$`);

/** Text that starts at this position of a file. */
export function codeAt(source: Source, position: number, text: string): Code {
  return { text, locate: (line) => source.line(source.lineOf(position) + line) };
}

/** What is between the braces, followed by any heredoc that only starts after the closing one. */
export function bodyOf({ body }: FunctionNode, end: number, source: Source): Code {
  // A task is a process of its own anyway, so a subshell around all of it would only hide its exports.
  const brace = body.type === 'BraceGroup' || body.type === 'Subshell' ? 1 : 0;
  const heredocs = source.text.slice(body.end, end).replace(/^.*/, '');
  return codeAt(source, body.pos, source.text.slice(body.pos + brace, body.end - brace) + heredocs);
}

/** A helper as written, mended where bash would reject it. */
export function definitionOf(name: string, node: FunctionNode, end: number, { text }: Source): string {
  const { body } = node;
  const isEmpty = body.type === 'BraceGroup' && body.body.commands.length === 0;
  const keyword = IS_RESERVED.test(name) && node.name.pos === node.pos ? 'function ' : '';
  return `${keyword}${text.slice(node.pos, body.pos + 1)}${isEmpty ? ' :; ' : ''}${text.slice(body.pos + 1, end)}`;
}
