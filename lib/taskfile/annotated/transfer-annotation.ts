import { Refusal } from '../../base/problem.ts';
import type { Transfer } from '../model.ts';
import type { Annotation } from './comments.ts';
import { joinPairs } from './words.ts';

const TAKES_VALUE = ['exclude', 'basis'];
const STARTS_SETTING = /^(?:delete$|(?:exclude|basis)[=:])/;

/** An `@upload` or a `@download`. */
export function readTransfer({ name, words, location }: Annotation): Transfer {
  const [from, to, ...others] = words;
  const isUpload = name === 'upload';
  const known = isUpload ? ['delete', 'exclude', 'basis'] : ['exclude'];
  const hint = `Write "# @${name} FROM TO", and quote a path that has spaces. After them may come: ${known.join(', ')}.`;
  if (!from?.text || !to?.text) throw new Refusal({ message: `@${name} needs two paths`, hint, location });

  const transfer: Transfer = { from: from.pattern, to: to.pattern, exclude: [], delete: false, location };
  for (const { text, pattern } of joinPairs(others, (key) => TAKES_VALUE.includes(key), STARTS_SETTING)) {
    const globs = /^exclude[=:](.*)$/s.exec(pattern)?.[1]?.split(',').filter(Boolean) ?? [];
    const basis = /^basis[=:](.+)$/s.exec(pattern)?.[1];
    if (globs.length > 0) transfer.exclude.push(...globs);
    else if (text === 'delete' && isUpload) transfer.delete = true;
    else if (basis && isUpload && !transfer.basis) transfer.basis = basis;
    else throw new Refusal({ message: describeStrayWord(name, text), hint, location, mark: text });
  }
  return transfer;
}

function describeStrayWord(annotation: string, word: string): string {
  if (word === 'delete') return 'A download cannot delete';
  if (/^exclude[=:,]*$/.test(word)) return 'exclude needs globs, as in exclude:*.map,node_modules';
  if (/^basis(?:$|[=:])/.test(word) && annotation === 'download') return 'A download cannot have a basis';
  if (/^basis[=:]?$/.test(word)) return 'basis needs a folder on the server, as in basis:/srv/shop/current';
  if (/^basis[=:]/.test(word)) return 'An upload can have only one basis';
  return `@${annotation} needs two paths, and "${word}" is a third`;
}
