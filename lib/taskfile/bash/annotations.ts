import { type Location, Refusal } from '../../base/problem.ts';
import { closest, suggest } from '../../base/suggest.ts';
import { ATTRIBUTE_NAMES, type Attributes, isAttributeName, readAttribute, VARIABLE_NAME } from '../attributes.ts';
import type { Macro, Server, Upload } from '../model.ts';
import { type Option, readOption, variableOf } from '../options.ts';
import type { Annotation } from './comments.ts';
import { joinPairs, type Word } from './words.ts';

const MACRO_ATTRIBUTE = /^(?:confirm(?:$|[=:])|(?:lock|rescue|on)[=:])/;
const TASK_ATTRIBUTE = new RegExp(`^(?:${ATTRIBUTE_NAMES.join('|')})(?:$|[=:])`);
// Such a variable ignores the value that it is given, or changes how the task runs.
const BASH_OWNS =
  /^(?:PATH|IFS|GROUPS|SECONDS|S?RANDOM|E?UID|PPID|LINENO|FUNCNAME|PIPESTATUS|SHELLOPTS|BASH(?:OPTS|PID)|_)$/;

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
  return readAttributes(joinPairs(words, isAttributeName, TASK_ATTRIBUTE), location, {});
}

export function readMacro({ words, block, description, location }: Annotation): Macro {
  const name = words[0]?.text;
  const hint = 'Write "# @macro NAME STEP...", or one step a line followed by "# @endmacro".';
  if (!name) throw new Refusal({ message: 'This macro has no name', hint, location });
  const steps: Macro['steps'] = [];
  const own: Attributes = {};
  for (const line of [{ words: words.slice(1), location }, ...block]) {
    const joined = joinPairs(line.words, (key) => MACRO_ATTRIBUTE.test(`${key}:`), MACRO_ATTRIBUTE);
    const isAttribute = ({ text }: Word) => MACRO_ATTRIBUTE.test(text);
    readAttributes(joined.filter(isAttribute), line.location, own);
    for (const word of joined) if (!isAttribute(word)) steps.push({ name: word.text, location: line.location });
  }
  if (steps.length === 0) throw new Refusal({ message: `The macro ${name} has no steps`, hint, location, mark: name });
  const { on, ...attributes } = own;
  return { name, description, location, steps, attributes, overrides: on ? { on } : {}, sparesLocal: true };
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
  if (!BASH_OWNS.test(variable)) return option;
  const hint = `$${variable} has a meaning of its own in bash. Try app-${option.name}.`;
  throw new Refusal({ message: `An option cannot be called ${option.name}`, hint, location, mark: option.name });
}

export function readUpload({ words, location }: Annotation): Upload {
  const [from, to, extra] = words;
  if (from?.text && to?.text && !extra) return { from: from.pattern, to: to.pattern, location };
  const hint = 'Write "# @upload FROM TO", and quote a path that has spaces.';
  throw new Refusal({ message: '@upload needs two paths', hint, location });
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

function readAttributes(words: Word[], location: Location, into: Attributes): Attributes {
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
