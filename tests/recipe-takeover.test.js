import { lstatSync, realpathSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { ENVOY_SITE, SELF_CONTAINED_SITE, Site, siteScenario } from './support/site.js';

const SKELETON = { 'storage/app/.keep': '', 'public/uploads/.keep': '' };

/** `storage` is where the files should be afterwards. `alsoShared` is a file behind a link that SHARED does not name. */
const LIVE_SITES = {
  'Envoy, with a release named like ours': {
    script: `${ENVOY_SITE}; release releases/20240101-120000-abcdef12; echo note >releases/README`,
    storage: 'storage',
  },
  'Envoy, with persistent/ and a copied .env': {
    script: `release releases/20260328-150000; data persistent; mv persistent/.env .; cp .env releases/2*/
      ln -s "$PWD/persistent/storage" releases/2*/; ln -s "$PWD"/releases/2*/ current`,
    storage: 'persistent/storage',
  },
  Deployer: {
    script: `data shared; mkdir .dep shared/uploads; printf photo >shared/uploads/a; printf STALE=1 >.env
      for name in 9 10; do release releases/$name; ln -s ../../shared/{.env,storage} releases/$name; done
      ln -s ../../../shared/uploads releases/10/public; ln -s gone releases/10/dangling; ln -s ../9 releases/10/previous
      ln -s releases/10 current`,
    storage: 'shared/storage',
    alsoShared: 'public/uploads/a',
  },
  Capistrano: {
    script: `data shared; mkdir -p repo shared/config; touch revisions.log; printf photo >shared/config/database.yml
      live=$PWD/releases/20240303120000; release "$live"; mkdir "$live/config"; ln -s "$PWD"/shared/{.env,storage} "$live"
      ln -s "$PWD/shared/config/database.yml" "$live/config"; ln -s "$live" current`,
    storage: 'shared/storage',
    alsoShared: 'config/database.yml',
  },
  'files inside the live release': {
    script: `${SELF_CONTAINED_SITE}; ln -s ../storage/app releases/1/public/storage`,
    storage: 'persistent/storage',
    alsoShared: 'public/storage/photo',
  },
  'files inside an older release': {
    script: `release releases/1; data releases/1; release releases/2; ln -s ../1/{.env,storage} releases/2
      ln -s releases/2 current`,
    storage: 'persistent/storage',
  },
  'a live release outside releases/': {
    script: 'release original; data original; ln -s original current',
    storage: 'persistent/storage',
  },
};

for (const [name, { script, storage, alsoShared }] of Object.entries(LIVE_SITES)) {
  siteScenario(`a takeover keeps the files, the releases and the way back: ${name}`, async (p) => {
    const site = await Site.create(p, { files: SKELETON });
    site.edit('KEEP=3', 'KEEP=1');
    await site.layOut(script);
    const before = (await p.shell('find site -mindepth 1')).stdout.trim().split('\n');
    const oldRelease = realpathSync(p.path('site/current'));

    for (const _ of ['takeover', 'prune']) {
      await p.run('run deploy');
      assert.is(site.served(), 'v1 KEY=1 photo');
      if (alsoShared) assert.is(p.read(`site/current/${alsoShared}`), 'photo');
    }
    assert.is(realpathSync(p.path('site/current/storage')), p.path(`site/${storage}`));
    assert.is(site.versionsKept().filter((version) => version === 'v1').length, 1);
    assert.equal(
      before.filter((path) => !lstatSync(p.path(path), { throwIfNoEntry: false })),
      [],
    );
    (await p.run('run releases')).says(/good +\(made by another tool/).never('failed');

    p.write('site/current/storage/app/photo', 'newer');
    await p.run('run rollback --yes');
    assert.equal([site.served(), realpathSync(p.path('site/current'))], ['old KEY=1 newer', oldRelease]);
  });
}

/** A layout, and what the deploy says about it. */
const DOUBTFUL_SITES = [
  ['release current; data current', 'mv current original && ln -s original current'],
  ['release releases/1; data releases/1; ln -s releases/2 current', 'current leads nowhere'],
  ['release releases/1; data releases/1; ln -s releases/1/public current', 'leads to a public folder'],
  ['release releases/1/web; data releases/1; ln -s releases/1/web current', '.env is in the folder above'],
  ['release releases/1; data releases/1; ln -s releases/1/public live', 'a symlink to the live release'],
  ['release releases/1; data releases/1; ln -s releases/1/.env .env', 'leads into a release'],
  ['data .; data shared', 'Move one away'],
  [`${ENVOY_SITE}; mv storage unmounted`, 'storage leads nowhere'],
  [`${SELF_CONTAINED_SITE}; printf OTHER=1 >.env`, '.env exists too'],
  [`${SELF_CONTAINED_SITE}; ln -s current/.env .env`, '.env exists too'],
  [`${SELF_CONTAINED_SITE}; mkdir -p persistent/storage/app`, 'persistent/storage exists too'],
  [`${SELF_CONTAINED_SITE}; mkdir logs; ln -s ../../../logs releases/1/storage`, 'holds relative links'],
];

siteScenario('where it is in doubt, a deploy stops before the switch and says what to move', async (p) => {
  const site = await Site.create(p, { files: SKELETON });
  site.add("MIGRATE_COMMAND='echo migrated >> %TRACE'");
  const look = async () => (await p.shell('readlink site/current; cat site/current/{.env,storage/app/*}; :')).text;
  for (const [script, advice] of DOUBTFUL_SITES) {
    await p.shell('rm -rf site');
    await site.layOut(script);
    const before = await look();
    (await p.run('run deploy', 1)).says(advice);
    p.traced();
    assert.is(await look(), before, script);
  }
});

siteScenario('a storage/ that only root can move, or that is on another disk, is left to the user', async (p) => {
  const site = await Site.create(p);
  await site.layOut(SELF_CONTAINED_SITE);
  const storage = p.path('site/releases/1/storage');
  const advice = `Move ${storage} to ${p.path('site/persistent/storage')} yourself`;
  runAsRoot('chown', '0', storage);
  (await p.run('run deploy', 1)).says(advice);
  await p.run(['exec', '--', `sudo mount -t tmpfs none ${storage}`]);
  (await p.run('run deploy', 1)).says('on another disk', advice);
  assert.is(site.served(), 'old KEY=1 photo');

  const follow = `sudo umount ${storage}; cd "$APP_DIR"; sudo mv ${storage} persistent; ln -s "$PWD/persistent/storage" ${storage}`;
  await p.run(['exec', '--', follow]);
  await p.run('run deploy --resume');
  assert.is(site.served(), 'v1 KEY=1 photo');
});

siteScenario('files that the deploy user may not see are not taken for missing', async (p) => {
  const site = await Site.create(p, { files: SKELETON });
  const uploads = 'mkdir -p private/uploads; ln -s "$PWD/private/uploads" current/public';
  for (const [script, closed] of [
    [SELF_CONTAINED_SITE, 'site/releases/1'],
    [`${ENVOY_SITE}; ${uploads}`, 'site/private'],
  ]) {
    await p.shell('rm -rf site');
    await site.layOut(script);
    runAsRoot('chmod', '0', p.path(closed));
    const run = await p.start('run deploy').exits();
    runAsRoot('chmod', '755', p.path(closed));
    assert.is(site.served(), 'old KEY=1 photo');
    run.says('may not look at');
  }
});

siteScenario('with no `current`, a deploy uses the .env and storage/ that are there', async (p) => {
  const site = await Site.create(p, { files: SKELETON });
  await site.layOut(`${ENVOY_SITE}; mv current live`);
  await p.run('run deploy');
  assert.is(site.served(), 'v1 KEY=1 photo');
  (await p.run('run releases')).says(/20240101120000 +other/);
  await p.run('run rollback --yes --to=20240101120000', 1);
});

siteScenario('a server that the first version of the template set up keeps its releases and history', async (p) => {
  const site = await Site.create(p, { files: SKELETON });
  site.writeOldTemplate(1);
  p.write('old.sh', p.read('old.sh').replace('SHARED=(storage/)', 'SHARED=(storage/ public/uploads/)'));
  await p.run('run deploy --path=old.sh');
  await site.commit('v2');
  await p.run('run deploy --path=old.sh');
  await site.commit('sick');
  await p.run(`run deploy --path=old.sh --health-url=file://${p.dir}/missing`, 37);
  await site.layOut(
    'data persistent; mv persistent/.env .; printf mine >current/public/uploads/a; release releases/backup',
  );

  (await p.run('run releases')).says(/good +\w+ v1/, /live +\w+ v2/, /failed +\w+ sick/, /backup +other/);
  await site.commit('v3');
  await p.run('run deploy');
  assert.equal([site.served(), p.read('site/current/public/uploads/a')], ['v3 KEY=1 photo', 'mine']);
  assert.equal(site.versionsKept(), ['old', 'v1', 'v2', 'v3']);
  await p.run('run rollback --yes');
  assert.is(site.served(), 'v2 KEY=1 photo');
  await p.run('run rollback --yes --path=old.sh');
  assert.is(site.served(), 'v1 KEY=1 photo');
  await site.commit('v4');
  await p.run('run deploy');
  assert.equal(site.versionsKept(), ['old', 'v1', 'v2', 'v4']);
  await p.run('run rollback --yes');
  assert.is(site.served(), 'v1 KEY=1 photo');
});

siteScenario('so does one that the second version set up, also while a colleague goes on using that', async (p) => {
  const site = await Site.create(p, { files: SKELETON });
  site.writeOldTemplate(2);
  await site.layOut(ENVOY_SITE);
  const run = async (line, version) => {
    if (line.startsWith('deploy')) await site.commit(version);
    await p.run(`run ${line}`);
    assert.is(site.served(), `${version} KEY=1 photo`, line);
  };
  await run('deploy --path=old.sh', 'v2');
  await run('deploy --path=old.sh', 'broken');
  await run('rollback --yes --path=old.sh', 'v2');
  await run('deploy', 'v3');
  (await p.run('run releases')).says(/good +\w+ v2 \(by /, /rolled back +\w+ broken/, /live +\w+ v3/);
  await run('deploy --path=old.sh', 'v4');
  await run('rollback --yes', 'v3');
  await run('rollback --yes --path=old.sh', 'v2');
  await run('rollback --yes', 'old');
  assert.equal(site.versionsKept(), ['old', 'old', 'v2', 'v3', 'v4']);
});

test.run();
