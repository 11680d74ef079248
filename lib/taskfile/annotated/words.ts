import { type Location, Refusal } from '../../base/problem.ts';

/** One word of an annotation. */
export interface Word {
  /** Without its quotes. */
  text: string;
  /** The same, with each `$` that was quoted or escaped doubled, for `expandVariables`. */
  pattern: string;
  quoted: boolean;
}

// Word processors curl quotes, and not always in pairs.
const PIECE =
  /(?<space>\s+)|["\u201c\u201e\u201d](?<double>(?:\\.|[^"\u201c\u201d\\])*)["\u201c\u201d]|(?<=^|[\s=:,])['\u2018\u2019](?<single>.*?)['\u2019\u2018](?=$|[\s,/])|(?<plain>\$\{[^}]*\}|\\?[^"\u201c\u201e\u201d])/suy;

/** Splits what follows an annotation's name into words and the comment after them. */
export function splitWords(text: string, location: Location): { words: Word[]; comment: string } {
  const words: Word[] = [];
  let word: Word | undefined;
  for (let at = 0; at < text.length; at = PIECE.lastIndex) {
    if (!word && text[at] === '#') return { words, comment: text.slice(at + 1).trim() };
    PIECE.lastIndex = at;
    const piece = PIECE.exec(text)?.groups;
    if (!piece || (/^['\u2018]$/.test(piece.plain ?? '') && /^$|[=:]$/.test(word?.text ?? ''))) {
      throw new Refusal({ message: 'This quote is never closed', location, mark: text.slice(at).trim() });
    }
    if (piece.space) {
      word = undefined;
      continue;
    }
    if (!word) {
      word = { text: '', pattern: '', quoted: false };
      words.push(word);
    }
    const raw = piece.double ?? piece.plain;
    word.text += raw?.replace(/\\([\\"'$ #])/g, '$1') ?? piece.single;
    word.pattern += raw?.replace(/\\([\\"'$ #])/g, (_, kept) => literal(kept)) ?? literal(piece.single ?? '');
    word.quoted ||= piece.plain === undefined;
  }
  return { words, comment: '' };
}

/** Rejoins `on : a , b` as `on:a,b`. `startsPair` tells a word that is the next key from one that is a value. */
export function joinPairs(words: Word[], isKey: (text: string) => boolean, startsPair: RegExp): Word[] {
  const joined: Word[] = [];
  for (const word of words) {
    const last = joined.at(-1);
    const [, key = '', separator, value] = /^([^=:]*)([=:])?(.*)$/s.exec(last?.text ?? '') ?? [];
    const wantsValue = separator && !last?.quoted && (value === '' || value?.endsWith(','));
    const continues = separator
      ? word.text.startsWith(',') || (wantsValue && (word.quoted || !startsPair.test(word.text)))
      : /^[=:]/.test(word.text);
    if (!last || !isKey(key) || !continues) joined.push(word);
    else {
      const { text, pattern, quoted } = word;
      joined[joined.length - 1] = { text: last.text + text, pattern: last.pattern + pattern, quoted };
    }
  }
  return joined;
}

function literal(text: string): string {
  return text.replaceAll('$', () => '$$');
}
