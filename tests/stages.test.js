import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const STAGES = `
  # @option stage=staging
  # @option tag=none
  # @servers web=$HOSTS
  # @macro deploy confirm="Deploy \${STAGE} for $5 or \\$TAG?" first second
  # @macro other third
  case $STAGE in staging) HOSTS=\${OTHER:-web1} ;; *) HOSTS=web2 ;; esac
  # @task
  first() { echo "first $SCOTTY_HOST" >> %TRACE; }
  # @task
  second() { [ -e %DIR/mended ]; echo "second $SCOTTY_HOST" >> %TRACE; }
  # @task
  third() { echo "$TAG"; }`;
const printedCommand = (run) => /scotty (run .*--resume.*)/.exec(run.stderr)[1];

scenario('staging and production each keep their failed run, and the printed command picks its own', async (p) => {
  p.file(STAGES);
  const staging = printedCommand(await p.run('run deploy --yes', 1));
  const production = printedCommand(await p.run('run deploy --yes --continue', 1, { env: { STAGE: 'production' } }));
  assert.is(production, 'run deploy --resume --stage=production --tag=none --continue');
  p.traced('first web1', 'first web2');
  await p.refuses('run deploy --resume --yes', 'any of 2 failed runs', 'on web1', 'on web2', '--stage=production');
  p.write('mended', '');
  await p.run(`${staging} --yes`);
  p.traced('second web1');
  await p.run('run deploy --yes');
  p.traced('first web1', 'second web1');
  await p.refuses(`${staging} --yes`, '--stage is not as it was');
  await p.run(`${production} --yes`);
  p.traced('second web2');
  assert.equal(readdirSync(p.path('../state/scotty')), []);
});

scenario('--resume says when it ignores an option in the environment', async (p) => {
  p.file(STAGES);
  await p.run('run deploy --yes', 1);
  (await p.run('run deploy --resume --yes', 1, { env: { STAGE: 'staging' } })).never('ignores');
  p.write('mended', '');
  (await p.run('run deploy --resume --yes', 0, { env: { STAGE: 'production' } })).says('ignores STAGE');
  p.traced('first web1', 'second web1');
});

scenario("--resume does not send another stage's secret to the failed run's servers", async (p) => {
  p.write('production.env', 'HOSTS=web1\nTOKEN=for-production\n');
  p.write('staging.env', 'HOSTS=web2\nTOKEN=for-staging\n');
  p.file(`
    # @dotenv $WHERE.env
    # @servers web=$HOSTS
    # @secret TOKEN
    # @task
    t() { [ -e %DIR/mended ]; echo "$SCOTTY_HOST $TOKEN" >> %TRACE; }`);
  await p.run('run t', 1, { env: { WHERE: 'production' } });
  p.write('mended', '');
  (await p.run('run t --resume', 1, { env: { WHERE: 'staging' } })).says("another stage's secrets");
  p.write('production.env', 'HOSTS=web1,web3\nTOKEN=renewed\n');
  await p.run('run t --resume', 0, { env: { WHERE: 'production' } });
  p.traced('web1 renewed');
});

scenario('runs that differ only by their environment are told apart by an id', async (p) => {
  p.file(STAGES);
  await p.run('run deploy --yes', 1);
  const second = printedCommand(await p.run('run deploy --yes', 1, { env: { OTHER: 'web3' } }));
  assert.match(second, /--resume-id=\w{8}$/);
  p.write('mended', '');
  p.takeTrace();
  await p.run(`${second} --yes`);
  await p.run('run deploy --resume --yes');
  p.traced('second web3', 'second web1');
});

scenario('a run drops a saved one only if they share a server by name and address', async (p) => {
  p.file('# @servers staging=web production=web\n# @task on:staging,production\nt() { [ $SCOTTY_SERVER = staging ]; }');
  await p.run('run t --only=production', 1);
  await p.run('run t --only=staging');
  (await p.run('run t --resume', 1)).says('t failed on production');
  p.file('# @servers production=web\n# @task\nt() { :; }');
  await p.run('run t');
  await p.refuses('run t --resume', 'no failed run');
});

scenario("a question has the file's variables filled in, and the header shows what the run uses", async (p) => {
  p.file(STAGES);
  await p.refuses('run deploy --stage=production', 'Deploy production for $5 or $TAG?');
  (await p.run('run first')).says(/web +web1\n +--stage +staging/).never('--tag');
  (await p.run('run other')).says(/--tag +none/);
  const [start] = (await p.run('run first --json')).events('run-start');
  assert.equal(
    start.options.map(({ name }) => name),
    ['stage', 'tag'],
  );
});

scenario('the header and the command to resume give no value that the file has replaced', async (p) => {
  p.file('# @option branch=main\nBRANCH=develop\n# @task\nt() { echo "on $BRANCH"; false; }');
  const run = await p.run('run t', 1, { env: { BRANCH: 'next' } });
  run.says(/--branch +develop +set by the file/, 'on develop', /--resume$/m);
  (await p.run('run t --resume', 1)).says(/stopped +\S+ ago/);
});

