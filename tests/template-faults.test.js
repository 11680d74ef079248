import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { Site } from './support/site.js';
import { tool } from './support/tools.js';

const BEFORE_THE_SWITCH = ['clone', 'link', 'build', 'migrate', 'ready'];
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

scenario('a deploy that fails at any step leaves a whole release live, and the next one succeeds', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  await p.run('run deploy');
  for (const step of STEPS) {
    const before = site.live();
    await site.commit(`after-${step}`);
    p.write(`fail-${step}-web`, '');
    await p.run('run deploy', 9);
    assert.is(site.live(), ['keep', 'prune'].includes(step) ? `after-${step}` : before, step);
    await p.shell('rm fail-*');
    await p.run(STEPS.indexOf(step) % 2 ? 'run deploy' : 'run deploy --resume');
    assert.is(site.live(), `after-${step}`);
  }
});

scenario('so does one that is interrupted at any step, and a second deploy meanwhile is refused', async (p) => {
  const site = await Site.create(p);
  addFaults(site);
  await p.run('run deploy');
  for (const step of STEPS) {
    const before = site.live();
    await site.commit(`after-${step}`);
    p.write(`hold-${step}-web`, '');
    const run = p.start('run deploy');
    await p.appears('held');
    (await p.run('run deploy', 1)).says('is held');
    run.signal('SIGINT');
    await run.exits(130);
    assert.is(site.live(), BEFORE_THE_SWITCH.includes(step) ? before : `after-${step}`, step);
    await p.shell('rm hold-* held');
    await p.run('run deploy');
    assert.is(site.live(), `after-${step}`);
  }
});

scenario('two servers with their own folders switch together or not at all', async (p) => {
  // Both have the app at one path, which leads to the home of whichever server the task is on.
  const second = await p.addServer('second');
  p.configure(`Host second\n  Port ${second.port}\n  HostKeyAlias second`);
  const site = await Site.create(p, { host: 'web,second' });
  site.edit(/^APP_DIR=.*$/m, 'APP_DIR=site');
  site.edit(
    'live_release() {',
    () => 'place() { APP_DIR=~/site RELEASES=~/site/releases GOOD=~/site/.good-releases; }\nlive_release() {',
  );
  site.edit(/^(# @task .*\n[\w-]+\(\) \{\n)/gm, '$1place\n');
  addFaults(site);
  const both = () =>
    ['server', 'second'].map((name) => [site.live(`../${name}/home/site`), site.liveRelease(`../${name}/home/site`)]);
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

scenario('--continue does not put a half-made release live, and a resume then makes it whole', async (p) => {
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

test.run();
