import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { ENVOY_SITE, GIT, Site, siteScenario } from './support/site.js';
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
  assert.equal(listed.match(/(?<=^ {2})\S+/gm), ['deploy', 'rollback', 'env', 'releases', 'shell', 'artisan', 'logs']);

  const url = "https://me:p$w'd@example.com/a.git?x=1&y=$&";
  await p.shell('rm Scotty.sh');
  await p.run(['init', '--template=zero-downtime', '--host=web', `--repository=${url}`, '--app-dir=/srv/a']);
  assert.is((await p.run(['exec', '--', 'printf %s "$REPOSITORY"'])).stdout, url);
  await p.shell('rm Scotty.sh');
  for (const bad of ['/', 'relative', ''])
    await p.refuses(`init --template=zero-downtime --host=web --repository=x --app-dir=${bad}`, 'full path');
});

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
  assert.equal(site.versionsKept(), ['v2', 'v4', 'v5']);
  await p.refuses('run rollback', '--yes');
  for (const version of ['v4', 'v2']) {
    await p.run('run rollback --yes');
    assert.is(site.live(), version);
  }
  await p.run('run rollback --yes', 1);
  site.edit('KEEP=3', 'KEEP=1');
  await p.run('run prune');
  assert.equal([site.live(), site.versionsKept()], ['v2', ['v2']]);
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

siteScenario('rollback goes to what was live before, and never back to what it left', async (p) => {
  const site = await Site.create(p);
  const deploy = async (version) => {
    await site.commit(version);
    await p.run('run deploy');
    return site.liveRelease();
  };
  const good = await deploy('good');
  const broken = await deploy('broken');
  (await p.run('run rollback --yes --summary')).says(`Rolled back from ${broken} to ${good}.`);
  (await p.run('run releases')).says(new RegExp(`${broken} +rolled back +\\w+ broken`));
  await deploy('fix');
  await p.run('run rollback --yes');
  assert.is(site.live(), 'good');
  (await p.run('run rollback --yes', 1)).says('no earlier good release');

  await deploy('next');
  assert.equal(site.versionsKept(), ['fix', 'good', 'next'], 'those that were rolled back from go first');
  await p.run(`run rollback --yes --to=${site.liveRelease()}`);
  assert.is(site.live(), 'next');
  (await p.run('run rollback deploy --yes', 1)).says('Run deploy by itself');
  assert.is(site.live(), 'good');
});

siteScenario('a release in which a process runs is named and kept until the process has ended', async (p) => {
  const site = await Site.create(p);
  site.edit('KEEP=3', 'KEEP=1');
  await p.run('run deploy');
  const first = site.liveRelease();
  const worker = p.start(['exec', '--', 'cd -P "$CURRENT"; echo x >"$APP_DIR/started"; sleep 60']);
  await p.appears('site/started');
  await site.commit('v2');
  (await p.run('run deploy')).says(`release ${first} is not removed, because a process is still running in it`);
  assert.equal(site.versionsKept(), ['v1', 'v2']);
  worker.signal('SIGINT');
  await worker.exits(130);
  await p.run('run prune');
  assert.equal(site.versionsKept(), ['v2']);
});

siteScenario('the site works under another path, as in a chroot', async (p) => {
  const site = await Site.create(p, { files: { 'public/uploads/.keep': '' } });
  site.edit('SHARED=(storage/)', 'SHARED=(storage/ public/uploads/)');
  await site.layOut(ENVOY_SITE);
  await p.run('run deploy');
  await p.shell('mv site elsewhere');
  assert.equal([site.served('elsewhere'), p.has('elsewhere/current/public/uploads/.keep')], ['v1 KEY=1 photo', true]);
});

siteScenario(
  'sharing makes the folders of a release, names the files that it hides, and guesses no file',
  async (p) => {
    const site = await Site.create(p, { files: { 'storage/.gitignore': '*.log', 'assets/app-1.js': '1' } });
    site.edit('SHARED=(storage/)', 'SHARED=(storage/ assets uploads local.ini)');
    (await p.run('run deploy')).never('Warning');
    const kinds = () => ['uploads', 'local.ini'].map((name) => statSync(p.path(`site/current/${name}`)).isDirectory());
    assert.equal(kinds(), [true, false]);

    await p.shell('rmdir site/persistent/uploads; touch site/persistent/uploads');
    await site.commit('v2', { 'storage/exports/.gitignore': '', 'assets/app-2.js': '2', 'uploads/.keep': '' });
    (await p.run('run deploy')).says('assets is shared', 'assets/app-2.js').never('app-1.js', '.gitignore', '.keep');
    assert.equal([p.has('site/current/storage/exports'), kinds()], [true, [true, false]]);

    site.edit('local.ini', '.well-known');
    (await p.run('run deploy', 1)).says('Is the shared path .well-known a folder?');
  },
);