scenario('words after a task with args are its arguments, in both formats, and --resume keeps them', async (p) => {
  const body = `[ ! -e %DIR/broken ]; echo "$# $(printf '[%s]' "$@")" >> %TRACE`;
  p.file(
    `# @servers web=web\n# @macro both a artisan\n# @task args\nartisan() { ${body}; }\n# @task\na() { echo "a $#" >> %TRACE; }`,
  );
  p.blade(`@servers(['web' => 'web'])\n@task('artisan', ['args' => true])\n${body}\n@endtask`);
  for (const file of ['--path=Scotty.sh', '--conf=Envoy']) {
    await p.run(['run', file, 'artisan', 'a', '--', '--force', 'two words', '$(id)', '']);
    p.traced('5 [a][--force][two words][$(id)][]');
  }
  await p.refuses('run artisan migrate --force', 'put -- before them');
  await p.run('run a -- a');
  p.traced('a 0', 'a 0');
  p.write('broken', '');
  await p.run('run both 1.10', 1);
  p.traced('a 0');
  await p.shell('rm broken');
  await p.refuses('run both --resume other', 'arguments');
  await p.run('run both --resume');
  p.traced('1 [1.10]');
});

scenario('a hidden task or macro runs by name, and is listed only on request', async (p) => {
  p.file('# @macro inner hidden step\n# @task hidden\nstep() { echo ran >> %TRACE; }\n# @task\nshown() { :; }');
  p.blade(`
    @servers(['web' => 'web'])
    @story('inner', ['hidden' => true]) step @endstory
    @task('step', ['on' => ['web'], 'hidden' => true]) echo ran >> %TRACE @endtask
    @task('shown', ['hidden' => false]) true @endtask`);
  for (const file of ['--path=Scotty.sh', '--conf=Envoy']) {
    (await p.run(['tasks', file])).says('shown').never('inner', 'step');
    for (const flag of ['--all', '--json']) (await p.run(['tasks', file, flag])).says('inner', 'step');
    assert.is((await p.run(['completion', 'words', '--', 'run', file, ''])).stdout, 'shown\n');
    await p.run(['run', 'inner', file]);
    p.traced('ran');
  }
});

scenario('delay: waits before a retry, and Ctrl+C ends the wait with no further try', async (p) => {
  p.file(
    '# @task retry:1 delay:1h\nt() { echo tried >> %TRACE; false; }\n# @task retry:2 delay:0.1\nu() { echo tried >> %TRACE; false; }',
  );
  const terminal = p.terminal('scotty run t');
  await terminal.shows('trying again in 1h');
  terminal.keys('C-c');
  await terminal.exits(130);
  p.traced('tried');
  await p.run('run u', 1);
  p.traced('tried', 'tried', 'tried');
});

scenario('a slip in a new annotation is caught, and a comment that only starts like one is not', async (p) => {
  const below = '\n# @task\nt() { :; }';
  for (const [line, meant] of [
    ['@prelud', 'prelude'],
    ['@preludes on:web', 'prelude'],
    ['@dotnev .env optional', 'dotenv'],
    ['@downlaod /tmp/a.sql dumps/a.sql', 'download'],
  ]) {
    p.file(`# ${line}${below}`);
    await p.refuses('run t', `Did you mean @${meant}?`);
  }
  for (const line of [
    '@preload',
    '@download the assets from the CDN first',
    '@preclude',
    '@downloads are kept in /srv for a week.',
    '@downloaded from example.com',
    '@dotenvx run',
  ]) {
    p.file(`# ${line}${below}`);
    await p.run('run t');
  }
  p.file(`# @prelude on:wbe\nstart() { :; }\n# @servers web=web${below}`);
  await p.refuses('run t', 'Did you mean web?');
});

scenario('a secret that a server has built into an export is not saved', async (p) => {
  p.file(`
    # @servers web=web other=$UNSET
    # @secret TOKEN
    # @prelude on:web,other
    load() { TOKEN=$(echo hunter)2222; }
    # @task on:web export:URL
    make() { URL=https://$TOKEN@example.com; }
    # @task on:local
    use() { echo "$URL"; false; }`);
  (await p.run('run make use', 1)).says('https://***@', 'cannot be resumed').never('hunter2222');
  assert.not.ok(p.has('../state/scotty'));
});

scenario('--pretend prints variables and helpers once, and --json keeps whole scripts', async (p) => {
  p.file(
    '# @servers web=web1,web2\nWORD=shared-word\nsay() { echo "a helper"; }\n# @prelude\np() { cd /srv; }\n# @task args\nt() { say; }',
  );
  const { stdout } = await p.run('run t --pretend -- $(id)');
  assert.match(stdout, "cd /srv;\n\nset -- '$(id)'\n\nsay;");
  assert.equal(stdout.match(/shared-word|a helper/g), ['shared-word', 'a helper']);
  const scripts = (await p.run('run t --pretend --json')).events('script');
  assert.is(scripts.filter(({ script }) => script.includes('shared-word') && script.includes('a helper')).length, 2);
});

test.run();
