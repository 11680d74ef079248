import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

const onBoth = (body, more = '') =>
  `# @servers web=web\n# @task on:web\nthere() {\n${body}\n}\n# @task on:local\nhere() {\n${body}\n}\n${more}`;

scenario('each task has a fresh bash with set -e, no pipefail and an empty stdin', async (p) => {
  p.file(`
    # @servers web=web
    # @macro all spoil check spoil check
    # @task on:web
    spoil() { cd /etc; export LEFT=over; umask 077; set -o pipefail; echo $$ > %DIR/pid; exec >/dev/null 2>&1 9>/dev/null; exit 0; }
    # @task on:web
    check() {
        [ "$PWD" != /etc ] && [ "$(umask)" != 0077 ] && [ $$ != "$(cat %DIR/pid)" ] || exit 9
        yes | head -1 >/dev/null
        echo "\${LEFT:-clean} $# [$(cat)]" >> %TRACE
        echo still printing
    }`);
  (await p.run('run all', 0, { input: 'ours\n' })).says('still printing');
  p.traced('clean 0 []', 'clean 0 []');
});

scenario('tasks start with default signals', async (p) => {
  p.file(
    onBoth(
      `sh -c 'kill -HUP $$; echo ignored >> %TRACE' || :\nsh -c 'kill -TERM $$; echo ignored >> %TRACE' || :\nsh -c 'kill -PIPE $$; echo ignored >> %TRACE' || :\necho end >> %TRACE`,
    ),
  );
  await p.run('run there here');
  p.traced('end', 'end');
  p.file(onBoth(`trap 'echo trapped >> %TRACE' INT\nkill -INT $$`));
  await p.run('run there here');
  await p.terminal('scotty run here').exits(0);
  p.traced('trapped', 'trapped', 'trapped');
});

scenario('the report names the command that failed, and its line', async (p) => {
  const cases = [
    ['sh -c "exit 3"', 3],
    ['exit 7', 7],
    [': "${MISSING:?}"', undefined],
    ['echo $((1 / 0))', 1],
    ['test "$(echo a)" = "$(echo b)"', 1],
    ['VALUE=$(exit 4)', 4],
    ['true | false', 1],
    ['( cd /; exit 6 )', 6],
    ['ls \\\n  /no/such/path', 2],
    ['kill -KILL $$', 137],
    ['kill 0', 143],
    ['trap "cleanup" EXIT; exit 5', 5],
    ['for i in {1..3000}; do [ $i != 2500 ] || exit 9; done', 9],
    ['for i in {1..3000}; do :; done; trap "" EXIT; false', 1],
    ['source %DIR/sourced.sh', 1],
    ['set -u; false', 1],
    ['while read -r line; do :; done < /missing', 1],
    ['while read -r line; do\n  :\n  done < /missing', 1],
    ['bash\n  false', 1],
    ['sh -c "true\n  exit 4"', 4],
    ['(\n  true; sleep 0.1; true\n  ) & sh -c "sleep 0.4; exit 3"', 3, 10],
  ];
  p.write('sourced.sh', `${'\n'.repeat(80)}${':\n'.repeat(40)}false\n`);
  for (const [command, code, line = 8] of cases) {
    p.file(
      `# @servers web=web\nLONG="a\nb"\ncleanup() { true; }\n# @task on:web\nt() {\n  true\n  ${command}\n  echo past >> %TRACE\n}`,
    );
    const run = await p.start('run t').exits(code);
    assert.not.equal(run.code, 0, command);
    run.says('t failed on web', `Scotty.sh:${line}\n`);
    p.traced();
  }
});

scenario('a last test that fails, and a failure in a helper, are placed too', async (p) => {
  p.file(
    'check() {\n  true\n  grep -q x /dev/null\n}\n# @task\na() {\n  check\n}\n# @task\nb() {\n  true\n  [ -e missing ] && echo no\n}',
  );
  (await p.run('run a', 1)).says('Scotty.sh:3', 'grep -q x');
  (await p.run('run b', 1)).says('Scotty.sh:12', '[ -e missing ]');
});

scenario('an exit in a helper names the call that led to it, and no other', async (p) => {
  p.file(`
    die() { echo "$1"; exit 4; }
    check() { fine; exit 5; }
    fine() { :; }
    # @task
    dies() {
        true || die first
        false || die second
    }
    # @task
    checks() { check; }`);
  (await p.run('run dies', 4)).says('Scotty.sh:1', 'Called from line 7 of Scotty.sh: die second');
  (await p.run('run checks', 5)).says('Scotty.sh:2').never('Called from');
});

