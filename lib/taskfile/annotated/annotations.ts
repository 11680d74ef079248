import { type Location, Refusal } from '../../base/problem.ts';
import { closest, suggest } from '../../base/suggest.ts';
import { belongsToBash } from '../../bash/reserved-names.ts';
import { ATTRIBUTE_NAMES, type Attributes, isAttributeName, readAttribute, VARIABLE_NAME } from '../attributes.ts';
import type { Prelude, Server } from '../model.ts';
import { type Option, readOption, variableOf } from '../options.ts';
import type { Annotation } from './comments.ts';
import { variablesIn } from './expand.ts';
import { joinPairs, type Word } from './words.ts';

const TASK_ATTRIBUTE = new RegExp(`^(?:${ATTRIBUTE_NAMES.join('|')})(?:$|[=:])`);
const NOT_FOR_DOCTOR = ['confirm', 'tty', 'lock'] as const;

export function readServers({ words, location }: Annotation): Server[] {
  const hint = 'Write NAME=ADDRESS, as in: # @servers web=deploy@example.com';
  if (words.length === 0) throw new Refusal({ message: '@servers names no server', hint, location });
  return joinPairs(words, () => true, /^[\w.-]+=/).map(({ text, pattern }) => {
    const [, name, addresses = ''] = /^([\p{L}\p{N}_][\p{L}\p{N}_.-]*)=(.*)$/su.exec(pattern) ?? [];
    if (!name) throw new Refusal({ message: `"${text}" is not a server`, hint, location, mark: text });
    return { name, addresses: addresses.split(/,(?![^{]*\})/), location };
  });
}

export function readTaskAttributes({ words, location }: Annotation): Attributes {
  const attributes = readAttributes(joinPairs(words, isAttributeName, TASK_ATTRIBUTE), location, {});
  const unfit = attributes.doctor && NOT_FOR_DOCTOR.find((name) => attributes[name]);
  if (!unfit) return attributes;
  const hint = 'doctor runs its tasks unasked, with no terminal and no lock. They are for checks that change nothing.';
  throw new Refusal({ message: `A task cannot have both doctor and ${unfit}`, hint, location, mark: unfit });
}

/** The variables that an annotation refers to, which its `confirm` question may show. */
export function readQuestionVariables({ words, block }: Annotation): string[] {
  return [...words, ...block.flatMap((line) => line.words)].flatMap(({ pattern }) => variablesIn(pattern));
}

export function readPreludeServers({ words, location }: Annotation): Prelude['on'] {
  const joined = joinPairs(words, (key) => key === 'on', TASK_ATTRIBUTE);
  const stray = joined.find(({ text }) => !/^on[=:]/.test(text));
  if (!stray) return readAttributes(joined, location, {}).on;
  const hint = 'Write "# @prelude" or "# @prelude on:web,db".';
  throw new Refusal({ message: `Unexpected "${stray.text}" after @prelude`, hint, location, mark: stray.text });
}

/** A `@dotenv` line. */
export interface Dotenv {
  /** May hold variables: see `expandVariables`. */
  file: string;
  optional: boolean;
  export: boolean;
  location: Location;
}

export function readDotenv({ words, location }: Annotation): Dotenv {
  const [file, ...others] = words;
  const hint = 'Write "# @dotenv FILE", then optional or export if you want them. Quote a path that has spaces.';
  if (!file?.text) throw new Refusal({ message: '@dotenv needs a file', hint, location });
  const flags = others.map(({ text }) => text);
  const stray = flags.find((flag) => flag !== 'optional' && flag !== 'export');
  if (stray !== undefined) {
    throw new Refusal({ message: `Unexpected "${stray}" after the file of @dotenv`, hint, location, mark: stray });
  }
  return { file: file.pattern, optional: flags.includes('optional'), export: flags.includes('export'), location };
}

export function readOptionAnnotation({ words, description, location }: Annotation): Option {
  const [word, extra] = joinPairs(words, () => true, /^\b$/);
  if (extra) {
    throw new Refusal({
      message: `Unexpected "${extra.text}" after the option`,
      hint: 'Quote a default that has spaces, and put " # " before a description.',
      location,
      mark: extra.text,
    });
  }
  const option = readOption(word?.text ?? '', description, location, word?.quoted);
  const variable = variableOf(option.name);
  if (!belongsToBash(variable)) return option;
  const hint = `$${variable} has a meaning of its own in bash. Try app-${option.name}.`;
  throw new Refusal({ message: `An option cannot be called ${option.name}`, hint, location, mark: option.name });
}

export function readSecrets({ words, location }: Annotation): string[] {
  const names = words.flatMap(({ text }) => text.split(',').filter(Boolean));
  const bad = names.find((name) => !VARIABLE_NAME.test(name));
  if (names.length > 0 && bad === undefined) return names;
  const hint = 'Give names without the $, as in: # @secret API_TOKEN';
  throw new Refusal({ message: '@secret needs variable names', hint, location, mark: bad });
}

export function readImport({ words, location }: Annotation): string {
  if (words.length === 1 && words[0]?.text) return words[0].text;
  throw new Refusal({ message: '@import needs one file', hint: 'Quote a path that has spaces.', location });
}

export function readRecipeNames({ words, location }: Annotation): string[] {
  const names = words.flatMap(({ text, quoted }) => (quoted ? text : text.split(','))).filter(Boolean);
  if (names.length > 0) return names;
  throw new Refusal({ message: '@recipe needs a name', hint: 'To see the recipes: scotty recipe', location });
}

/** Adds these words to `into`, as attributes. */
export function readAttributes(words: Word[], location: Location, into: Attributes): Attributes {
  for (const word of words) {
    const isLock = word.text.startsWith('lock');
    const [, name = '', value] = /^([^=:]*)(?:[=:](.*))?$/s.exec(isLock ? word.pattern : word.text) ?? [];
    if (!isAttributeName(name)) {
      const mayBeQuestion = typeof into.confirm === 'string' && !closest(name, ATTRIBUTE_NAMES);
      const hint = mayBeQuestion
        ? 'Quote a question that has spaces: confirm="Are you sure?"'
        : suggest(name, ATTRIBUTE_NAMES, 'attributes');
      throw new Refusal({ message: `Unknown attribute "${name || word.text}"`, hint, location, mark: word.text });
    }
    if (name in into) throw new Refusal({ message: `The attribute ${name} is given twice`, location, mark: word.text });
    Object.assign(into, readAttribute(name, value, location));
  }
  return into;
}
