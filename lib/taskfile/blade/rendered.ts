import { Buffer } from 'node:buffer';
import { toText } from '../../base/bytes.ts';
import { ORIGIN } from './compile.ts';

/** A file's number in `Rendered.files`, and a line of it. */
export type FileAndLine = [file: number, line: number];

export interface RenderedLine {
  text: string;
  place: FileAndLine;
}

export interface Block {
  kind: 'task' | 'story';
  name: string;
  options: Record<string, unknown>;
  place: FileAndLine;
  /** Null if the block was never closed. */
  lines: RenderedLine[] | null;
}

/** What evaluating a Blade file comes to. It is plain data, and the resume state keeps it as it is. */
export interface Rendered {
  files: string[];
  servers: { name: string; addresses: string[]; place: FileAndLine }[];
  /** In the order in which they ended. */
  blocks: Block[];
  hooks: string[];
  /** Those that JSON can hold, for the hooks of a resumed run. */
  variables: Record<string, unknown>;
}

/** What `Container.php` sends: a block's output is in base64, and still has the marks of `compile`. */
export interface RenderedByPhp extends Omit<Rendered, 'files' | 'blocks'> {
  blocks: (Omit<Block, 'lines'> & { output: string | null })[];
}

export function readRendered({ servers, blocks, hooks, variables }: RenderedByPhp, files: string[]): Rendered {
  const read = blocks.map(({ output, ...block }) => ({
    ...block,
    lines: output === null ? null : trimmedLines(fromBase64(output), block.place),
  }));
  return { files, servers, blocks: read, hooks, variables };
}

/** What the file's PHP printed, without the text that stands between its blocks. */
export function printedByPhp(output: string): string {
  const ownText = /\0\d+:\d+\0.*?(?:(?<=\0)\0\0|(?<!\0)\0\0(?!\?))/gs;
  return fromBase64(output).replace(ownText, '').replaceAll('\0', '').trim();
}

/** As in Envoy, every line is trimmed, and so is the whole. */
function trimmedLines(output: string, start: FileAndLine): RenderedLine[] {
  let place = start;
  const lines = output.split('\n').map((marked) => {
    const origin = [...marked.matchAll(ORIGIN)].find((match) => match[1] !== undefined);
    if (origin) place = [Number(origin[1]), Number(origin[2])];
    return { text: trim(marked.replace(ORIGIN, '').replaceAll('\0', '')), place };
  });
  const isFilled = ({ text }: RenderedLine) => text !== '';
  return lines.slice(Math.max(0, lines.findIndex(isFilled)), lines.findLastIndex(isFilled) + 1);
}

/** PHP's trim, which leaves a no-break space alone. */
export function trim(text: string): string {
  return text.replace(/^[ \t\r\v]+|(?<![ \t\r\v])[ \t\r\v]+$/g, '');
}

function fromBase64(encoded: string): string {
  return toText(Buffer.from(encoded, 'base64').toString('latin1'));
}
