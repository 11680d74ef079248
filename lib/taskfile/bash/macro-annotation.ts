import { type Location, Refusal } from '../../base/problem.ts';
import type { Attributes } from '../attributes.ts';
import type { Macro } from '../model.ts';
import { readAttributes, readQuestionVariables } from './annotations.ts';
import type { Annotation } from './comments.ts';
import { joinPairs, type Word } from './words.ts';

const MACRO_ATTRIBUTE = /^(?:confirm(?:$|[=:])|(?:lock|rescue|on)[=:])/;
// Files may have had steps with these names before they were attributes, so a defined name wins over them.
const YIELDING_MACRO_ATTRIBUTE = /^(?:hidden$|(?:batch|over)[=:])/;
const MACRO_HINT = 'Write "# @macro NAME STEP...", or one step a line followed by "# @endmacro".';

export function readMacroName({ words, location }: Annotation): string {
  const name = words[0]?.text;
  if (!name) throw new Refusal({ message: 'This macro has no name', hint: MACRO_HINT, location });
  return name;
}

/** `isDefined` tells the names of the whole file's tasks and macros. */
export function readMacro(annotation: Annotation, isDefined: (name: string) => boolean): Macro {
  const { words, block, description, location } = annotation;
  const name = readMacroName(annotation);
  const isAttribute = (text: string) =>
    MACRO_ATTRIBUTE.test(text) || (YIELDING_MACRO_ATTRIBUTE.test(text) && !isDefined(text));
  const startsAttribute = new RegExp(`${MACRO_ATTRIBUTE.source}|^(?:batch|over)[=:]`);
  const steps: Macro['steps'] = [];
  const own: Attributes = {};
  const over: string[] = [];
  for (const line of [{ words: words.slice(1), location }, ...block]) {
    for (const word of joinPairs(line.words, (key) => isAttribute(`${key}:`), startsAttribute)) {
      if (!isAttribute(word.text)) steps.push({ name: word.text, location: line.location });
      else if (word.text.startsWith('over')) over.push(...readOver(word, line.location));
      else readAttributes([word], line.location, own);
    }
  }
  if (steps.length === 0) {
    throw new Refusal({ message: `The macro ${name} has no steps`, hint: MACRO_HINT, location, mark: name });
  }
  const { on, batch, ...attributes } = own;
  if (over.length > 0 && !batch) {
    const hint = 'Say how many hosts a wave has, as in batch:2 or batch:25%.';
    throw new Refusal({ message: `The macro ${name} has over: but no batch:`, hint, location, mark: 'over' });
  }
  return {
    name,
    description,
    location,
    steps,
    attributes,
    questionVariables: readQuestionVariables(annotation),
    overrides: on ? { on } : {},
    sparesLocal: true,
    roll: batch ? { batch, over: over.length > 0 ? over : undefined } : undefined,
  };
}

function readOver({ text }: Word, location: Location): string[] {
  const names = text.slice('over:'.length).split(',').filter(Boolean);
  if (names.length > 0) return names;
  throw new Refusal({ message: 'The attribute over needs server names, as in over:web', location, mark: 'over' });
}
