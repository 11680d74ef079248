import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GIT, Site, siteScenario } from './support/site.js';

siteScenario('each build step runs only where the project has it, and migrations on one host', async (p) => {
  const site = await Site.create(p);
  const tracing = (name) => [name, `echo "$SCOTTY_HOST ${name} $1 $2" >> %TRACE`];
  site.serverPrograms(Object.fromEntries(['composer', 'npm', 'php'].map(tracing)));
  await site.layOut('printf APP_KEY=1 >.env');
  await p.run('run deploy');
  p.traced();
  await site.commit('v2', { 'package.json': '{}' });
  await p.run('run deploy');
  p.traced('web npm install --include=dev', 'web npm run build');
  await site.commit('v3', { 'package-lock.json': '{}', 'composer.json': '{}', artisan: '' });
  site.edit("RELOAD_COMMAND=''", () => `RELOAD_COMMAND='echo reload >> ${p.tracePath}'`);
  await p.run('run deploy');
  const artisan = (...names) => names.map((name) => `web php artisan ${name}`);
  p.traced(
    'web composer install --no-dev',
    'web npm ci --include=dev',
    'web npm run build',
    ...artisan('storage:link', 'config:cache', 'event:cache', 'route:cache', 'migrate'),
    'reload',
    ...artisan('queue:restart'),
  );
  site.edit('web=web', 'web=web1,web2');
  assert.equal((await p.run('run migrate --pretend --json')).events('task-start').at(-1).hosts, ['web1']);
});

siteScenario('--branch takes a branch, a tag or a commit, without advice from git', async (p) => {
  const site = await Site.create(p);
  const git = async (words) => (await p.shell(`cd repo && ${GIT} ${words}`)).stdout.trim();
  const revisions = { v1: await git('rev-parse HEAD') };
  await site.commit('v2');
  await git('tag light');
  await site.commit('v3');
  await git('tag -a -m note 1.10');
  await git('checkout -q -b feature/x');
  await site.commit('v4');
  revisions.v4 = await git('rev-parse --short HEAD');
  await site.commit('v5');
  await git('checkout -q main');
  Object.assign(revisions, { v2: 'light', v3: '1.10', v5: 'feature/x' });
  for (const [version, revision] of Object.entries(revisions)) {
    (await p.run(`run deploy --branch=${revision}`)).never(/detached|hint:|warning|fatal/i);
    assert.is(site.live(), version);
  }
  for (const revision of ['x', 'feature/*', '--help']) {
    (await p.run(`run deploy --branch=${revision}`, 1)).says('no branch or tag');
  }
  (await p.run('run deploy --branch=deadbeef', 1)).says('names no single commit');
  assert.is(site.live(), 'v5');
});

siteScenario('submodules are checked out, and SUBFOLDER deploys one folder of the repository', async (p) => {
  const site = await Site.create(p, { files: { 'apps/shop/version': 'shop' } });
  p.write('theme/style', 'css');
  await p.shell(`cd theme && git init -q -b main && git add -A && ${GIT} commit -qm theme`);
  await p.shell(`cd repo && ${GIT} submodule -q add file://%DIR/theme apps/shop/theme`);
  await site.commit('v2');
  await p.run('run deploy');
  assert.is(p.read('site/current/apps/shop/theme/style'), 'css');

  site.edit("SUBFOLDER=''", "SUBFOLDER='apps/none'");
  (await p.run('run deploy', 1)).says('has no folder apps/none');
  site.edit('apps/none', 'apps/shop');
  (await p.run('run deploy', 1)).says('has to lead to the app itself');
  await p.shell('ln -sfn "$(readlink site/current)/apps/shop" site/current');
  await p.run('run deploy');
  await p.run('run deploy');
  assert.equal([site.live(), p.read('site/current/theme/style')], ['shop', 'css']);
  assert.equal(site.versionsKept(), ['shop', 'shop', 'v2']);
});

siteScenario('the lock file picks the package manager, and a missing one stops the deploy', async (p) => {
  const site = await Site.create(p, { files: { 'package.json': '{"scripts": {"build": "x"}}' } });
  const tracing = (name) => [name, `echo ${name} "$@" >> %TRACE`];
  site.serverPrograms(Object.fromEntries(['npm', 'pnpm', 'yarn', 'bun'].map(tracing)));
  for (const [lockFile, text, ...calls] of [
    ['pnpm-lock.yaml', '', 'pnpm install --frozen-lockfile --prod=false', 'pnpm run build'],
    ['yarn.lock', '', 'yarn install --frozen-lockfile --production=false', 'yarn run build'],
    ['yarn.lock', '__metadata:\n', 'yarn install --immutable', 'yarn run build'],
    ['bun.lock', '', 'bun install --frozen-lockfile', 'bun run build'],
  ]) {
    await p.shell('rm -f repo/*.lock repo/*.yaml');
    await site.commit(lockFile + text.length, { [lockFile]: text });
    await p.run('run deploy');
    p.traced(...calls);
  }
  site.add('# @prelude\nplain_path() { PATH=%DIR/plain; }');
  await p.shell('mkdir plain; for tool in /usr/bin/*; do [[ $tool == */bun ]] || ln -s "$tool" plain/; done');
  for (const command of ['doctor', 'run deploy']) (await p.run(command, 1)).says('sudo npm install -g bun');
});

siteScenario('credentials in REPOSITORY stay out of the release', async (p) => {
  const site = await Site.create(p);
  const url = 'https://me:t0ken=@git.example.com/shop.git';
  await p.shell(`git config -f ../server/home/.gitconfig url.file://%DIR/repo.insteadOf ${url}`);
  site.add(`REPOSITORY=${url}`);
  const first = (await p.shell('git -C repo rev-parse --short HEAD')).stdout.trim();
  await site.commit('v2');
  for (const [branch, version] of Object.entries({ main: 'v2', [first]: 'v1' })) {
    (await p.run(`run deploy --branch=${branch}`)).never('t0ken');
    assert.is(site.live(), version);
  }
  await p.shell('grep -r t0ken site', 1);
  assert.match(p.read('site/current/.git/config'), 'url = https://git.example.com/shop.git');
});

siteScenario('a local branch that is ahead of what is deployed gets a warning', async (p) => {
  const site = await Site.create(p);
  await p.shell('git clone -q file://%DIR/repo checkout; cp Scotty.sh checkout/');
  const deploy = () => p.run('run deploy', 0, { cwd: 'checkout' });
  (await deploy()).never('ahead');
  await p.shell(`cd checkout; ${GIT} commit -q --allow-empty -m unpushed`);
  (await deploy()).says('your branch main is 1 ahead');
  await site.commit('by-a-colleague');
  (await deploy()).says('your branch main is 1 ahead');
});

test.run();
