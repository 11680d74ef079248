import type Enquirer from 'enquirer';
import { fit, oneLine, pad, widthOf } from '../report/style.ts';

export interface ListItem {
  name: string;
  description: string;
}

/** What we use of enquirer's list prompts, for which it has no types. */
interface ListPrompt {
  input: string;
  index: number;
  choices: { name: string }[];
  state: { _choices: { name: string }[] };
  render(): Promise<void>;
}

type ListPromptClass = (new (options: object) => ListPrompt) & { prototype: ListPrompt };

/** The items that match, best first: the very name, then names that start with it or have it, then descriptions. */
export function narrow(items: ListItem[], typed: string): ListItem[] {
  const sought = typed.trim().toLowerCase();
  const tests: ((item: ListItem) => boolean)[] = [
    ({ name }) => name === typed.trim(),
    ({ name }) => name.toLowerCase().startsWith(sought),
    ({ name }) => name.toLowerCase().includes(sought),
    ({ description }) => description.toLowerCase().includes(sought),
  ];
  return [...new Set(tests.flatMap((test) => items.filter(test)))];
}

/** The items as enquirer's choices. None wraps, since that would leave lines behind when the list is drawn again. */
export function choicesOf(items: ListItem[], width: number): object[] {
  const room = width - '> '.length;
  const nameWidth = Math.min(room, Math.max(...items.map(({ name }) => widthOf(oneLine(name)))));
  return items.map(({ name, description }) => ({
    name,
    message: pad(fit(oneLine(name), nameWidth), nameWidth + 1),
    hint: fit(oneLine(description), room - nameWidth - 3),
  }));
}

/** Enquirer's `autocomplete` prompt, with three of its methods replaced. */
export function narrowingList(library: typeof Enquirer, items: ListItem[]): ListPromptClass {
  const { AutoComplete, Select } = library as unknown as Record<'AutoComplete' | 'Select', ListPromptClass>;
  return class extends AutoComplete {
    /** Enquirer's filters a moment later, so a name and Enter that arrive together would choose another item. */
    complete(): Promise<void> {
      const all = new Map(this.state._choices.map((choice) => [choice.name, choice]));
      this.choices = narrow(items, this.input).flatMap(({ name }) => all.get(name) ?? []);
      this.index = 0;
      return this.render();
    }

    /** Enquirer's makes a regular expression of what is typed, and throws at a `(`. */
    override render(): Promise<void> {
      return Select.prototype.render.call(this);
    }

    /** Enquirer's marks the current item by colour alone. */
    pointer(_: unknown, index: number): string {
      return index === this.index ? '❯' : ' ';
    }
  };
}
