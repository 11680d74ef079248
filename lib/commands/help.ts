import { readAsset } from '../base/assets.ts';
import { MASK } from '../base/mask.ts';
import { USAGE, type Usage } from '../cli/usage.ts';
import { output } from '../report/output.ts';
import { columns, oneLine, type Style, styleFor } from '../report/style.ts';
import type { Taskfile } from '../taskfile/model.ts';
import { type Option, variableOf } from '../taskfile/options.ts';
import { shownPath } from '../taskfile/source.ts';

export function showVersion(): number {
  output.write(`${JSON.parse(readAsset('package.json')).version}\n`);
  return 0;
}

export function showOverview(): number {
  const { bold, cyan } = styleFor('stdout');
  const rows = Object.values(USAGE).map(({ synopsis, summary }) => [cyan(synopsis), summary]);
  const lines = [
    'Scotty runs tasks on your servers over SSH, from a Scotty.sh or an Envoy file.',
    '',
    `${bold('Usage:')} scotty COMMAND [flags]`,
    '',
    ...columns([...rows, [cyan('--version'), 'Print the version']]),
    '',
    "For a command's flags: scotty COMMAND --help",
  ];
  output.write(`${lines.join('\n')}\n`);
  return 0;
}

export function showUsage({ synopsis, summary, examples, flags, takesOptions }: Usage, taskfile?: Taskfile): number {
  const style = styleFor('stdout');
  const rows = flags.flatMap(({ name, short, value, help }) =>
    help ? [[style.cyan(`${short ? `${short}, ` : ''}--${name}${value ? `=${value}` : ''}`), help]] : [],
  );
  const lines = [`${summary}.`, '', `${style.bold('Usage:')} scotty ${synopsis.replace(/( -- .*)?$/, ' [flags]$1')}`];
  lines.push('', ...columns(rows));
  lines.push(
    '',
    style.bold(examples.length > 1 ? 'Examples' : 'Example'),
    ...examples.map((line) => `  scotty ${line}`),
  );
  if (takesOptions && taskfile?.options.length) {
    lines.push('', style.bold(`Options of ${shownPath(taskfile.path)}`), ...columns(optionRows(taskfile, style)));
  }
  output.write(`${lines.join('\n')}\n`);
  return 0;
}

export function optionRows(taskfile: Taskfile, { cyan, dim }: Style): string[][] {
  return shownOptions(taskfile).map(({ name, kind, default: fallback, description }) => [
    cyan(`--${name}${kind === 'flag' ? '' : `=${kind === 'required' ? 'VALUE' : oneLine(fallback || '""')}`}`),
    oneLine(description),
    kind === 'required' ? dim('required') : '',
  ]);
}

/** The file's options, with the default of a secret one masked. */
export function shownOptions({ options, secretNames }: Taskfile): Option[] {
  return options.map((option) =>
    option.default && secretNames.includes(variableOf(option.name)) ? { ...option, default: MASK } : option,
  );
}
