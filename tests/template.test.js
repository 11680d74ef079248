import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { Site } from './support/site.js';
import { tool } from './support/tools.js';

scenario('awkward values arrive in the file whole, and it passes shellcheck and doctor', async (p) => {
  const folder = `my "site" $HOME & it's \\ \`x\` $&`;
  const site = await Site.create(p, { folder });
  await p.shell(`${tool('shellcheck')} Scotty.sh`);
  (await p.run('doctor')).says('All is well');
  await p.run('run deploy');
  assert.is(site.live(), 'v1');

  const url = "https://me:p$w'd@example.com/a.git?x=1&y=$&";
  await p.shell('rm Scotty.sh');
  await p.run(['init', '--template=zero-downtime', '--host=web', `--repository=${url}`, '--app-dir=/srv/a']);
  assert.is((await p.run(['exec', '--', 'printf %s "$REPOSITORY"'])).stdout, url);
  await p.shell('rm Scotty.sh');
  for (const bad of ['/', 'relative', ''])
    await p.refuses(`init --template=zero-downtime --host=web --repository=x --app-dir=${bad}`, 'full path');
});

scenario('each build step runs only where the project has it, and migrations on one host', async (p) => {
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

scenario('shared paths start from the repository and outlive releases; one line adds more', async (p) => {
  const site = await Site.create(p, {
    files: { 'storage/logs/.keep': '', 'img/logo': 'logo', 'app/config/parameters.php': 'sample' },
  });
  site.edit('SHARED=(storage/)', 'SHARED=(storage/ img/ var/cache/ app/config/parameters.php)');
  p.write('site/.env', 'KEY=1');
  await p.shell('mkdir -p site/persistent/storage');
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

scenario('three good releases are kept, and rollback walks back through good ones only', async (p) => {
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
  (await p.run('run releases')).says(/live +\w+ v4/, /good +\w+ v3/, /failed +\w+ sick/);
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

test.run();
