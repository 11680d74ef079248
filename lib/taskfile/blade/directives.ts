import { onlyNewlines, setAsAssignment } from './php-text.ts';

const STATEMENTS: Record<string, (args: string) => string> = {
  servers: (args) => `$__container->servers${args};`,
  task: (args) => `$__container->startTask${args};`,
  story: (args) => `$__container->startMacro${args};`,
  macro: (args) => `$__container->startMacro${args};`,
  endtask: () => '$__container->endTask();',
  endstory: () => '$__container->endMacro();',
  endmacro: () => '$__container->endMacro();',
  import: (args) => `$__container->import${args.replace(/,?(\s*)\)$/, '$1, get_defined_vars())')};`,
  include: (args) => `require_once${args};`,
  set: (args) => `${setAsAssignment(args)};`,
  option: onlyNewlines,
  unless: (args) => `if (!${args}):`,
  endunless: () => 'endif;',
  else: () => 'else:',
  endsetup: () => '',
  endphp: () => '',
};

/** The PHP statement for a directive. `args` has its brackets. */
export function statementFor(name: string, args: string): string {
  const statement = STATEMENTS[name]?.(args);
  if (statement !== undefined) return statement;
  // The rest are PHP's own control structures, in their alternative syntax.
  return name.startsWith('end') ? `${name};` : `${name}${args}:`;
}
