import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { blocksUnder } from './support/pages.js';
import { ENVOY_SITE, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

siteScenario('the upload template builds here, deploys, fails a health check and rolls back', async (p) => {
  await p.refuses('init --template=upload --host=web', '--app-dir');
  await p.refuses('init --template=upload --host=web --app-dir=/a --repository=x', 'leave out --repository');
  await p.refuses('init --template=uplaod', 'upload');
  const site = await Site.create(p, { template: 'upload' });
  await p.shell(`${tool('shellcheck')} Scotty.sh`);
  (await p.run('doctor')).says('All is well');
  const listed = (await p.run('tasks')).stdout.split('Options')[0];
  assert.equal(listed.match(/(?<=^ {2})\S+/gm), ['deploy', 'rollback', 'releases']);

  await site.layOut(ENVOY_SITE);
  for (const name of ['git', 'php', 'npm', 'composer']) p.program(name, `echo ${name} >> %TRACE; exit 127`, 'tools');
  p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  (await p.run('run deploy', 1)).says('nothing in dist');

  p.write('package.json', '{}');
  p.program('npm', '[ "$1" != run ] || { mkdir -p dist; touch dist/artisan; printf "$VERSION" >dist/version; }');
  site.edit("MIGRATE_COMMAND=''", () => `MIGRATE_COMMAND='echo "migrate $(cat version)" >> ${p.tracePath}'`);
  site.edit('KEEP=3', 'KEEP=2');
  const deploy = (VERSION, page, code) =>
    p.run(`run deploy --health-url=file://${p.dir}/site/current/${page}`, code, { env: { VERSION } });
  await deploy('v1', 'version', 0);
  assert.is(site.served(), 'v1 KEY=1 photo');
  await deploy('sick', 'missing', 37);
  assert.is(site.served(), 'v1 KEY=1 photo');
  (await p.run('run releases')).says(/live +\(by /, /failed +\(by /, /20240101120000 +other/);
  await deploy('v2', 'version', 0);
  await deploy('v3', 'version', 0);
  assert.equal(site.versionsKept(), ['old', 'old', 'v2', 'v3']);
  for (const version of ['v2', 'old']) {
    await p.run('run rollback --yes');
    assert.is(site.served(), `${version} KEY=1 photo`);
  }
  p.traced('migrate v1', 'migrate sick', 'migrate v2', 'migrate v3');
});

siteScenario(
  "a command in a setting has the file's variables and a prelude's functions, and stops at a failure",
  async (p) => {
    const site = await Site.create(p, { template: 'upload' });
    site.edit("RELOAD_COMMAND=''", () => p.fill(`RELOAD_COMMAND='tell "$APP_DIR"; [ -e %DIR/go ]; tell went on'`));
    site.edit(/^reload_app/m, (next) => p.fill(`# @prelude\nload() { tell() { echo "$*" >> %TRACE; }; }\n${next}`));
    p.write('dist/version', 'v1');
    (await p.run('run deploy', 1)).says('as no release was live before');
    p.traced('%DIR/site');
    p.write('go', '');
    await p.run('run deploy');
    p.traced('%DIR/site', 'went on');
    (await p.run('run rollback --yes', 1)).says(
      /Called from line \d+ of Scotty.sh: stop "There is no earlier good release/,
    );
  },
);

siteScenario("the manual's task for a Node app installs its packages in the release", async (p) => {
  const site = await Site.create(p, { template: 'upload' });
  const task = blocksUnder('zero-downtime.md', 'Building on your machine or in CI').at(-1);
  site.edit(/^# @upload .*?^}\n/ms, () => task);
  for (const name of ['package.json', 'package-lock.json', 'dist/version']) p.write(name, 'v1');
  p.program('npm', ':');
  p.program('npm', 'echo "$*" $(ls) >> %TRACE', 'tools');
  p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  await p.run('run deploy');
  p.traced('ci --omit=dev package-lock.json package.json version');
  assert.is(site.live(), 'v1');
});

siteScenario('the lines in the comment on staging and production work as they stand', async (p) => {
  const site = await Site.create(p, { template: 'upload' });
  const lines = p.read('Scotty.sh').match(/(?<=^# {3})# @.*/gm);
  site.edit('# @servers web=web', () => lines.join('\n'));
  site.edit(/^APP_DIR=.*\n/m, '');
  site.edit('SHARED=(storage/)', 'SHARED=()');
  for (const stage of ['staging', 'production']) {
    p.write(`deploy/${stage}.env`, `HOSTS=web\nAPP_DIR=%DIR/${stage}\n`);
    p.write('dist/version', stage);
    await p.run(`run deploy --stage=${stage}`);
  }
  assert.equal([p.read('staging/current/version'), p.read('production/current/version')], ['staging', 'production']);
});

siteScenario('a resumed upload puts live the build as it is, and never an empty one', async (p) => {
  const site = await Site.create(p, { template: 'upload' });
  site.edit(/^upload\(\) \{/m, (start) => p.fill(`${start} [ -e %DIR/go ]`));
  p.write('dist/stale', '');
  await p.run('run deploy', 1);
  await p.shell('touch go; rm dist/stale');
  (await p.run('run deploy --resume', 1)).says('dist is empty');
  p.write('dist/version', 'v1');
  await p.run('run deploy --resume');
  assert.equal([site.live(), p.has('site/current/stale')], ['v1', false]);
});

test.run();
