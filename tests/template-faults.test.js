import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { GIT, SELF_CONTAINED_SITE, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

const BEFORE_THE_SWITCH = ['resolve', 'prepare', 'clone', 'link', 'build', 'migrate', 'ready'];
const STEPS = [...BEFORE_THE_SWITCH, 'switch', 'reload', 'check', 'keep', 'prune'];

/** Makes each step, once its own work is done, obey a file: `fail-STEP-HOST` or `hold-STEP-HOST`. */
function addFaults(site) {
  const fault =
    'at=%DIR/*-$SCOTTY_TASK-$SCOTTY_HOST; case $(echo $at) in */fail-*) exit 9 ;; */hold-*) echo x > %DIR/held; sleep 60 ;; esac';
  for (const step of STEPS) {
    site.edit(
      new RegExp(`^${step}\\(\\) \\{(\\n.*?\\n)\\}`, 'ms'),
      (_, body) => `${step}() {\nwork() {${body}}\nwork\n${site.p.fill(fault)}\n}`,
    );
  }
}

/** Starts again from a live site that the template has never seen. */
async function resetSite(site) {
  await site.p.shell('rm -rf site');
  await site.layOut(SELF_CONTAINED_SITE);
}

siteScenario('a first deploy that fails at any step leaves a whole site live, and the next one succeeds', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  for (const step of STEPS) {
    await resetSite(site);
    p.write(`fail-${step}-web`, '');
    await p.run('run deploy', 9);
    assert.is(site.served(), `${['keep', 'prune'].includes(step) ? 'v1' : 'old'} KEY=1 photo`, step);
    await p.shell('rm fail-*');
    await p.run(STEPS.indexOf(step) % 2 ? 'run deploy' : 'run deploy --resume');
    assert.is(site.served(), 'v1 KEY=1 photo', step);
    assert.ok(p.read('site/.good-releases').startsWith(`${p.path('site/releases/1')}\n`), step);
  }
});

siteScenario('so does one that is interrupted at any step, and a second deploy meanwhile is refused', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  for (const step of STEPS) {
    await resetSite(site);
    p.write(`hold-${step}-web`, '');
    const run = p.start('run deploy');
    await p.appears('held');
    (await p.run('run deploy', 1)).says('is held');
    run.signal('SIGINT');
    await run.exits(130);
    assert.is(site.served(), `${BEFORE_THE_SWITCH.includes(step) ? 'old' : 'v1'} KEY=1 photo`, step);
    await p.shell('rm -f hold-* held');
    await p.run(STEPS.indexOf(step) % 2 ? 'run deploy --resume' : 'run deploy');
    assert.is(site.served(), 'v1 KEY=1 photo', step);
    assert.ok(p.read('site/.good-releases').startsWith(`${p.path('site/releases/1')}\n`), step);
  }
});

siteScenario('a folder that the site makes again while it is moved is set aside', async (p) => {
  const site = await Site.create(p);
  await resetSite(site);
  const busySite = 'case $1 in */1/storage) [ -e %DIR/made ] || { mkdir "$1" %DIR/made; echo late >"$1/log"; } ;; esac';
  p.program('mv', `${tool('mv')} "$@" || exit\n${busySite}`, 'tools');
  p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  (await p.run('run deploy')).says('storage.stray-');
  assert.equal([site.served(), p.read('site/releases/1/storage/app/photo')], ['v1 KEY=1 photo', 'photo']);
  (await p.shell('cat site/persistent/storage.stray-*/log')).says('late');
});

siteScenario('a release that a later deploy began to remove cannot be put live by a resume', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  p.write('fail-migrate-web', '');
  await p.run('run deploy', 9);
  await p.shell('rm fail-*');
  runAsRoot('sh', '-c', 'cd "$0"/* && mkdir cache && touch cache/of-root', p.path('site/releases'));
  await p.run('run deploy', 0, { env: { XDG_STATE_HOME: p.path('colleague') } });
  (await p.run('run deploy --resume', 1)).says('There is no release');
  assert.is(site.live(), 'v1');
});

