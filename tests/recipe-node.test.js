import { existsSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { scenario } from './support/project.js';
import { GIT, GIT_CONFIG } from './support/site.js';
import { ROOT, until, unusedPort } from './support/tools.js';
import { answerOf, answersDuring } from './support/web-server.js';

const SERVER = `
  import { readFileSync } from 'node:fs';
  import { createServer } from 'node:http';
  import greeting from 'greeting';

  const version = readFileSync('version', 'utf8');
  if (version === 'crashes') throw new Error('no such table');
  if (version === 'crashes-soon') setTimeout(() => process.exit(1), 300);
  const answer = (response) => response.end([greeting, process.env.STAGE_NAME, version].join(' '));
  const server = createServer((_, response) => setTimeout(answer, 20, response));
  if (version !== 'deaf') server.listen(process.env.PORT, '127.0.0.1');
  else setInterval(() => {}, 1000);`;

const PACKAGE = {
  type: 'module',
  scripts: {
    prepare: 'test -e node_modules/tool',
    build: 'mkdir -p dist && cp app.js dist/server.js',
    start: 'node dist/server.js',
  },
  dependencies: { greeting: 'file:greeting' },
  devDependencies: { tool: 'file:tool' },
};

/** A Node app with a dependency and a build, and a server on which the user `deploy` has node and pm2. */
class App {
  static async create(p) {
    const app = Object.assign(new App(), { p, ports: {} });
    if (!existsSync(`${ROOT}/node_modules/pm2`)) throw new Error('pm2 is missing. To install it: npm ci');
    const quiet =
      'npm_config_update_notifier=false npm_config_audit=false npm_config_fund=false npm_config_offline=true';
    Object.assign(p.env, Object.fromEntries(quiet.split(' ').map((pair) => pair.split('='))));
    p.write('../server/home/.gitconfig', GIT_CONFIG);
    p.write(
      '../server/home/.bashrc',
      `PATH=/run/node/bin:/run/node_modules/.bin:$PATH\nexport PM2_DISABLE_VERSION_CHECK=1 PM2_DISCRETE_MODE=1 ${quiet}\n`,
    );
    p.keep({ stop: () => app.#stopPm2() });
    p.write('app/app.js', SERVER);
    p.write('app/package.json', JSON.stringify(PACKAGE));
    p.write('app/greeting/package.json', '{"name": "greeting", "version": "1.0.0"}');
    p.write('app/tool/package.json', '{"name": "tool", "version": "1.0.0"}');
    p.write('app/greeting/index.js', "module.exports = 'Hello';");
    p.write('app/.gitignore', 'node_modules\ndist\n*.sh\n');
    await p.shell(
      'cd app; git init -q -b main; git remote add origin file://%DIR/app; npm install --package-lock-only --ignore-scripts',
    );
    await app.commit('v1');
    return app;
  }

  /** The daemon ends its apps on this signal. Its own file has the id that it was started with. */
  #stopPm2() {
    const file = this.p.path('../server/home/.pm2/pm2.pid');
    if (!existsSync(file)) return;
    const wait = 'for _ in $(seq 300); do [ -e "$1" ] || break; sleep 0.1; done';
    runAsRoot('sh', '-c', `kill "$0"; ${wait}`, readFileSync(file, 'utf8').trim(), file);
  }

  async commit(version) {
    this.p.write('app/version', version);
    await this.p.shell(`cd app; git add -A; ${GIT} commit -qm ${version}`);
  }

  /** Writes STAGE.sh with `init`, and the stage's .env on the server. Both stages' folders are called shop. */
  async addStage(stage, recipe, settings = '') {
    const { p } = this;
    this.ports[stage] = await unusedPort();
    await p.run(`init --recipe=${recipe} --host=web --app-dir=${p.path(`${stage}/shop`)}`, 0, { cwd: 'app' });
    p.write(`app/${stage}.sh`, `${p.read('app/Scotty.sh')}${settings}\n`);
    await p.shell('rm app/Scotty.sh');
    p.write(
      `${stage}/shop/.env`,
      `# The stage\r\nexport STAGE_NAME="${stage}"\r\nPORT=${this.ports[stage]} # its own\r\n`,
    );
    p.giveToDeploy(stage);
    return `http://127.0.0.1:${this.ports[stage]}/`;
  }

  run(stage, line, code = 0, env = {}) {
    const [command, ...words] = Array.isArray(line) ? line : line.split(' ');
    return this.p.run([command, `--path=${stage}.sh`, ...words], code, { cwd: 'app', env });
  }
}

/** Node and the project's packages may be in a home that the user `deploy` cannot enter. */
const WITH_NODE = {
  ordinary: {
    sudoers: [],
    mounts: [
      'mkdir /run/node /run/node_modules',
      `mount --bind '${process.execPath.replace(/\/bin\/node$/, '')}' /run/node`,
      `mount --bind '${ROOT}/node_modules' /run/node_modules`,
    ],
  },
};

function nodeScenario(name, body) {
  scenario(name, async (p) => body(p, await App.create(p)), WITH_NODE);
}

nodeScenario('staging by upload and production by git share a machine, and no request fails', async (p, app) => {
  const urls = {
    staging: await app.addStage('staging', 'node,upload', '# @secret TOKEN\nexport TOKEN'),
    production: await app.addStage('production', 'node', 'INSTANCES=2'),
  };
  const live = {};
  const answerFrom = (stage) => `200 Hello ${stage} ${live[stage]}`;
  let count = 0;
  /** Both stages are under requests, and each answer after the command has to be from the new release. */
  const change = async (stage, line, version, code = 0) => {
    const allowed = Object.keys(urls).map(answerFrom);
    let command;
    let ofStaging;
    const ofProduction = await answersDuring(urls.production, async () => {
      ofStaging = await answersDuring(urls.staging, async () => {
        command = await app.run(stage, line, code);
      });
    });
    live[stage] = version;
    const answers = [...ofStaging, ...ofProduction];
    count += answers.length;
    assert.equal(
      [...new Set(answers)].filter((answer) => ![...allowed, answerFrom(stage)].includes(answer)),
      [],
      line,
    );
    const after = await Promise.all(Array.from({ length: 10 }, () => answerOf(urls[stage])));
    assert.equal([...new Set(after)], [answerFrom(stage)], line);
    return command;
  };

  for (const stage of Object.keys(urls)) {
    (await app.run(stage, 'doctor')).says('All is well');
    await app.run(stage, 'run deploy', 0, { TOKEN: 'of-the-deploy' });
    live[stage] = 'v1';
    assert.is(await answerOf(urls[stage]), answerFrom(stage));
  }
  assert.not.match(runAsRoot('cat', p.path('../server/home/.pm2/dump.pm2')), 'of-the-deploy');
  await app.commit('v2');
  await change('staging', 'run deploy', 'v2');
  await change('production', 'run deploy', 'v2');
  await app.commit('crashes');
  (await change('production', 'run deploy', 'v2', 1)).says('crashed at its start', 'no such table', 'is live again');
  await change('production', 'run rollback --yes', 'v1');
  await app.commit('v3');
  await change('production', 'run deploy', 'v3');
  await p.shell(
    'for file in production/shop/releases/*/version; do [ "$(cat "$file")" != v1 ] || printf crashes >"$file"; done',
  );
  await change('production', 'run rollback --yes', 'v3', 1);
  assert.is(p.read('production/shop/current/version'), 'v3');
  (await app.run('production', 'run logs')).says('no such table');
  console.log(`\n${count} requests, none failed`);
});

nodeScenario(
  'an app that crashes soon, never listens, or wants the port of another fails the deploy',
  async (p, app) => {
    const url = await app.addStage('production', 'node', 'HEALTH_WAIT=3');
    await app.run('production', 'run deploy');
    for (const [version, complaint] of Object.entries({
      'crashes-soon': 'crashed at its start',
      deaf: 'not listening',
    })) {
      await app.commit(version);
      (await app.run('production', 'run deploy', 1)).says(complaint);
      assert.is(await answerOf(url), '200 Hello production v1');
    }
    p.write('app/old.cjs', "console.log('starting'); console.error('no settings'); require('missing-package');");
    await app.commit('v2');
    await app.addStage('other', 'node', 'SCRIPT=old.cjs');
    (await app.run('other', 'run deploy', 1)).says('no settings', "Cannot find module 'missing-package'");
    await app.addStage('staging', 'node');
    p.write('staging/shop/.env', `PORT=${app.ports.production}`);
    const answers = await answersDuring(url, async () => {
      (await app.run('staging', 'run deploy', 1)).says(`Another app is listening on port ${app.ports.production}`);
    });
    assert.equal([...new Set(answers)], ['200 Hello production v1']);
  },
);

nodeScenario('an app that somebody started under pm2 by hand is taken over, and its entry kept', async (p, app) => {
  const url = await app.addStage('production', 'node', 'HEALTH_WAIT=5');
  await p.shell(
    'mkdir production/shop/releases; cp -a app production/shop/releases/1; ln -s releases/1 production/shop/current',
  );
  p.giveToDeploy('production');
  const byHand = `cd "$CURRENT"; npm ci; npm run build; STAGE_NAME=by-hand PORT=${app.ports.production} pm2 start dist/server.js --name mine -i 1`;
  await app.run('production', ['exec', '--', `${byHand}; PORT=0 pm2 start dist/server.js -f --name worker -- work`]);
  await app.commit('v2');
  await app.run('production', 'run deploy --health-url=file:///missing', 37);
  await until(async () => (await answerOf(url)) === '200 Hello by-hand v1');
  (await app.run('production', 'run deploy')).says('pm2 was running this app already');
  const answers = await Promise.all(Array.from({ length: 10 }, () => answerOf(url)));
  assert.equal([...new Set(answers)], ['200 Hello production v2']);
  (await app.run('production', ['exec', '--', 'pm2 list'])).says(/mine.*stopped/, /worker.*online/);
});

nodeScenario(
  'with RELOAD_COMMAND there is no pm2, and a success still means that the new code runs',
  async (p, app) => {
    p.program(
      'restart-shop',
      `
    [ ! -e %DIR/ignore-restart ] || exit 0
    [ ! -e %DIR/pid ] || kill "$(cat %DIR/pid)" 2>/dev/null
    sleep 0.5
    PORT=$1 STAGE_NAME=service setsid timeout 120 node dist/server.js </dev/null >/dev/null 2>&1 &
    echo $! >%DIR/pid`,
      '.',
    );
    p.keep({ stop: () => p.has('pid') && runAsRoot('sh', '-c', 'kill "$0" 2>/dev/null || :', p.read('pid').trim()) });
    const url = await app.addStage('production', 'node', 'HEALTH_WAIT=4');
    p.write(
      'app/production.sh',
      `${p.read('app/production.sh')}RELOAD_COMMAND='%DIR/restart-shop ${app.ports.production}'\n`,
    );
    await app.run('production', 'run deploy');
    await app.commit('crashes');
    (await app.run('production', 'run deploy', 1)).says('is live again');
    assert.is(await answerOf(url), '200 Hello service v1');
    await app.commit('v2');
    p.write('ignore-restart', '');
    (await app.run('production', 'run deploy', 1)).says('still runs old code');
    assert.not.ok(p.has('../server/home/.pm2'));
  },
);

test.run();
