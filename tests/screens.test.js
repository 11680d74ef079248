import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

/** The lines with every time as N. */
const linesOf = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => line.trimEnd().replace(/\d+\.\ds|\d\d:\d\d:\d\d/g, 'N'));

const DEPLOY = `
  # @servers web=web1,web2
  # @macro deploy rescue:revert build switch check finish
  # @task on:local hidden export:RELEASE
  build() { RELEASE=r2; }
  # @task on:web parallel hidden
  switch() { :; }
  # @task on:web parallel hidden timeout:1m
  check() { [ ! -e %DIR/broken ]; }
  # @task on:web parallel hidden
  finish() { :; }
  # @task on:web parallel hidden
  revert() { echo "Release r1 is live again."; }`;

scenario('a silent step takes one line, and nothing repeats it, in a log and on a terminal', async (p) => {
  p.file(DEPLOY);
  const expected = [
    'Running deploy on local, web (3 hosts)',
    '  web  web1, web2',
    '',
    '[1/4] build   local          ✓ N',
    '[2/4] switch  web (2 hosts)  ✓ N',
    '[3/4] check   web (2 hosts)  ✓ N',
    '[4/4] finish  web (2 hosts)  ✓ N',
    '',
    'Done in N at N',
  ];
  assert.equal(linesOf((await p.run('run deploy')).text), expected);
  const terminal = p.terminal('scotty run deploy', { columns: 80, rows: 24 });
  await terminal.exits(0);
  assert.equal(linesOf(terminal.screen()), [...expected, 'exit=0.']);
});

scenario('a log names a step as it starts, and ends that line after a long silence', async (p) => {
  p.file('# @servers web=web\n# @task\nslow() { until [ -e %DIR/go ]; do sleep 0.2; done; }');
  const run = p.start('run slow');
  await until(() => run.stdout.includes('[1/1] slow  web'));
  await until(() => run.stdout.endsWith('[1/1] slow  web\n'), undefined, 40);
  p.write('go', '');
  (await run.exits(0)).says(/web\n {2}✓ /);
});

scenario('the closing table has only the steps that have scrolled away', async (p) => {
  p.file('# @task\nloud() { seq 30; }\n# @task\nlouder() { seq 40; }\n# @task\ncalm() { :; }');
  assert.equal(linesOf((await p.run('run loud louder calm')).stdout).slice(-6), [
    '[3/3] calm    local  ✓ N',
    '',
    '  ✓ loud    ok     N',
    '  ✓ louder  ok     N',
    '',
    'Done in N at N',
  ]);
  (await p.run('run loud louder calm --summary')).never(/ ok /);
  (await p.run('run loud calm calm')).never(/ ok /);
  // There each step's result is folded away.
  (await p.run('run calm calm', 0, { env: { GITHUB_ACTIONS: 'true' } })).says(/calm +ok .*\n.*calm +ok /);
});

scenario('the ending says what the rescue did, also under --summary, and --json stays as it is', async (p) => {
  p.file(DEPLOY);
  p.write('broken', '');
  for (const flag of ['', '--summary']) {
    assert.equal(linesOf((await p.run(`run deploy ${flag}`, 1)).stderr).slice(-4), [
      'The rescue revert ran on web (2 hosts):',
      '  web:web1, web:web2 │ Release r1 is live again.',
      '',
      'To go on from the failure: scotty run deploy --resume',
    ]);
  }
  (await p.run('run deploy --summary --json', 1)).never('live again');
  p.file(DEPLOY.replace('echo "Release r1 is live again."', '[ $SCOTTY_HOST = web1 ] || { echo stuck >&2; false; }'));
  (await p.run('run deploy -q', 1)).says('The rescue revert failed:\n  web:web2 │ stuck\n');
  p.file(DEPLOY.replace('echo "Release r1 is live again."', ':'));
  (await p.run('run deploy -q', 1)).says('The rescue revert ran on web (2 hosts).\n');
});

scenario("a rescue's secrets stay masked in the ending", async (p) => {
  p.file(
    '# @secret KEY\nKEY=sesame-123\n# @task rescue:undo\nt() { false; }\n# @task\nundo() { echo "put $KEY back"; }',
  );
  (await p.run('run t -q', 1)).says('put *** back').never('sesame');
});

scenario('--summary keeps the warnings of hidden steps, and the last line of a hidden last step', async (p) => {
  const file = (hidden) => `
    # @servers web=web
    # @macro deploy build finish
    # @task ${hidden}
    build() { echo chatter; printf 'Warning: the disk is small.\\n  Buy another.\\nmore chatter\\n' >&2; }
    # @task ${hidden}
    finish() { echo chatter; echo Release r2 is live.; }`;
  p.file(file('hidden'));
  const run = await p.run('run deploy -q');
  run
    .says('│ Warning: the disk is small.\n  web │   Buy another.\n', '│ Release r2 is live.\nDone in')
    .never('chatter');
  assert.equal((await p.run('run deploy -q --json')).events('output'), []);
  assert.is((await p.run('run deploy')).text.split('is live').length, 2);
  p.file(file(''));
  (await p.run('run deploy -q')).never('│');
});

scenario('an interrupt never reads as a failure', async (p) => {
  const tasks = '# @task on:web parallel\nt() { echo begun; sleep 60; }\n# @task on:web\nnext() { :; }';
  p.file(`# @servers web=web1,web2\n# @macro roll batch:2 t next\n${tasks}`);
  for (const line of ['run t next', 'run roll', ['exec', '--on=web', '--', 'echo begun; sleep 60']]) {
    const run = p.start(line);
    await until(() => run.stdout.split('begun').length === 3);
    run.signal('SIGINT');
    (await run.exits(130)).says('0 ok, 2 interrupted', 'stopped: ').never(/fail|error|✗/i);
  }
  (await p.run('run t next --resume --pretend -q')).never('fail');
});

scenario('--pretend --summary prints the plan alone', async (p) => {
  p.write('dist/page', '');
  p.file(DEPLOY.replace('# @task on:web parallel hidden\n', '# @upload dist /srv/site/ delete\n  $&'));
  assert.equal(linesOf((await p.run('run deploy --pretend --summary')).text), [
    'Pretending to run deploy on local, web (3 hosts)',
    '  web  web1, web2',
    '',
    '[1/4] build   local',
    '[2/4] switch  web (2 hosts): web1, web2 · parallel',
    '  upload dist → /srv/site/ delete',
    '[3/4] check   web (2 hosts): web1, web2 · parallel · timeout:1m',
    '[4/4] finish  web (2 hosts): web1, web2 · parallel',
    '[rescue of deploy] revert  web (2 hosts): web1, web2 · parallel',
    '',
    'Nothing was run.',
  ]);
  assert.is((await p.run('run deploy --pretend --summary --json')).events('script').length, 9);
});

test.run();
