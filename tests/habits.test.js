import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const FRUIT = `
  # @option stage=staging
  # @option branch=main
  # Polish the apples
  # @task on:local
  apple() { echo apple >> %TRACE; }
  # @task on:local
  berry() { echo "berry $BRANCH" >> %TRACE; }
  # @task on:local hidden
  secret-step() { echo hidden >> %TRACE; }`;

scenario('on a terminal, run with no name offers a list that typing narrows', async (p) => {
  p.file(FRUIT);
  const terminal = p.terminal('scotty run --branch=next', { env: { NO_COLOR: '1' } });
  await terminal.shows(/❯ apple +Polish the apples\n +berry/);
  assert.not.match(terminal.screen(), 'secret-step');
  terminal.keys('(', 'Enter');
  await terminal.shows('No matching');
  // At once, as from a paste or over a slow link.
  terminal.keys('BSpace', 'ber', 'Enter');
  await terminal.exits(0);
  p.traced('berry next');

  for (const [keys, code, ...trace] of [
    [['Down', 'Enter'], 0, 'berry main'],
    [['C-c'], 130],
    [['C-d'], 130],
    [['Escape'], 130],
  ]) {
    const another = p.terminal('scotty run');
    await another.shows('berry');
    another.keys(...keys);
    await another.exits(code);
    p.traced(...trace);
  }
});

scenario('where nobody can be asked, run with no name is refused', async (p) => {
  p.file(FRUIT);
  (await p.refuses('run', 'Name a task', 'apple, berry')).never('secret-step');
  for (const command of ['scotty run -n', 'scotty run --json', 'scotty run </dev/null'])
    await p.terminal(command).exits(1);
  p.traced();
});

scenario('a stage or a variable typed as a word gets the flag that was meant', async (p) => {
  p.file(FRUIT);
  await p.refuses('run apple production', 'Did you mean --stage=production?');
  await p.refuses('run production apple', 'Did you mean --stage=production?');
  await p.refuses('run apple BRANCH=next', 'Did you mean --branch=next?');
  await p.refuses('run apple bery', 'Did you mean berry?');
  p.blade("@servers(['local' => '127.0.0.1'])\n@task('deploy')\necho {{ $env }} {{ $branch }} >> %TRACE\n@endtask");
  await p.refuses('run deploy production --path=Envoy.blade.php', 'Did you mean --env=production?');
  await p.refuses('run deploy BRANCH=next --path=Envoy.blade.php', 'Did you mean --branch=next?');
});

scenario('a refused run prints JSON whatever its task is called', async (p) => {
  p.file(FRUIT);
  const [refusal] = (await p.run('run tasks --json', 1)).events();
  assert.equal([refusal.event, refusal.exitCode], ['run-end', 1]);
  assert.is((await p.run('tasks --json --nonsense', 1)).stdout, '');
});

scenario('a dry run that npm keeps for itself is refused, and an option that it keeps gets a warning', async (p) => {
  p.file(FRUIT);
  const scripts = { deploy: 'scotty run berry', ask: 'scotty exec --on=local -- "echo ran >> %TRACE"' };
  p.write('package.json', JSON.stringify({ scripts }));
  const npm = (words, code) =>
    p.spawn(['npm', 'run', ...words.split(' ')], { env: { npm_config_update_notifier: 'false' } }).exits(code);
  for (const flag of ['--pretend', '--dry-run']) {
    (await npm(`deploy ${flag}`, 1)).says(`npm kept ${flag}`, 'npm run deploy -- --pretend');
  }
  (await npm('ask --pretend', 1)).says('npm kept --pretend');
  (await npm('deploy -- --pretend', 0)).says('Nothing was run');
  p.traced();
  (await npm('deploy --branch=next', 0)).says('warning: npm kept --branch', 'npm run deploy -- --branch=next');
  (await npm('deploy -- --branch=next', 0)).never('npm kept');
  p.traced('berry main', 'berry next');
});

test.run();
