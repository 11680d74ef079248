import { quote } from '../../../base/quote.ts';
import { factsOfScript } from '../../../bash/script.ts';
import type { ScriptParts } from '../../../bash/script-parts.ts';
import type { Task } from '../../../taskfile/model.ts';

const PLAIN_WORD = /^\p{L}+$/u;

/**
 * `# @download latest backup` may be a comment from before there were downloads. If its source is not there, and the
 * task does not name it either, this bash stops the task before its body has run, and not after.
 */
export function guardsAgainstProse({ downloads }: Task, parts: ScriptParts): string[] {
  const doubtful = downloads.filter(
    ({ from, to }) => PLAIN_WORD.test(from) && PLAIN_WORD.test(to) && !factsOfScript(parts).mentions.has(from),
  );
  return doubtful.map(({ from, location }) => {
    const lines = [
      `The task was not run: there is no "${from}" to download, as ${location.file}:${location.line} asks.`,
      `If that line is a comment, take its @ away. If the task makes that path, write it as ./${from}`,
    ];
    return `[ -e ${quote(from)} ] || { printf '%s\\n' ${lines.map(quote).join(' ')} >&2; exit 1; }`;
  });
}
