import { readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { ROOT } from './support/tools.js';

// npm needs the user's own settings and cache.
const options = (cwd) => ({ cwd, env: { ...process.env, HOME: homedir(), npm_config_prefer_offline: 'true' } });

const SOURCES = {
  tarball: async (p) => {
    await p.shell(
      `ln -s '${ROOT}/node_modules' checkout/ && cd checkout && npm pack --pack-destination ..`,
      0,
      options('.'),
    );
    return p.path(readdirSync(p.dir).find((name) => name.endsWith('.tgz')));
  },
  'git URL': async (p) => {
    await p.shell(
      'cd checkout && git init -q && git add -A && git -c user.name=Test -c user.email=test@example.com commit -qm all',
    );
    return `git+file://${p.dir}/checkout`;
  },
};

/** Installs a package manager from the registry into the test's own folder, and gives its command. */
async function packageManager(p, name, command) {
  await p.spawn(['npm', 'install', '--prefix', p.path('tools'), name], options('.')).exits(0, 300);
  return p.path(`tools/node_modules/.bin/${command}`);
}

/** Each installs `spec` for the folder `user`, and gives the words that start Scotty there. */
const INSTALLERS = {
  async npm(p, spec) {
    await p.spawn(['npm', 'install', spec], options('user')).exits(0, 300);
    return 'npx --no-install scotty';
  },
  async 'npm -g'(p, spec) {
    const install = () => p.spawn(['npm', 'install', '-g', '--prefix', p.path('global'), spec], options('user'));
    await install().exits(0, 300);
    // An upgrade finds the package already there.
    await install().exits(0, 300);
    return p.path('global/bin/scotty');
  },
  async pnpm(p, spec) {
    const pnpm = await packageManager(p, 'pnpm@10', 'pnpm');
    await p.spawn([pnpm, 'add', '--store-dir', p.path('store'), spec], options('user')).exits(0, 300);
    return `${pnpm} exec scotty`;
  },
  async "Yarn's Plug'n'Play"(p, spec) {
    const yarn = await packageManager(p, '@yarnpkg/cli-dist@4', 'yarn');
    const registry = (await p.shell('npm config get registry', 0, options('.'))).stdout.trim();
    const settings = {
      nodeLinker: 'pnp',
      npmRegistryServer: registry,
      globalFolder: p.path('store'),
      enableTelemetry: false,
    };
    p.write('user/.yarnrc.yml', JSON.stringify(settings));
    await p.spawn([yarn, 'add', `scotty-ssh@file:${spec}`], options('user')).exits(0, 300);
    assert.ok(p.has('user/.pnp.cjs') && !p.has('user/node_modules'));
    return `${yarn} scotty`;
  },
};

for (const [installer, source] of [
  ['npm', 'tarball'],
  ['npm', 'git URL'],
  ['npm -g', 'git URL'],
  ['pnpm', 'tarball'],
  ["Yarn's Plug'n'Play", 'tarball'],
]) {
  scenario(`installed by ${installer} from a ${source}, it runs both formats, asks, and reads a recipe`, async (p) => {
    await p.shell(
      `mkdir checkout && tar -cf - -C '${ROOT}' --exclude=node_modules --exclude=dist --exclude=.git . | tar -xf - -C checkout`,
    );
    p.write('user/package.json', '{}');
    const scotty = await INSTALLERS[installer](p, await SOURCES[source](p));
    await p.shell('rm -r checkout ../bin/scotty');
    p.write('user/Scotty.sh', '# @servers web=web\nA=bash\n# @task confirm\nt() { echo $A $ON_SERVER >> %TRACE; }');
    p.write('user/Envoy.blade.php', "@servers(['web' => 'web'])\n@task('t')\necho {{ 'blade' }} >> %TRACE\n@endtask");
    const terminal = p.terminal(`cd user && ${scotty} run t`);
    await terminal.shows('Run t?');
    terminal.keys('y', 'Enter');
    await terminal.exits(0);
    await p.shell(`${scotty} run t --conf=Envoy`, 0, { cwd: 'user' });
    p.traced('bash yes', 'blade');
    const init = `${scotty} init --template=zero-downtime --host=web --repository=x --app-dir=/a`;
    await p.shell(`rm Scotty.sh Envoy.blade.php && ${init}`, 0, { cwd: 'user' });
    (await p.shell(`${scotty} run deploy --pretend --summary`, 0, { cwd: 'user' })).says('laravel:optimize');
  });
}

scenario('the example runs with no server at all', async (p) => {
  (await p.run(['run', 'hello', `--path=${ROOT}/Scotty.sh.example`])).says('Hello from', 'the branch is main');
  assert.not.ok(p.has('../ssh-calls'));
});

test.run();
