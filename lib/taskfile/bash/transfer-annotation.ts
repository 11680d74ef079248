import { Refusal } from '../../base/problem.ts';
import type { Transfer } from '../model.ts';
import type { Annotation } from './comments.ts';
import { joinPairs } from './words.ts';

/** An `@upload` or a `@download`. */
export function readTransfer({ name, words, location }: Annotation): Transfer {
  const [from, to, ...others] = words;
  const known = name === 'upload' ? ['delete', 'exclude'] : ['exclude'];
  const hint = `Write "# @${name} FROM TO", and quote a path that has spaces. After them may come: ${known.join(', ')}.`;
  if (!from?.text || !to?.text) throw new Refusal({ message: `@${name} needs two paths`, hint, location });

  const transfer: Transfer = { from: from.pattern, to: to.pattern, exclude: [], delete: false, location };
  for (const { text, pattern } of joinPairs(others, (key) => key === 'exclude', /^(?:delete$|exclude[=:])/)) {
    const globs = /^exclude[=:](.*)$/s.exec(pattern)?.[1]?.split(',').filter(Boolean) ?? [];
    if (globs.length > 0) transfer.exclude.push(...globs);
    else if (text === 'delete' && name === 'upload') transfer.delete = true;
    else throw new Refusal({ message: strayTransferWord(name, text), hint, location, mark: text });
  }
  return transfer;
}

function strayTransferWord(annotation: string, word: string): string {
  if (word === 'delete') return 'A download cannot delete';
  if (/^exclude[=:,]*$/.test(word)) return 'exclude needs globs, as in exclude:*.map,node_modules';
  return `@${annotation} needs two paths, and "${word}" is a third`;
}
