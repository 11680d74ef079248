import { readAsset } from '../../base/assets.ts';
import { quote } from '../../base/quote.ts';
import { type Answers, hostsIn } from './questions.ts';

/** Each template has example values, which are replaced in one pass. */
export function fillTemplate(template: string, answers: Answers): string {
  const hosts = hostsIn(answers.host ?? '');
  const values: Record<string, string> = {
    'web=deploy@example.com': `web=${hosts.join(',')}`,
    "['deploy@example.com']": `[${hosts.map((host) => `'${host.replaceAll('\\', '\\\\\\\\')}'`).join(', ')}]`,
    "'git@example.com:shop.git'": literal(answers.repository ?? ''),
    "'/var/www/shop'": literal((answers['app-dir'] ?? '').replace(/\/+$/, '')),
  };
  const examples = new RegExp(
    Object.keys(values)
      .map((example) => example.replace(/[[\].]/g, '\\$&'))
      .join('|'),
    'g',
  );
  return readTemplate(template).replace(examples, (example) => values[example] ?? example);
}

/** A line `# include PART` stands for that file, less its first line, which is for shellcheck. */
function readTemplate(template: string): string {
  const read = (name: string) => readAsset(`lib/templates/${name}`);
  return read(template).replace(/^# include (\S+)\n/gm, (_, part) => read(part).replace(/^.*\n/, ''));
}

/** In single quotes, shellcheck would take a `$` or a backslash for a mistake. */
function literal(value: string): string {
  return /[$`\\']/.test(value) ? `"${value.replace(/[$`\\"]/g, '\\$&')}"` : quote(value);
}
