import type { Source } from '../source.ts';
import { statementFor } from './directives.ts';
import { compileExpression, compilePhpBlock } from './inline-php.ts';
import { blanked, onlyNewlines, serverNamesIn } from './php-text.ts';
import type { Token } from './tokens.ts';

/** In rendered text, `\0FILE:LINE\0` says where what follows was written, and `\0\0` ends the file's own text. */
export const ORIGIN = /\0(?:(\d+):(\d+))?\0/g;

/** The directives that a listing needs. */
const OUTLINED = ['servers', 'task', 'story', 'macro', 'endtask', 'endstory', 'endmacro', 'import'];

export interface CompileOptions {
  fileId: number;
  /** Only what a listing needs: none of the file's own PHP, and no task's body. */
  outline?: boolean;
  /** Hooks to leave out. */
  without?: Token[];
}

/**
 * Blade to PHP, line for line, so that PHP's errors carry the file's own line numbers.
 * Every directive ends in `?>`, which swallows a newline after it exactly as it does in Envoy.
 */
export function compile(source: Source, tokens: Token[], options: CompileOptions): string {
  const kept = new Set(options.outline ? outlinedTokens(tokens) : tokens);
  for (const token of options.without ?? []) kept.delete(token);
  return tokens
    .map((token) => (kept.has(token) ? compileToken(source, token, options) : leftOut(source, token)))
    .join('');
}

function outlinedTokens(tokens: Token[]): Token[] {
  let isInStory = false;
  return tokens.filter(({ kind, name }) => {
    if (kind === 'text') return isInStory;
    if (kind !== 'directive' || !OUTLINED.includes(name)) return false;
    isInStory = name === 'story' || name === 'macro';
    return true;
  });
}

function compileToken(source: Source, token: Token, { fileId, outline }: CompileOptions): string {
  const { kind, name, content } = token;
  const line = source.lineOf(token.from);
  switch (kind) {
    case 'comment':
      return leftOut(source, token);
    case 'text':
      return markedText(content, fileId, line);
    case 'directive': {
      const args = compileExpression(content);
      return `<?php ${outline && name === 'servers' ? outlinedServers(args) : statementFor(name, args)} ?>`;
    }
    case 'php':
      return `<?php ${name} ${compilePhpBlock(content, { isHook: false })} ?>`;
    case 'hook': {
      const opening = `$__container->hook('${name}', get_defined_vars(), function ($__variables) { extract($__variables);`;
      return `<?php ${opening} ${compilePhpBlock(content, { isHook: true })} ?><?php }); ?>`;
    }
    case 'echo': {
      const newline = source.text[token.to] === '\n' ? '<?php echo "\\n" ?>' : '';
      return `\0${fileId}:${line}\0\0\0<?php echo ${withDefault(compileExpression(content))} ?>${newline}`;
    }
  }
}

function leftOut(source: Source, { from, to }: Token): string {
  return `<?php ${onlyNewlines(source.text.slice(from, to))}?>`;
}

/** An address that needs the file's own PHP is left open, where the servers' names can be told without it. */
function outlinedServers(args: string): string {
  const asWritten = statementFor('servers', args);
  const unknown = serverNamesIn(args).map((name) => `'${name}' => '?'`);
  if (unknown.length === 0) return asWritten;
  return `try { ${asWritten} } catch (\\Throwable $__error) { ${statementFor('servers', `([${unknown}])`)} }`;
}

function markedText(text: string, fileId: number, firstLine: number): string {
  if (!/\S/.test(text)) return text;
  const lines = text.split('\n').map((line, index) => line.replace(/(?=\S)/, `\0${fileId}:${firstLine + index}\0`));
  return `${lines.join('\n').replaceAll('<?', '<\0\0?')}\0\0`;
}

/** `{{ $a or 'b' }}` is b where $a is not set. */
function withDefault(expression: string): string {
  const at = /^\s*\$(?:[\w$>-]|\[[^\]]*\]+|\(\))+(?=\s+or\s)/.exec(blanked(expression))?.[0].length;
  return at ? `${expression.slice(0, at)} ?? (${expression.slice(at).replace('or', '')})` : expression;
}
