import { randomBytes } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { GIT, SELF_CONTAINED_SITE, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

const BEFORE_THE_SWITCH = ['prepare', 'resolve', 'clone', 'link', 'build', 'migrate', 'ready'];
const STEPS = [...BEFORE_THE_SWITCH, 'switch', 'reload', 'check', 'keep', 'prune'];

/** Makes each step, once its own work is done, obey a file: `fail-STEP-HOST` or `hold-STEP-HOST`. */
async function addFaults(site) {
  await site.useCopyOf('releases');
  const fault =
    'at=%DIR/*-$SCOTTY_TASK-$SCOTTY_HOST; case $(echo $at) in */fail-*) exit 9 ;; */hold-*) echo x > %DIR/held; sleep 60 ;; esac';
  for (const step of STEPS) {
    site.edit(
      new RegExp(`^${step}\\(\\) \\{(\\n.*?\\n)\\}`, 'ms'),
      (_, body) => `${step}() {\nwork() {${body}}\nwork\n${site.p.fill(fault)}\n}`,
      'own.sh',
    );
  }
}

/** Starts again from a live site that the recipe has never seen. */
async function resetSite(site) {
  await site.p.shell('rm -rf site');
  await site.layOut(SELF_CONTAINED_SITE);
}

siteScenario('a first deploy that fails at any step leaves a whole site live, and the next one succeeds', async (p) => {
  const site = await Site.create(p);
  await addFaults(site);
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
  await addFaults(site);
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
  site.serverPrograms({ mv: `${tool('mv')} "$@" || exit\n${busySite}` });
  (await p.run('run deploy')).says('storage.stray-');
  assert.equal([site.served(), p.read('site/releases/1/storage/app/photo')], ['v1 KEY=1 photo', 'photo']);
  (await p.shell('cat site/persistent/storage.stray-*/log')).says('late');
});

siteScenario('a release that a later deploy began to remove cannot be put live by a resume', async (p) => {
  const site = await Site.create(p);
  await addFaults(site);
  p.write('fail-migrate-web', '');
  await p.run('run deploy', 9);
  await p.shell('rm fail-*');
  runAsRoot('sh', '-c', 'cd "$0"/* && mkdir cache && touch cache/of-root', p.path('site/releases'));
  await p.run('run deploy', 0, { env: { XDG_STATE_HOME: p.path('colleague') } });
  (await p.run('run deploy --resume', 75)).says('cannot go on');
  assert.is(site.live(), 'v1');
});

siteScenario('two servers with their own folders switch together or not at all', async (p) => {
  const site = await Site.onTwoServers(p);
  await addFaults(site);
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
  await addFaults(site);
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
  await addFaults(site);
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
  site.add('# @task on:web before:switch\nhold() { [ -e %DIR/go ] || { echo x >%DIR/held; sleep 60; }; }');
  const run = p.start('run deploy');
  await p.appears('held');
  run.signal('SIGINT');
  await run.exits(130);
  p.write('go', '');
  await p.shell('rm -r site/releases/*');
  for (const line of ['run deploy --resume', 'run switch']) {
    (await p.run(line, 1)).says('There is no release');
    await p.shell('[ ! -L site/current ]');
  }
});

siteScenario('a clone of a SUBFOLDER that failed half way can be resumed', async (p) => {
  const site = await Site.create(p, { files: { 'shop/version': 'shop' } });
  site.edit("SUBFOLDER=''", "SUBFOLDER='shop'");
  site.serverPrograms({ mv: `${tool('mv')} "$@" || exit\ncase $1 in *.all/shop) [ -e %DIR/go ] ;; esac` });
  await p.run('run deploy', 1);
  p.write('go', '');
  await p.run('run deploy --resume');
  assert.equal(site.versionsKept(), ['shop']);
});

siteScenario(
  '--resume refuses, before any step of its own or ours, once somebody has deployed or rolled back',
  async (p) => {
    const site = await Site.create(p);
    site.writeOldTemplate(2);
    site.add('# @task on:web after:build\nwarm() { [ -e %DIR/go ]; echo warm >> %TRACE; }');
    const asColleague = (line) => p.run(line, 0, { env: { XDG_STATE_HOME: p.path('colleague') } });
    for (const line of [
      'run deploy',
      'run deploy --path=old.sh',
      'run rollback --yes',
      'run rollback --yes --path=old.sh',
    ]) {
      await site.commit(`mine-${line.length}`);
      await p.shell('rm -f go');
      await p.run('run deploy', 1);
      p.write('go', '');
      await site.commit(`theirs-${line.length}`);
      await asColleague(line);
      const live = site.liveRelease();
      p.takeTrace();
      (await p.run('run deploy --resume', 75)).says('cannot go on', `Release ${live} is live`).never('still live');
      assert.is(site.liveRelease(), live, line);
      p.traced();
      await asColleague('run deploy');
    }
  },
);

siteScenario('hosts that share one app folder are refused before anything changes', async (p) => {
  const site = await Site.create(p, { host: 'web1,web2,web3' });
  await resetSite(site);
  (await p.run('run deploy', 1)).says(/shares \S+ with web\d/);
  assert.equal([site.served(), site.versionsKept(), p.has('site/persistent')], ['old KEY=1 photo', ['old'], false]);
});

siteScenario(
  'failed releases do not fill the disk for good, and a full disk stops no rollback or pruning',
  async (p) => {
    const site = await Site.create(p, { files: { blob: randomBytes(1_000_000) } });
    const onServer = async (script) => (await p.run(['exec', '--', script])).stdout;
    await onServer('mkdir "$APP_DIR"; sudo mount -t tmpfs -o size=7m,uid=$(id -u) none "$APP_DIR"');
    await p.run('run deploy');
    site.add('MIGRATE_COMMAND=false');
    for (const _ of [1, 2, 3]) (await p.run('run deploy', 1)).says('migrate failed', /release \S+ is still live/);
    site.add('MIGRATE_COMMAND=true\nKEEP=2');
    await site.commit('v2');
    await p.run('run deploy');

    await onServer('cat /dev/zero >"$CURRENT/storage/log" 2>/dev/null || true');
    await p.run('run rollback --yes');
    site.add('KEEP=1');
    await p.run('run prune');
    assert.is(await onServer('cat "$APP_DIR"/releases/*/version "$CURRENT/version"'), 'v1v1');
  },
);

siteScenario(
  "after a failure, the ending says which release is live; --continue holds for the file's other tasks",
  async (p) => {
    const site = await Site.create(p);
    site.add('# @task on:web\nfirst() { false; }\n# @task on:web\nsecond() { echo second >> %TRACE; }');
    await p.run('run deploy');
    const good = site.liveRelease();
    (await p.run(`run deploy --summary --health-url=file://${p.dir}/missing`, 37)).says(
      `Release ${good} is live again.`,
    );
    (await p.run('run deploy --summary --branch=none', 1)).says(`release ${good} is still live.`);
    await p.run('run first second --continue', 1);
    p.traced('second');
  },
);

siteScenario(
  'a release that stayed live after a late failure is a rollback target; a stale rollback is not resumed',
  async (p) => {
    const site = await Site.create(p);
    site.add('# @task on:web after:go-live,choose\ntell() { [ ! -e %DIR/fail ]; }');
    const deploy = async (version, code, env) => {
      await site.commit(version);
      await p.run('run deploy', code, { env });
    };
    await deploy('first', 0);
    p.write('fail', '');
    await deploy('second', 1);
    await p.run('run rollback --yes', 1);
    await p.shell('rm fail');
    await deploy('third', 0, { XDG_STATE_HOME: p.path('colleague') });
    await p.run('run rollback --yes --resume', 75);
    assert.is(site.live(), 'third');
    await p.run('run rollback --yes');
    assert.is(site.live(), 'second');
  },
);

test.run();
