// npm runs this in a fresh clone, to build the package before it is packed or installed.
//
// For `npm install -g GIT_URL`, npm runs `npm install` in a temporary clone with -g still in the environment. That
// installs none of the build's tools, and links the clone into the global folder. Both are put right here.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const { env } = process;
const root = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
// npm's git fetcher sets this. Without it, the link is what `npm link` or `npm install -g .` was asked for.
const isTemporaryClone = Boolean(env._PACOTE_NO_PREPARE_);

if (isGlobal && !existsSync(join(root, 'node_modules/esbuild'))) installTools();
await import('./build.js');
if (isGlobal && isTemporaryClone) replaceLinkToClone();

function installTools() {
  const flags = ['--global=false', '--location=project', `--prefix=${root}`, '--include=dev', '--ignore-scripts'];
  execFileSync(process.execPath, [env.npm_execpath, 'ci', ...flags], { cwd: root, stdio: 'inherit' });
}

/** npm is about to unpack the package at this path. Through the link it would go into the clone, and vanish with it. */
function replaceLinkToClone() {
  const installed = join(env.npm_config_global_prefix, 'lib/node_modules', env.npm_package_name);
  if (!existsSync(installed) || !lstatSync(installed).isSymbolicLink() || realpathSync(installed) !== root) return;
  unlinkSync(installed);
  mkdirSync(installed);
}
