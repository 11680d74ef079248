import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { blocksUnder } from './support/pages.js';
import { ENVOY_SITE, GIT, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

siteScenario('the upload template builds here, deploys, fails a health check and rolls back', async (p) => {
  await p.refuses('init --template=upload --host=web', '--app-dir');
  await p.refuses('init --template=upload --host=web --app-dir=/a --repository=x', 'leave out --repository');
  await p.refuses('init --template=uplaod', 'upload');
  const site = await Site.create(p, { template: 'upload' });
  await p.shell(`${tool('shellcheck')} Scotty.sh`);
  (await p.run('doctor')).says('All is well');
  const listed = (await p.run('tasks')).stdout.split('Options')[0];
  assert.equal(listed.match(/(?<=^ {2})\S+/gm), ['deploy', 'rollback', 'env', 'reload', 'releases', 'shell']);

  await site.layOut(ENVOY_SITE);
  const absent = (name) => [name, `echo ${name} >> %TRACE; exit 127`];
  site.serverPrograms(Object.fromEntries(['git', 'php', 'npm', 'composer'].map(absent)));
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
    site.add('# @prelude\nload() { tell() { echo "$*" >> %TRACE; }; }');
    p.write('dist/version', 'v1');
    (await p.run('run deploy', 1)).says('as no release was live before', 'RELOAD_COMMAND failed: tell');
    p.traced('%DIR/site');
    p.write('go', '');
    await p.run('run deploy');
    p.traced('%DIR/site', 'went on');
    (await p.run('run rollback --yes', 1)).says(
      /recipes\/releases\/rollback.sh.*\s.*_releases_stop .*\s+There is no earlier good release/,
    );
  },
);

siteScenario("this machine's .env never goes live, and stops the deploy if the server has none", async (p) => {
  const site = await Site.create(p, { template: 'upload' });
  p.write('dist/version', 'v1');
  await p.run('run deploy');
  for (const name of ['.env', '.env.local', 'server/.env']) p.write(`dist/${name}`, 'DEBUG=laptop');
  p.write('dist/version', 'v2');
  (await p.run('run deploy', 1)).says('The .env in dist is that of your machine', 'scotty run env');
  assert.is(site.live(), 'v1');
  p.write('site/.env', 'DEBUG=server');
  await p.run('run deploy');
  assert.equal([site.live(), p.read('site/current/.env')], ['v2', 'DEBUG=server']);
  await p.shell('grep -r laptop site', 1);
});

siteScenario('an upload sends what the live release lacks, and is listed with its uncommitted changes', async (p) => {
  await Site.create(p, { template: 'upload' });
  for (const name of ['version', 'same']) p.write(`dist/${name}`, name);
  await p.shell(`git init -q -b main; git add dist; ${GIT} commit -qm first`);
  await p.run('run deploy --branch=main');
  p.write('dist/version', 'edited');
  const [sent] = (await p.run('run deploy --json')).events('transfer');
  assert.equal([sent.files, sent.changed], [2, 1]);
  (await p.run('run releases')).says(/good +\w+ first \(by/, /live +\w+ first, with uncommitted changes \(by/);
  (await p.run('run deploy --branch=next', 1)).says('This checkout is at main');
});

siteScenario("the manual's lines for staging and production work as they stand", async (p) => {
  const site = await Site.create(p, { template: 'upload' });
  const [lines] = blocksUnder('zero-downtime.md', 'Staging and production from one file');
  site.edit('# @servers web=web', () => lines);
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
  await site.useCopyOf('upload');
  site.edit(/^upload\(\) \{/m, (start) => p.fill(`${start} [ -e %DIR/go ]`), 'own.sh');
  p.write('dist/stale', '');
  await p.run('run deploy', 1);
  await p.shell('touch go; rm dist/stale');
  (await p.run('run deploy --resume', 1)).says('dist is empty');
  p.write('dist/version', 'v1');
  await p.run('run deploy --resume');
  assert.equal([site.live(), p.has('site/current/stale')], ['v1', false]);
});

test.run();
