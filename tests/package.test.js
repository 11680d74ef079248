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
    return `${p.dir}/scotty-ssh-*.tgz`;
  },
  'git URL': async (p) => {
    await p.shell(
      'cd checkout && git init -q && git add -A && git -c user.name=Test -c user.email=test@example.com commit -qm all',
    );
    return `git+file://${p.dir}/checkout`;
  },
};

for (const [name, prepare] of Object.entries(SOURCES)) {
  scenario(`installed from a ${name}, the package runs both formats, asks, and writes a template`, async (p) => {
    await p.shell(
      `mkdir checkout && tar -cf - -C '${ROOT}' --exclude=node_modules --exclude=dist --exclude=.git . | tar -xf - -C checkout`,
    );
    p.write('user/package.json', '{}');
    await p.spawn(['bash', '-c', `npm install ${await prepare(p)}`], options('user')).exits(0, 300);
    await p.shell('rm -r checkout ../bin/scotty');
    p.write('user/Scotty.sh', '# @servers web=web\nA=bash\n# @task confirm\nt() { echo $A $ON_SERVER >> %TRACE; }');
    p.write('user/Envoy.blade.php', "@servers(['web' => 'web'])\n@task('t')\necho {{ 'blade' }} >> %TRACE\n@endtask");
    const terminal = p.terminal('cd user && npx --no-install scotty run t');
    await terminal.shows('Run t?');
    terminal.keys('y', 'Enter');
    await terminal.exits(0);
    await p.shell(
      'npx --no-install scotty run t --conf=Envoy && mkdir new && cd new && npx --no-install scotty init --template=zero-downtime --host=web --repository=x --app-dir=/a',
      0,
      { cwd: 'user' },
    );
    p.traced('bash yes', 'blade');
    assert.match(p.read('user/new/Scotty.sh'), 'rollback');
  });
}

scenario('the example runs with no server at all', async (p) => {
  (await p.run(['run', 'hello', `--path=${ROOT}/Scotty.sh.example`])).says('Hello from', 'the branch is main');
  assert.not.ok(p.has('../ssh-calls'));
});

test.run();