scenario("127 explains the PATH, and bash's own message names the file's line", async (p) => {
  p.file(onBoth('  no-such-tool'));
  (await p.run('run there', 127)).says('shorter PATH', 'Scotty.sh: line 4: no-such-tool: command not found');
});

scenario('tracing changes nothing that a task can see', async (p) => {
  p.file(`
    status() { echo "helper $?" >> %TRACE; }
    # @task
    t() {
        mkdir -p a/b && cd "$_"; echo "\${PWD##*/}" >> %TRACE
        false | true; echo "\${PIPESTATUS[*]}" >> %TRACE
        false || status
        [[ abc =~ b(.) ]]; echo "\${BASH_REMATCH[1]}" >> %TRACE
        for i in {1..2000}; do [ $i = 0 ] && echo never; done; echo "loop $?" >> %TRACE
        { for i in 1; do :; done }
        { echo captured; } > both 2>&1; cat both >> %TRACE
        bash -c "$(declare -f status); status"
        trap 'echo rollback >> %TRACE' ERR
        set -x
        X=$(false)
    }
    # @task
    returns() { trap 'echo returned >> %TRACE; trap - RETURN' RETURN; status; echo last >> %TRACE; }
    # @task
    globs() {
        shopt -s extglob
        echo Scotty.!(txt) >> %TRACE
    }`);
  (await p.run('run returns globs t', 1)).says('+ X=').never('__scotty');
  p.traced(
    'helper 0',
    'last',
    'returned',
    'Scotty.sh',
    'b',
    '1 0',
    'helper 1',
    'c',
    'loop 1',
    'captured',
    'helper 0',
    'rollback',
  );
});

scenario('a loop does not flood the link', async (p) => {
  p.file('# @servers web=far\n# @task on:web\nt() { for ((i = 0; i < 100000; i++)); do x=$i; done; }');
  await p.run('run t');
  assert.ok(p.relay.bytes < 200_000, `${p.relay.bytes} bytes`);
});

scenario('the first failure stops the run and later hosts; --continue goes on and still fails', async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @task on:web
    a() { echo "a $SCOTTY_HOST" >> %TRACE; exit 3; }
    # @task on:web
    b() { echo "b $SCOTTY_HOST" >> %TRACE; exit 255; }`);
  await p.run('run a b', 3);
  p.traced('a web1');
  await p.run('run a b --continue', 3);
  p.traced('a web1', 'a web2', 'b web1', 'b web2');
  (await p.run('run b', 255)).says('exit code 255').never('unknown');
});

scenario('parallel hosts run at once, and finish when one has failed', async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @task on:web parallel
    t() {
        touch %DIR/$SCOTTY_HOST
        until [ -e %DIR/web1 ] && [ -e %DIR/web2 ]; do sleep 0.05; done
        [ $SCOTTY_HOST = web2 ] || exit 128
        until [ -e %DIR/go ]; do sleep 0.05; done
        echo finished >> %TRACE; exit 129
    }`);
  const run = p.start('run t --json');
  await until(() => run.stdout.includes('host-end'));
  p.write('go', '');
  await run.exits(128);
  p.traced('finished');
});

scenario('a line that only opens another shell gets the lines after it', async (p) => {
  p.program('sudo', 'BECAME="$*" exec sh', 'fake');
  p.program('su', 'BECAME="$BECAME, su $*" exec bash', 'fake');
  for (const opener of ['sudo su', 'sudo su - www', 'sudo -i', 'sudo -iu www', 'sudo -u www bash -l']) {
    p.file(
      `# @servers web=web\nWORD="it's"\n# @task on:web\nt() {\n  PATH=%DIR/fake:$PATH\n  ${opener} # now\n  cat\n  echo "$WORD $BECAME" >> %TRACE\n}`,
    );
    await p.run('run t');
    p.traced(`it's ${opener.slice(5)}`);
  }
  p.file(`
    LIST=(a b)
    say() { echo "$*" >> %TRACE; }
    # @task
    nested() {
        PATH=%DIR/fake:$PATH
        if true; then
            sudo -s
            su www
            say "$BECAME \${LIST[1]}"
        fi
        su other
        say "$BECAME"
        exit
        say "back \${BECAME-outside}"
        su failing
        false
        say never
    }
    # @task
    plain() { PATH=%DIR/fake:$PATH; sudo -i whoami; su www -c true; say "\${BECAME-outside}"; }`);
  (await p.run('run plain nested', 1)).says('Scotty.sh:15');
  p.traced('outside', '-s, su www b', ', su other', 'back outside');
});

