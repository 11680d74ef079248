import { applyEdits, type Edit } from '../../bash/syntax.ts';
import type { Source } from '../source.ts';
import { SERVICES } from './chat-services.ts';
import { blanked, endOfArguments, onlyNewlines, serverNamesIn } from './php-text.ts';
import { CONTROL_ENDS, CONTROLS, type Token } from './tokens.ts';

/** In rendered text, `\0FILE:LINE\0` says where what follows was written, and `\0\0` ends the file's own text. */
export const ORIGIN = /\0(?:(\d+):(\d+))?\0/g;

const STATEMENTS: Record<string, (args: string) => string> = {
  servers: (args) => `$__container->servers${args};`,
  task: (args) => `$__container->startTask${args};`,
  story: (args) => `$__container->startMacro${args};`,
  macro: (args) => `$__container->startMacro${args};`,
  endtask: () => '$__container->endTask();',
  endstory: () => '$__container->endMacro();',
  endmacro: () => '$__container->endMacro();',
  import: (args) => `$__container->import${args.replace(/,?(\s*)\)$/, '$1, get_defined_vars())')};`,
  include: (args) => `require_once${args};`,
  set: (args) => args.replace(/^(\s*)\(\s*(['"])\$?(.*?)\2\s*,(.*)\)$/s, '$1$$$3 = $4').concat(';'),
  option: onlyNewlines,
  unless: (args) => `if (!${args}):`,
  endunless: () => 'endif;',
  else: () => 'else:',
  endsetup: () => '',
  endphp: () => '',
};
const OUTLINED = ['servers', 'task', 'story', 'macro', 'endtask', 'endstory', 'endmacro', 'import'];
const CONTROL_FLOW = [...CONTROLS, 'elseif', 'else', ...CONTROL_ENDS];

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
export function compile(source: Source, tokens: Token[], { fileId, outline, without }: CompileOptions): string {
  let inStory = false;
  const pieces = tokens.map((token) => {
    const { kind, name, content, from, to } = token;
    const line = source.lineOf(from);
    if (kind === 'directive' && OUTLINED.includes(name)) inStory = name === 'story' || name === 'macro';
    const isListed = kind === 'text' ? inStory : kind === 'directive' && OUTLINED.includes(name);
    if (kind === 'comment' || without?.includes(token) || (outline && !isListed)) {
      return `<?php ${onlyNewlines(source.text.slice(from, to))}?>`;
    }
    if (kind === 'text') return markedText(content, fileId, line);
    if (outline && name === 'servers') return `<?php ${outlinedServers(withoutComments(content))} ?>`;
    if (kind === 'directive') return `<?php ${statement(name, withoutComments(content))} ?>`;
    if (kind === 'php') return `<?php ${name} ${phpCode(content, false)} ?>`;
    if (kind === 'hook') {
      const opening = `$__container->hook('${name}', get_defined_vars(), function ($__variables) { extract($__variables);`;
      return `<?php ${opening} ${phpCode(content, true)} ?><?php }); ?>`;
    }
    const newline = source.text[to] === '\n' ? '<?php echo "\\n" ?>' : '';
    return `\0${fileId}:${line}\0\0\0<?php echo ${withDefault(content)} ?>${newline}`;
  });
  return pieces.join('');
}

function statement(name: string, args: string): string {
  return STATEMENTS[name]?.(args) ?? (name.startsWith('end') ? `${name};` : `${name}${args}:`);
}

/** An address that needs the file's own PHP is left open, where the servers' names can be told without it. */
function outlinedServers(args: string): string {
  const unknown = serverNamesIn(args).map((name) => `'${name}' => '?'`);
  const plain = statement('servers', args);
  return unknown.length > 0
    ? `try { ${plain} } catch (\\Throwable $__error) { ${statement('servers', `([${unknown}])`)} }`
    : plain;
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

function withoutComments(code: string): string {
  const visible = blanked(code);
  return code.replace(/\{\{--.*?--\}\}/gs, (comment, at) => (visible[at] === ' ' ? onlyNewlines(comment) : comment));
}

/** Inside PHP, `@name` is a notification or a control directive; in a hook it may also be one that we do not know. */
function phpCode(original: string, isHook: boolean): string {
  const code = withoutComments(original);
  const visible = blanked(code);
  const edits: Edit[] = [];
  for (const { 0: whole, 1: name = '', index: from } of visible.matchAll(/(?<![\w$])@(\w+)/g)) {
    const start = from + whole.length;
    const hasArguments = !/^(?:else|end.*)$/.test(name) && /^\s*\(/.test(visible.slice(start, start + 200));
    const to = hasArguments ? endOfArguments(code, start) : start;
    if (to === -1 || from < (edits.at(-1)?.to ?? 0)) continue;
    const args = code.slice(start, to);
    const standsAlone =
      /(?:^|[;{}])\s*$/.test(visible.slice(0, from)) &&
      /^[ \t]*(?:\n\s*(?![\s;?|&.]|or\b|and\b)|$)/.test(visible.slice(to));
    if (CONTROL_FLOW.includes(name)) edits.push({ from, to, text: statement(name, args) });
    else if (Object.hasOwn(SERVICES, name) && hasArguments) {
      const text = `$__container->notify('${name}', $task ?? null, [${args.replace('(', '').slice(0, -1)}])`;
      edits.push({ from, to, text: /^\s*;/.test(visible.slice(to)) ? text : `${text};` });
    } else if (isHook && hasArguments && standsAlone) {
      edits.push({ from, to, text: `if (function_exists('${name}')) { @${name}${args}; }` });
    }
  }
  for (const { index: from } of visible.matchAll(/(?<![\w$>:\\@]|function\s+)(?=readline\s*\()/g)) {
    const isInsideAnEdit = edits.some((edit) => edit.from <= from && from < edit.to);
    if (!isInsideAnEdit) edits.push({ from, to: from, text: '\\Scotty\\' });
  }
  return applyEdits(code, edits);
}