siteScenario('two servers with their own folders switch together or not at all', async (p) => {
  const site = await Site.onTwoServers(p);
  addFaults(site);
  const both = () => ['site', 'site2'].map((folder) => [site.live(folder), site.liveRelease(folder)]);
  await p.run('run deploy');
  const first = both();
  assert.equal(first[0], first[1]);

  await site.commit('v2');
  for (const step of ['build', 'switch']) {
    p.write(`fail-${step}-second`, '');
    await p.run('run deploy', 9);
    assert.equal(both(), first, step);
    await p.shell('rm fail-*');
  }
  p.program('curl', `[ "$SCOTTY_HOST" != second ] && exec ${tool('curl')} "$@"`, 'tools');
  p.write('../second/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  (await p.run(`run deploy --health-url=file://${p.dir}/Scotty.sh`, 1)).says('check failed on web:second');
  assert.equal(both(), first);

  await p.run('run deploy');
  assert.equal(
    both().map(([version]) => version),
    ['v2', 'v2'],
  );
  await p.run('run rollback --yes');
  assert.equal(both(), first);
});

siteScenario('servers with different histories get one commit, and roll back together or not at all', async (p) => {
  const site = await Site.onTwoServers(p);
  await site.layOut(SELF_CONTAINED_SITE);
  await site.layOut(
    'release releases/7; data shared; ln -s ../../shared/{.env,storage} releases/7; ln -s releases/7 current',
    'site2',
  );
  const both = () => ['site', 'site2'].map((folder) => site.served(folder).replace(' KEY=1 photo', ''));
  addFaults(site);
  p.write('fail-clone-second', '');
  await p.run('run deploy', 9);
  await p.shell(`rm fail-*; cd repo; printf forced >version; ${GIT} commit -qa --amend -m forced`);
  await p.run('run deploy --resume');
  assert.equal(both(), ['v1', 'v1']);
  const shared = site.liveRelease();

  await p.run('run rollback --yes');
  assert.equal([both(), site.liveRelease('site2')], [['old', 'old'], '7']);
  site.edit('web=web,second', 'web=web');
  await p.run('run deploy');
  site.edit('web=web', 'web=web,second');
  await site.commit('v2');
  await p.run('run deploy');
  (await p.run('run rollback --yes', 1)).says('match failed on web:second', '--to');
  assert.equal(both(), ['v2', 'v2']);
  await p.run(`run rollback --yes --to=${shared}`);
  assert.equal(both(), ['v1', 'v1']);
});

siteScenario('--continue does not put a half-made release live, and a resume then makes it whole', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  await p.run('run deploy');
  for (const step of ['clone', 'migrate', 'check']) {
    const before = site.live();
    await site.commit(`after-${step}`);
    p.write(`fail-${step}-web`, '');
    await p.run('run deploy --continue', 9);
    assert.is(site.live(), before, step);
    await p.shell('rm fail-*');
    await p.run('run deploy --resume');
    assert.is(site.live(), `after-${step}`);
  }
});

siteScenario('`current` is never switched to a release that is not there', async (p) => {
  const site = await Site.create(p);
  site.edit(/^switch\(\) \{/m, (start) => p.fill(`${start} [ -e %DIR/go ] || { echo x >%DIR/held; sleep 60; }`));
  const run = p.start('run deploy');
  await p.appears('held');
  run.signal('SIGINT');
  await run.exits(130);
  p.write('go', '');
  await p.run('run deploy', 0, { env: { XDG_STATE_HOME: p.path('colleague') } });
  for (const line of ['run deploy --resume', 'run switch']) {
    (await p.run(line, 1)).says('There is no release');
    assert.is(site.live(), 'v1');
  }
});

siteScenario('a clone of a SUBFOLDER that failed half way can be resumed', async (p) => {
  const site = await Site.create(p, { files: { 'shop/version': 'shop' } });
  site.edit("SUBFOLDER=''", "SUBFOLDER='shop'");
  p.program('mv', `${tool('mv')} "$@" || exit\ncase $1 in *.all/shop) [ -e %DIR/go ] ;; esac`, 'tools');
  p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  await p.run('run deploy', 1);
  p.write('go', '');
  await p.run('run deploy --resume');
  assert.equal(site.versionsKept(), ['shop']);
});

test.run();
