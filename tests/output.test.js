import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const task = (body) => `# @servers web=web\n# @task on:web\nt() {\n${body}\n}\n`;
const linesOf = (run) =>
  run.stdout
    .split('\n')
    .filter((line) => line.includes('│'))
    .map((line) => line.replace(/^.*?│ /, ''));

scenario('output is labelled and otherwise kept as written', async (p) => {
  p.file(
    task(String.raw`printf 'a\n\n  b  \n\342\202'; sleep 0.2; printf '\254 <fg=red>\033[31mred\n\037 no newline'`),
  );
  const run = await p.run('run t');
  assert.equal(linesOf(run), ['a', '', '  b  ', '€ <fg=red>\x1b[31mred', '\x1f no newline']);
  run.says('  web │ a\n');
  p.file(task(String.raw`printf 'caf\351\n' >&2`));
  await p.shell(String.raw`scotty run t | LC_ALL=C grep -q $'caf\351$'`);
});

scenario('output arrives while the task is still running', async (p) => {
  p.file(task('echo early; until [ -e %DIR/go ]; do sleep 0.05; done'));
  const run = p.start('run t');
  await until(() => run.stdout.includes('early'));
  p.write('go', '');
  await run.exits(0);
});

scenario('the last lines of a task that logs through tee are its own', async (p) => {
  p.file(task('exec > >(tee %DIR/log) 2>&1\necho last words'));
  (await p.run('run t')).says('│ last words');
});

scenario('lines of different hosts never mix', async (p) => {
  p.file(
    '# @servers web=web1,web2,web3\n# @task on:web parallel\nt() { for i in {1..300}; do printf $SCOTTY_HOST; printf "%03000d" $i; echo $SCOTTY_HOST; done; }',
  );
  const lines = (await p.shell('scotty run t 2>&1 | { sleep 1; cat; }')).stdout
    .split('\n')
    .filter((line) => line.includes('│'));
  assert.is(lines.length, 900);
  for (const line of lines) assert.match(line, /^ {2}web:(web\d) │ \1\d{3000}\1$/);
});

scenario('an overlong line is split between characters, and none of it is lost', async (p) => {
  p.file(task("yes € | head -n 200000 | tr -d '\\n'"));
  const lines = linesOf(await p.run('run t'));
  assert.ok(lines.length > 1);
  assert.is(lines.join(''), '€'.repeat(200_000));
});

scenario('--summary hides a task unless it fails, and then shows its tail', async (p) => {
  p.file('# @task\ngood() { echo quiet-$((1 + 1)); }\n# @task\nbad() { seq 100000; false; }');
  const run = await p.run('run good bad --summary', 1);
  run.never('quiet-2', '│ 50000\n').says('left out', '│ 99999\n  local │ 100000\n');
});

scenario('the run finishes when its reader leaves, and fails when its output cannot be stored', async (p) => {
  p.file(`${task('seq 300000')}# @task on:web\nlast() { echo last >> %TRACE; }`);
  await p.shell('set -o pipefail; scotty run t last 2>&1 | head -1');
  (await p.shell('scotty run last >/dev/full', 1)).says('could not be written');
  p.traced('last', 'last');
});

scenario('piped output has no escape codes unless they are forced', async (p) => {
  p.file(task('echo plain; false'));
  (await p.run('run t', 1, { env: { CI: 'true' } })).never('\x1b');
  (await p.run('run t', 1, { env: { FORCE_COLOR: '1' } })).says('\x1b[').never('\x1b[J');
  (await p.run('run t --ansi', 1)).says('\x1b[');
  (await p.run('run t --no-ansi', 1, { env: { FORCE_COLOR: '1' } })).never('\x1b');
});

scenario('the header gives each option and its source, and each step its result', async (p) => {
  p.file(
    '# @servers web=web\n# @option a=1\n# @option b=2\n# @option c=3\n# @task emoji:🚀\ngood() { : $C; }\n# @task\nbad() { false; }',
  );
  const run = await p.run('run good bad good --a=x', 1, { env: { B: 'y' } });
  run.says(
    'Running good bad good on web',
    /--a +x +command line/,
    /--b +y +environment/,
    /--c +3 +default/,
    '[1/3] 🚀 good  web',
  );
  run.says(/good +web +✓ \d.*\n.* bad +web +✗ \d.*\n\n +- skipped: good\n\nFailed after [\d.]+s at \d\d:\d\d:\d\d/);
});

scenario(
  "under GitHub Actions tasks are groups, failures are annotations, and a task's text is no command",
  async (p) => {
    p.file(
      `echo '::warning::top'\n${task(String.raw`printf '::set-output name=a::b\n  ::error::x\nbar\r::add-mask::y\n##[error]z\n' >&2; false`)}`,
    );
    const env = { GITHUB_ACTIONS: 'true' };
    const commands = ({ text }) => text.split(/[\r\n]/).filter((line) => /^\s*::|##\[/.test(line));
    assert.equal(commands(await p.run('run t', 1, { env })), [
      '::group::[1/1] t  web',
      '::endgroup::',
      '::error file=Scotty.sh,line=5::t failed on web with exit code 1',
    ]);
    const json = await p.run('run t --json', 1, { env });
    assert.equal(commands(json), []);
    assert.is(json.events('output').at(-1).text, '##[error]z');
    p.file(task('cat <<E\n::error::in a script\nE'));
    assert.equal(commands(await p.run('run t --pretend', 0, { env })), ['::group::[1/1] t  web', '::endgroup::']);
  },
);

scenario('--json prints the events and nothing else on stdout', async (p) => {
  p.file(`echo top\n# @macro all t t\n${task('echo out; echo err >&2; exit 3')}# @error\nh() { echo hook; }`);
  const run = await p.run('run all --json', 3);
  const events = run.events();
  assert.equal(
    events.map(({ event }) => event),
    ['run-start', 'task-start', 'output', 'output', 'host-end', 'task-end', 'task-end', 'output', 'run-end'],
  );
  assert.equal(events[1].hosts, ['web']);
  const fromStderr = events.find(({ stream }) => stream === 'stderr');
  assert.equal(fromStderr, { event: 'output', task: 't', server: 'web', host: 'web', stream: 'stderr', text: 'err' });
  assert.equal(
    run.events('task-end').map(({ status, exitCode }) => [status, exitCode]),
    [
      ['failed', 3],
      ['skipped', null],
    ],
  );
  assert.type(events[5].durationMs, 'number');
  assert.is(events[7].hook, 'error');
  const { exitCode, failures, resume } = events.at(-1);
  assert.equal([exitCode, failures[0].line, failures[0].command, resume], [3, 6, 'exit 3', 'scotty run all --resume']);

  assert.is((await p.run('run t --json --pretend')).events('task-start')[0].body, 'echo out; echo err >&2; exit 3');
  const [refusal, more] = (await p.run('run nope --json', 1)).events();
  assert.equal([refusal.event, refusal.exitCode, more], ['run-end', 1, undefined]);
});

test.run();
