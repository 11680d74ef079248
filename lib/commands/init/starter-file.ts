import { readAsset } from '../../base/assets.ts';

/** A file with a few example tasks, in which the example server is replaced. */
export function starterFile(format: string, hosts: string[]): string {
  if (format === 'bash') {
    return readAsset('lib/templates/starter.sh').replace('web=deploy@example.com', () => `web=${hosts.join(',')}`);
  }
  const quoted = hosts.map((host) => `'${host.replaceAll('\\', '\\\\\\\\')}'`);
  return readAsset('lib/templates/starter.blade.php').replace("['deploy@example.com']", () => `[${quoted.join(', ')}]`);
}
