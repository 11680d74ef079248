import { statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ENVOY_SITE, Site, siteScenario } from './support/site.js';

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
