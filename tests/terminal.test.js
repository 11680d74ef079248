import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const WAIT = 'wait_for() { until [ -e "%DIR/$1" ] || [ ! -d %DIR ]; do sleep 0.05; done; }\n';
const count = (text, part) => text.split(part).length - 1;

scenario('the footer shows the command that is running, and leaves no trace', async (p) => {
  p.file(
    '# @servers web=web\n# @task on:web emoji:🚀\nt() {\n  for i in {1..5000}; do :; done\n  printf "\\033[31mred\\nstill\\033[0m\\n\\033[2J"; echo\n  cat %DIR/pipe\n}',
  );
  await p.shell('mkfifo pipe');
  const terminal = p.terminal('scotty run t');
  await terminal.shows(/[⠋-⠿] t +[\d.]+s +cat \S+pipe +\(p to pause/);
  await p.shell('echo through > pipe');
  await terminal.exits(0);
  const lines = terminal
    .screen()
    .split('\n')
    .map((line) => line.trimEnd().replace(/[\d.]+s|\d\d:\d\d:\d\d/g, 'N'));
  assert.equal(lines.slice(0, 11), [
    'Running t on web',
    '',
    '[1/1] 🚀 t  web',
    '  web │ red',
    '  web │ still',
    '  web │',
    '  web │ through',
    '  ✓ N',
    '',
    'Done in N at N',
    'exit=0.',
  ]);
  assert.match(terminal.screen('-e'), /\x1b\[31mstill/);
});

scenario('a progress bar is redrawn in place', async (p) => {
  p.file(
    `${WAIT}# @servers web=web\n# @task\nt() { printf '10%%\\r'; wait_for a; printf '60%%\\r'; wait_for b; printf '100%%\\r\\n'; }`,
  );
  const terminal = p.terminal('scotty run t');
  await terminal.shows('│ 10%');
  p.write('a', '');
  await terminal.shows('│ 60%');
  p.write('b', '');
  await terminal.exits(0);
  assert.equal(terminal.screen().match(/\d+%/g), ['100%']);
});

scenario('parallel hosts have their own progress, at 60 columns and through a resize', async (p) => {
  const hosts = Array.from({ length: 12 }, (_, index) => `web${index}`);
  p.file(
    `${WAIT}# @servers web=${hosts}\n# @task parallel\nt() { [ $SCOTTY_HOST = web0 ] || sh -c 'until [ -e %DIR/go ]; do sleep 0.3; done' 日本語${'x'.repeat(100)}; }`,
  );
  const terminal = p.terminal('scotty run t', { columns: 120 });
  await terminal.shows(/and 5 more\n.*1\/12 hosts/);
  terminal.resize(60, 20);
  await terminal.shows('and 6 more');
  p.write('go', '');
  await terminal.exits(0);
  assert.not.match(terminal.screen(), /p to pause|until|\/12/, terminal.screen());
  assert.is(count(terminal.screen(), '[1/1] t'), 1);
});

scenario('p pauses after the current task, Enter goes on, and Ctrl+C leaves a pause', async (p) => {
  for (const on of ['web', 'local']) {
    p.file(
      `${WAIT}# @servers web=web\n# @task on:${on}\na() { echo begun; wait_for ${on}; echo a >> %TRACE; }\n# @task\nb() { echo b >> %TRACE; }`,
    );
    const terminal = p.terminal('scotty run a b');
    await terminal.shows('begun');
    terminal.keys('p');
    await terminal.shows(on === 'web' ? 'will pause' : /^p/m);
    p.write(on, '');
    await terminal.shows('Paused');
    await sleep(300);
    p.traced('a');
    terminal.keys(on === 'web' ? 'Enter' : 'C-c');
    await terminal.exits(on === 'web' ? 0 : 130);
    p.traced(...(on === 'web' ? ['b'] : []));
  }
});

scenario('the top level, a local task and a hook can each ask on the terminal', async (p) => {
  p.file(`
    read -rp "Top: " TOP
    # @task
    t() { printf 'Long question\\nPhrase: ' > /dev/tty; read -rs word < /dev/tty; echo "$TOP $word" >> %TRACE; }
    # @task
    next() { :; }
    # @success
    h() { read -rp "Hook: " word < /dev/tty; echo "$word" >> %TRACE; }`);
  for (const env of [{}, { NO_COLOR: '1' }]) {
    const terminal = p.terminal('scotty run t next', { env });
    for (const question of ['Top:', 'Phrase:', 'Hook:']) {
      await terminal.shows(question);
      await sleep(300);
      assert.match(terminal.screen(), question);
      terminal.keys('p', 'Enter');
    }
    await terminal.exits(0);
    assert.match(terminal.screen(), 'Long question');
    p.traced('p p', 'p');
  }
});

scenario('a confirmation takes yes, no, Enter alone or Ctrl+C', async (p) => {
  p.file('# @task confirm="Wipe it?"\nt() { echo ran >> %TRACE; }');
  for (const [keys, code] of [
    [['yes', 'Enter'], 0],
    [['n', 'Enter'], 1],
    [['Enter'], 1],
    [['C-c'], 130],
    [['C-d'], 130],
  ]) {
    const terminal = p.terminal('scotty run t');
    await terminal.shows(/Wipe it\? \(y\/N\) . *$/m);
    for (const key of keys) terminal.keys(key);
    await terminal.exits(code);
    p.traced(...(code === 0 ? ['ran'] : []));
  }
});

scenario('with NO_COLOR a terminal gets no escape codes', async (p) => {
  p.file('# @task\nt() { echo hello; false; }');
  const terminal = p.terminal('read -r; scotty run t', { env: { NO_COLOR: '1' } });
  terminal.tmux('pipe-pane', `cat > ${p.path('bytes')}`);
  terminal.keys('Enter');
  await terminal.exits(1);
  await until(() => p.read('bytes').includes('exit=1'));
  assert.not.match(p.read('bytes'), '\x1b');
});

scenario('a crash restores the terminal and shows no stack', async (p) => {
  p.write('crash.cjs', "process.on('SIGUSR2', () => { throw new Error('boom'); });");
  p.file(`${WAIT}# @servers web=web\n# @task\nt() { echo begun; wait_for go; }`);
  const terminal = p.terminal('echo $$ > shell; scotty run t', {
    env: { NODE_OPTIONS: `--require ${p.path('crash.cjs')}` },
  });
  await terminal.shows('begun');
  await p.shell('kill -USR2 $(pgrep -P "$(cat shell)")');
  await terminal.exits(1);
  p.write('go', '');
  assert.match(terminal.screen(), 'stopped unexpectedly: boom');
  assert.not.match(terminal.screen(), /crash\.cjs|p to pause/);
});

scenario('with SCOTTY_DEBUG a crash shows its stack, on a line of its own', async (p) => {
  p.write('crash.cjs', "process.on('SIGUSR2', () => { throw new Error('boom', { cause: new Error('fuse') }); });");
  p.file(`${WAIT}# @servers web=web\n# @task\nt() { wait_for go; }`);
  const run = p.start('run t', { env: { NODE_OPTIONS: `--require ${p.path('crash.cjs')}`, SCOTTY_DEBUG: '1' } });
  await until(() => run.stdout.includes('[1/1]'));
  run.child.kill('SIGUSR2');
  await until(() => run.code === 1);
  p.write('go', '');
  run.says(/^error: Scotty stopped unexpectedly: boom\nError: boom\n +at .*crash\.cjs:1:/m, 'Caused by: Error: fuse');
  (await p.run('run nope', 1, { env: { SCOTTY_DEBUG: '1' } })).never(' at ');
});

scenario('with SCOTTY_DEBUG a stack names the files and lines of lib/', async (p) => {
  p.write('crash.cjs', "Date.prototype.toTimeString = () => { throw new Error('boom'); };");
  p.file('# @task\nt() { :; }');
  const env = { NODE_OPTIONS: `--require ${p.path('crash.cjs')}` };
  await p.shell('SCOTTY_DEBUG=1 scotty run t 2>stack', 1, { env });
  const [, file, line] = /([^\s(]*\/lib\/\S+\.ts):(\d+)/.exec(p.read('stack'));
  assert.match(readFileSync(file, 'utf8').split('\n')[line - 1], 'toTimeString');
});

scenario('a tty task has the terminal, one host at a time, and keeps its other attributes', async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @secret TOKEN
    TOKEN=on-no-command-line
    # @task on:web,local tty parallel lock:x export:WORD
    ask() { ps -eww -o args > %DIR/ps; read -rsp "$TOKEN $SCOTTY_HOST? " WORD; stty size >> %TRACE; }
    # @task on:web
    use() { echo "$WORD" >> %TRACE; }
    # @task on:web tty
    fails() {
        exit 255
    }
    # @task on:web tty timeout:1s
    slow() { sleep 60; }
    # @task on:web tty retry:2
    waits() { echo waiting; sleep 60; }`);
  await p.refuses('run use ask', 'needs a terminal', 'Scotty.sh:4');
  const terminal = p.terminal('scotty run ask use fails');
  for (const host of ['web1', 'web2', 'local']) {
    await terminal.shows(`*** ${host}?`);
    terminal.keys(`pass-${host}`, 'Enter');
  }
  await terminal.exits(255);
  p.traced('30 100', '30 100', '30 100', 'pass-web1', 'pass-web2');
  assert.match(terminal.screen(), 'exit code 255\n  Scotty.sh:10');
  assert.not.match(terminal.screen() + p.read('ps'), /on-no-command-line|pass-web/);

  await p.terminal('scotty run slow').exits(124);
  const interrupted = p.terminal('scotty run waits');
  await interrupted.shows('waiting');
  interrupted.keys('C-c');
  await interrupted.exits(130);
});

test.run();