siteScenario('a committed .env follows the repository until the server has one', async (p) => {
  const site = await Site.create(p, { files: { '.env': 'LIMIT=1' } });
  const deploy = async (version, text) => {
    await site.commit(version, { '.env': text });
    await p.run('run deploy');
    return p.read('site/current/.env');
  };
  assert.equal([await deploy('v2', 'LIMIT=2'), await deploy('v3', 'LIMIT=3')], ['LIMIT=2', 'LIMIT=3']);
  p.write('site/current/.env', 'LIMIT=edited');
  assert.equal([await deploy('v4', 'LIMIT=4'), p.read('site/.env')], ['LIMIT=edited', 'LIMIT=edited']);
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

siteScenario('doctor and deploy both give the command that mends a server', async (p) => {
  const site = await Site.create(p, { folder: 'closed/site', files: { artisan: '' } });
  const both = async (...texts) => {
    for (const command of ['doctor', 'run deploy']) (await p.run(command, 1)).says(...texts);
    assert.not.ok(p.has('closed/site/current'));
  };
  runAsRoot('mkdir', p.path('closed'));
  const mend = `sudo install -d -o deploy ${p.path('closed/site')}`;
  await both(mend);
  await p.run(['exec', '--', mend]);
  runAsRoot('chmod', '0', p.path('repo'));
  await both('cannot read the repository', 'git ls-remote file://');
  runAsRoot('chmod', '755', p.path('repo'));
  await both('Laravel needs a .env', 'scotty run env');
  await site.layOut('printf "APP_KEY=1\\nDB_CONNECTION=sqlite\\n" >.env');
  await both('would be inside a release', `DB_DATABASE=${p.path('closed/site/persistent/storage/database.sqlite')}`);
  await site.layOut('printf APP_KEY=1 >.env');
  (await p.run('doctor')).says('All is well');
});

siteScenario("env edits the server's .env, and shell opens in the live release", async (p) => {
  const site = await Site.create(p);
  site.serverPrograms({ editor: 'read -r line; echo "$line" >>"$1"' });
  const editing = p.terminal('scotty run env');
  await editing.shows('env');
  editing.keys('KEY=typed', 'Enter');
  await editing.exits(0);
  await p.run('run deploy');
  assert.is(p.read('site/current/.env'), 'KEY=typed\n');

  const shell = p.terminal('scotty run shell');
  await shell.shows('deploy@');
  shell.keys('echo "[$(cat version)]"; false', 'Enter');
  await shell.shows('[v1]');
  shell.keys('C-d');
  await shell.exits(0);
});

siteScenario(
  'a committed .env gives way as soon as the server has one, also in a resume, a reload and a rollback',
  async (p) => {
    const site = await Site.create(p, { files: { '.env': 'DB=dev' } });
    site.add("MIGRATE_COMMAND='[ ! -e %DIR/fail ]; cat .env >> %TRACE; echo >> %TRACE'");
    await p.run('run deploy');
    await p.run('run deploy');
    p.write('fail', '');
    await p.run('run deploy', 1);
    p.takeTrace();
    await site.layOut('rm ../fail; printf DB=prod >.env');
    const env = () => p.read('site/current/.env');
    await p.run('run reload');
    assert.is(env(), 'DB=prod');
    await p.run('run deploy --resume');
    p.traced('DB=prod');
    for (const _ of ['second', 'first']) await p.run('run rollback --yes');
    assert.is(env(), 'DB=prod');
  },
);

siteScenario(
  'a Laravel app keeps its storage/ whatever SHARED adds, and its SQLite data when that has to move',
  async (p) => {
    const site = await Site.create(p, { files: { artisan: '' } });
    site.edit('SHARED=(storage/)', 'SHARED=(public/uploads/)');
    await site.layOut(`${ENVOY_SITE}; mkdir current/database; printf rows >current/database/database.sqlite`);
    const database = p.path('site/storage/database.sqlite');
    p.write('site/.env', `APP_KEY=1\nDB_CONNECTION=sqlite\nDB_DATABASE=${database}`);
    const { text } = (await p.run('run deploy', 1)).says('the data is still in the live release');
    await p.run(['exec', '--', /cp \S+ \S+/.exec(text)[0]]);
    await p.shell('rm site/current/storage');
    await p.run('run deploy');
    assert.equal(
      [p.read('site/current/storage/app/photo'), p.read('site/current/storage/database.sqlite')],
      ['photo', 'rows'],
    );
  },
);

test.run();
