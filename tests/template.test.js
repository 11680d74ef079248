import { userInfo } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { GIT, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

siteScenario('awkward values arrive in the file whole, and it passes shellcheck and doctor', async (p) => {
  const folder = `my "site" $HOME & it's \\ \`x\` $&`;
  const site = await Site.create(p, { folder });
  await p.shell(`${tool('shellcheck')} Scotty.sh`);
  (await p.run('doctor')).says('All is well');
  await p.run('run deploy');
  await site.commit('v2');
  await p.run('run deploy');
  await p.run('run rollback --yes');
  assert.is(site.live(), 'v1');
  const listed = (await p.run('tasks')).stdout.split('Options')[0];
  assert.equal(listed.match(/(?<=^ {2})\S+/gm), ['deploy', 'rollback', 'releases']);

  const url = "https://me:p$w'd@example.com/a.git?x=1&y=$&";
  await p.shell('rm Scotty.sh');
  await p.run(['init', '--template=zero-downtime', '--host=web', `--repository=${url}`, '--app-dir=/srv/a']);
  assert.is((await p.run(['exec', '--', 'printf %s "$REPOSITORY"'])).stdout, url);
  await p.shell('rm Scotty.sh');
  for (const bad of ['/', 'relative', ''])
    await p.refuses(`init --template=zero-downtime --host=web --repository=x --app-dir=${bad}`, 'full path');
});

siteScenario('each build step runs only where the project has it, and migrations on one host', async (p) => {
  for (const name of ['composer', 'npm', 'php'])
    p.program(name, `echo "$SCOTTY_HOST ${name} $1 $2" >> %TRACE`, 'tools');
  p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  const site = await Site.create(p);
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
    ...artisan('storage:link', 'config:cache', 'route:cache', 'migrate'),
    'reload',
    ...artisan('queue:restart'),
  );
  site.edit('web=web', 'web=web1,web2');
  assert.equal((await p.run('run migrate --pretend --json')).events('task-start')[0].hosts, ['web1']);
});

siteScenario('shared paths start from the repository and outlive releases; one line adds more', async (p) => {
  const site = await Site.create(p, {
    files: { 'storage/logs/.keep': '', 'img/logo': 'logo', 'app/config/parameters.php': 'sample' },
  });
  site.edit('SHARED=(storage/)', 'SHARED=(storage/ storage/logs/ img/ var/cache/ app/config/parameters.php)');
  p.write('site/.env', 'KEY=1');
  await site.layOut('mkdir -p persistent/storage');
  await p.run('run deploy');
  for (const name of ['storage/logs/a', 'img/upload', 'var/cache/c', 'app/config/parameters.php'])
    p.write(`site/current/${name}`, 'mine');
  await site.commit('v2');
  await p.run('run deploy');
  assert.equal(
    ['storage/logs/a', 'img/upload', 'var/cache/c', 'app/config/parameters.php', 'img/logo', '.env'].map((name) =>
      p.read(`site/current/${name}`),
    ),
    ['mine', 'mine', 'mine', 'mine', 'logo', 'KEY=1'],
  );
});

siteScenario('three good releases are kept, and rollback walks back through good ones only', async (p) => {
  const site = await Site.create(p);
  (await p.run('run releases')).says('no releases yet');
  (await p.run('run rollback --yes', 1)).says('no earlier good release');
  for (const version of ['v1', 'v2', 'v3', 'v4']) {
    if (version !== 'v1') await site.commit(version);
    await p.run('run deploy');
  }
  await site.commit('sick');
  await p.run(`run deploy --health-url=file://${p.dir}/missing`, 37);
  assert.equal([site.live(), site.versionsKept()], ['v4', ['sick', 'v2', 'v3', 'v4']]);
  const list = await p.run('run releases');
  list.says(/live +\w+ v4/, /good +\w+ v3/, /failed +\w+ sick/);
  list.says(new RegExp(`v4 \\(by ${userInfo().username}@\\S+, \\d{4}-\\d\\d-\\d\\d \\d\\d:\\d\\d UTC\\)`));
  const nameOf = (version) => new RegExp(`(\\S+) +\\w+ +\\w+ ${version} `).exec(list.stdout)[1];
  for (const name of [nameOf('sick'), 'nothing', '..', '*']) {
    (await p.run(`run rollback --yes --to=${name}`, 1)).says('never live and healthy');
  }
  for (const version of ['v2', 'v4']) {
    await p.run(`run rollback --yes --to=${nameOf(version)}`);
    assert.is(site.live(), version);
  }
  await site.commit('v5');
  await p.run(`run deploy --health-url=file://${p.dir}/site/current/version`);
  assert.equal(site.versionsKept(), ['v3', 'v4', 'v5']);
  await p.refuses('run rollback', '--yes');
  for (const version of ['v4', 'v3']) {
    await p.run('run rollback --yes');
    assert.is(site.live(), version);
  }
  await p.run('run rollback --yes', 1);
  site.edit('KEEP=3', 'KEEP=1');
  await p.run('run prune');
  assert.equal([site.live(), site.versionsKept()], ['v3', ['v3', 'v5']]);
});

siteScenario('a release that cannot be removed is a warning, and no longer a rollback target', async (p) => {
  const site = await Site.create(p);
  await p.run('run deploy');
  const stuck = site.liveRelease();
  runAsRoot('sh', '-c', 'mkdir "$0" && touch "$0/of-root"', p.path('site/current/cache'));
  await p.run('run deploy');
  site.edit('KEEP=3', 'KEEP=1');
  await site.commit('v2');
  (await p.run('run deploy')).says(new RegExp(`Warning: could not remove \\S+${stuck}`));
  assert.equal(site.versionsKept(), ['broken', 'v2']);
  (await p.run('run releases')).says(`${stuck}  stuck`);
  await p.run('run rollback --yes', 1);
  await p.run(`run rollback --yes --to=${stuck}`, 1);
  p.giveToDeploy('site');
  await p.run('run deploy');
  assert.equal(site.versionsKept(), ['v2']);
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

test.run();
