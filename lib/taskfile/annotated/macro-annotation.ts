import { type Location, Refusal } from '../../base/problem.ts';
import {
  type Attributes,
  isAttributeName,
  MACRO_ATTRIBUTES,
  splitMacroAttributes,
  takesNoValue,
} from '../attributes.ts';
import type { Macro } from '../model.ts';
import { readAttributes, readQuestionVariables } from './annotations.ts';
import type { Annotation } from './comments.ts';
import { joinPairs, type Word } from './words.ts';

const ALWAYS_ATTRIBUTES = /^(?:confirm(?:$|[=:])|(?:lock|rescue|on)[=:])/;
const NAMES = [...Object.keys(MACRO_ATTRIBUTES), 'batch', 'over'];
const isBare = (name: string) => isAttributeName(name) && takesNoValue(name);
const WITH_VALUE = new RegExp(`^(?:confirm$|(?:${NAMES.filter((name) => !isBare(name)).join('|')})[=:])`);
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
  // Files may have had steps with the name of a later attribute, so a defined name wins over those.
  const isAttribute = (text: string) =>
    ALWAYS_ATTRIBUTES.test(text) ||
    ((WITH_VALUE.test(text) || (NAMES.includes(text) && isBare(text))) && !isDefined(text));
  const steps: Macro['steps'] = [];
  const written: Attributes = {};
  const over: string[] = [];
  for (const line of [{ words: words.slice(1), location }, ...block]) {
    for (const word of joinPairs(line.words, (key) => isAttribute(`${key}:`), WITH_VALUE)) {
      if (!isAttribute(word.text)) steps.push({ name: word.text, location: line.location });
      else if (/^over[=:]/.test(word.text)) over.push(...readOver(word, line.location));
      else readAttributes([word], line.location, written);
    }
  }
  if (steps.length === 0) {
    throw new Refusal({ message: `The macro ${name} has no steps`, hint: MACRO_HINT, location, mark: name });
  }
  const { batch, ...others } = written;
  if (over.length > 0 && !batch) {
    const hint = 'Say how many hosts a wave has, as in batch:2 or batch:25%.';
    throw new Refusal({ message: `The macro ${name} has over: but no batch:`, hint, location, mark: 'over' });
  }
  return {
    name,
    description,
    location,
    steps,
    ...splitMacroAttributes(others),
    questionVariables: readQuestionVariables(annotation),
    sparesLocal: true,
    roll: batch ? { batch, over: over.length > 0 ? over : undefined } : undefined,
  };
}

function readOver({ text }: Word, location: Location): string[] {
  const names = text.slice('over:'.length).split(',').filter(Boolean);
  if (names.length > 0) return names;
  throw new Refusal({ message: 'The attribute over needs server names, as in over:web', location, mark: 'over' });
}
