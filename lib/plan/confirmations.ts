import { textsOf, type Variable } from '../bash/variables.ts';
import type { Plan } from './plan.ts';

/** A plan's questions, each once, with the file's variables filled in. Anything else, such as `$5`, stays as typed. */
export function questionsToAsk({ confirmations }: Plan, variables: Variable[]): string[] {
  const filled = confirmations.map(({ text, variables: names }) =>
    text.replace(/\$(?:(\w+)|\{(\w+)\})/g, (reference, bare?: string, braced?: string) => {
      const name = bare ?? braced ?? '';
      const variable = names.includes(name) ? variables.find((known) => known.name === name) : undefined;
      return variable ? textsOf(variable).join(' ') : reference;
    }),
  );
  return [...new Set(filled)];
}