scenario('a helper that opens a shell fails, rather than let its lines run as the wrong user', async (p) => {
  p.file('become() {\n  bash\n  echo "$1" >> %TRACE\n}\n# @task\nt() { become never; }');
  await p.refuses('run t', 'opens a shell', 'Scotty.sh:2');
});

scenario('a background job neither holds up the run nor dies when it prints later', async (p) => {
  const job = `( until [ -e %DIR/go ]; do sleep 0.05; done; seq 200000; seq 9 >&2; echo "$SCOTTY_TASK" >> %TRACE ) & echo $! > %DIR/$SCOTTY_TASK`;
  p.file(onBoth(job));
  await p.run('run there here');
  const pids = [p.read('there'), p.read('here')];
  assert.ok(pids.every(isAlive));
  p.write('go', '');
  await until(() => !pids.some(isAlive));
  p.tracedInAnyOrder('there', 'here');
});

scenario('a 300 KB value and a long script arrive whole', async (p) => {
  p.file(
    `# @servers web=web\nBIG=${'é'.repeat(150_000)}\n# @task on:web\nt() {\n${'n=$((n + 1))\n'.repeat(5000)}echo $n $(printf %s "$BIG" | wc -c) >> %TRACE\n}`,
  );
  await p.run('run t');
  p.traced('5000 300000');
});

scenario('confirmations are all asked first, each once, and need a yes', async (p) => {
  p.file(`
    # @macro all confirm="Whole lot?" first asks asks
    # @task
    first() { echo first >> %TRACE; }
    # @task confirm
    asks() { echo asks >> %TRACE; }`);
  await p.refuses('run all', 'Whole lot?', '--yes');
  (await p.run('run all', 1, { input: null })).says('--yes');
  (await p.run('run all', 1, { input: 'y\nn\n' })).says('Run asks?');
  await p.run('run all', 1, { input: '\ny\n' });
  await p.run('run all', 1, { input: 'y\n' });
  await p.run('run all -n', 1, { input: 'y\ny\n' });
  p.traced();
  await p.run('run all', 0, { input: 'y\nYes' });
  await p.run('run all --yes');
  p.traced('first', 'asks', 'asks', 'first', 'asks', 'asks');
});

scenario('--pretend shows each host its script, and connects, asks and fires nothing', async (p) => {
  p.file(`
    # @servers web=web1,me@web2:2222
    # @option branch=main
    NAME="it's"
    helper() { echo helping; }
    # @task on:web confirm lock:x tty
    t() { git pull origin $BRANCH; }
    # @before
    pre() { echo hook >> %TRACE; }`);
  const run = await p.run('run t --pretend --branch=dev');
  run.says(
    "BRANCH='dev'",
    "NAME='it'\\''s'",
    'helper() {',
    'git pull origin $BRANCH',
    /ssh -T .* web1 bash -s/,
    /ssh -p 2222 .* me@web2 bash -s/,
  );
  assert.not.ok(p.has('../ssh-calls'));
  p.traced();
});

scenario('a failure is never turned into success by what Scotty adds to a task', async (p) => {
  const helper = 'build() { for f in a b; do echo $f; done; return 3; }\n';
  for (const [body, code] of [
    ['cd / && build | cat\nexit "${PIPESTATUS[0]}"', 3],
    ['shopt -s extglob\nN=08\nX=$((N + 1))', 1],
    ['exec bash\nexit 4', 4],
    ['cd /missing && bash', 1],
    ['cd / && bash\n[ $PWD = / ] && exit 5', 5],
  ]) {
    p.file(`${helper}# @task\nt() {\n${body}\necho past >> %TRACE\n}`);
    await p.run('run t', code);
  }
  p.traced();
});

scenario('helpers may be named like the builtins that Scotty uses', async (p) => {
  p.file(
    'exec() { echo exec >> %TRACE; }\nexport() { echo export >> %TRACE; }\n# @option a=1\nB=2\n# @task\nt() { printenv SCOTTY_TASK A >> %TRACE; }',
  );
  await p.run('run t');
  p.traced('t', '1');
});

scenario('a job that makes its output non-blocking does not change that of later tasks', async (p) => {
  const nonBlocking = `'${process.execPath}' -e 'console.log(1); console.error(2); process.kill(process.pid, 9)' || :`;
  for (const on of ['web', 'local']) {
    p.file(`
      # @servers web=web
      # @task on:${on}
      first() { ${nonBlocking}; }
      # @task on:${on}
      big() { seq 300000; seq 300000 >&2; }`);
    assert.is((await p.run('run first big')).stdout.split('│ 300000\n').length, 3);
  }
});

test.run();
