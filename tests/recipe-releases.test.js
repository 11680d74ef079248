import { userInfo } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { Site, siteScenario } from './support/site.js';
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
  assert.equal(listed.match(/(?<=^ {2})\S+/gm), [
    'deploy',
    'rollback',
    'env',
    'reload',
    'releases',
    'shell',
    'artisan',
    'logs',
  ]);

  const url = "https://me:p$w'd@example.com/a.git?x=1&y=$&";
  await p.shell('rm Scotty.sh');
  await p.run(['init', '--template=zero-downtime', '--host=web', `--repository=${url}`, '--app-dir=/srv/a']);
  assert.is((await p.run(['exec', '--', 'printf %s "$REPOSITORY"'])).stdout, url);
  await p.shell('rm Scotty.sh');
  for (const bad of ['/', 'relative', ''])
    await p.refuses(`init --template=zero-downtime --host=web --repository=x --app-dir=${bad}`, 'full path');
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

test.run();
