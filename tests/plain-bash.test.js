// A task's lines mean what they mean in a script run by `bash -e`.
import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { commentsFor, DECISIVE_FILE, withComments } from './support/comments.js';
import { scenario } from './support/project.js';
import { sample } from './support/random.js';
import { bashIn, LOCAL_BIN, SERVER_BIN } from './support/tools.js';

const SERVER_BASH = bashIn(SERVER_BIN);
const remote = (body, top = '', attributes = '') =>
  `# @servers web=web\n${top}\n# @task on:web ${attributes}\nt() {\n${body}\n}\n`;
const HOT_LOOP = 'for i in {1..900}; do :; done';

/** Runs each body as a task, and as the same file in plain bash, and compares what they print and their exit codes. */
async function assertSameAsBash(p, bodies, attributes) {
  for (const body of bodies) {
    p.file(`${remote(`cd %DIR\n${body}`, '', attributes)}`);
    p.write('plain.sh', `${p.read('Scotty.sh')}t\n`);
    const env = { PATH: `${SERVER_BIN?.path ?? '/bin'}:${process.env.PATH}` };
    const plain = spawnSync('bash', ['-e', 'plain.sh'], { cwd: p.dir, env, encoding: 'utf8', timeout: 20_000 });
    const run = await p.start('run t --json').exits();
    const events = run.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const printed = events.filter(({ stream }) => stream === 'stdout').map(({ text }) => `${text}\n`);
    assert.equal([printed.join(''), run.code], [plain.stdout, plain.status], body);
  }
}

const TRAPS = [
  `trap 'echo cleanup; exit' INT TERM EXIT\nsh -c 'exit 5'`,
  `last() { echo "saw $?"; }\ntrap 'echo first; exit' EXIT\n${HOT_LOOP}\neval "set -- $(trap -p EXIT)"; trap -- "last; $3" EXIT\nsh -c 'exit 7'`,
  `last() { echo "saw $?"; }\n${HOT_LOOP}\neval "set -- $(trap -p EXIT)"; trap -- "\${3:+$3; }last" EXIT\nsh -c 'exit 7'`,
  `trap 'echo "$LINENO $BASH_COMMAND"' ERR\ntrue\ngrep -q x /dev/null`,
  `report() { echo "$BASH_COMMAND"; }\ntrap report ERR EXIT\ngrep -q x /dev/null`,
  `trap 'echo "$BASH_COMMAND"' EXIT\nls -d /\ngrep -q x /dev/null`,
  `trap 'echo parent' EXIT\nseq 900 | while read -r n; do :; done\n( ${HOT_LOOP} )\ncat <(f() { ${HOT_LOOP}; }; f)\necho end`,
];

scenario('traps see and decide what they do in plain bash', (p) =>
  assertSameAsBash(p, [
    ...TRAPS,
    `trap 'echo returned' RETURN\nfor name in a b; do echo $name; done`,
    `set -T; f() { echo in; }; trap 'echo returned' RETURN; f; trap - RETURN`,
    `trap 'last=$now; now=$BASH_COMMAND' DEBUG\necho a\necho "$last"\ntrap - DEBUG`,
    'trap -p; [ -n "$(trap -p EXIT)" ] || echo none',
  ]),
);

scenario('they do so too in a task whose exports need a trap of ours', (p) => assertSameAsBash(p, TRAPS, 'export:i'));

scenario('jobs are kept until they are waited for, and can be killed', (p) =>
  assertSameAsBash(p, [
    'sleep 0.1 &\nsh -c "exit 4" &\nsleep 0.5\nwait %2',
    ...(SERVER_BASH.version >= 5 ? ['sh -c "exit 3" &\nsleep 3 >/dev/null &\nsleep 0.5\nwait -n'] : []),
    `( cd / && sh -c 'echo $$ >%DIR/pid' ) &\nwait $!; [ "$(cat pid)" = $! ] && echo same || echo another`,
  ]),
);

scenario('a task knows its line and its name, and its variables are its own', (p) =>
  assertSameAsBash(p, [
    'main() { echo "$LINENO ${FUNCNAME[1]}"; }\n[[ ${BASH_SOURCE[0]} == "$0" ]] && main\ncd "$(dirname "$0")"; pwd',
    'readonly code=200 command=x name=y\n[[ $code == 200 ]]\nfor i in 1; do echo; done >/dev/null\necho end',
    `set -a\n${HOT_LOOP}\nenv | grep -c scotty_ || :`,
    `set +e\nfor i in {1..900}; do [ $i = 0 ]; a=$?; true; b=$?; (( 0 )) || c=$?; : word; d=$_; done; echo $a $b $c $d`,
    'set +e\nfalse | (exit 3) | true; echo ${PIPESTATUS[*]}\nif true | false; then :; else echo ${PIPESTATUS[*]} $?; fi',
  ]),
);

scenario("a function's text works in a shell that has nothing else of ours", (p) => {
  const definition = `f() {
    false; echo $?; true; echo $?
    for i in 1 2; do sh -c 'exit 3'; echo $?; done
    true && echo chained
    trap 'echo bye' EXIT
    sh -c 'exit 4'; return
  }`;
  return assertSameAsBash(p, [
    `${definition}\nenv -i bash -c "$(declare -f f); f" 187>&-`,
    `${definition}\nsh -c "$(declare -f f); f"`,
    `${definition}\nexport -f f; bash -uc f`,
    `${definition}\nbash -uc "$(declare -f); f"`,
  ]);
});

scenario('all of the output of a filter arrives, and the filter is not blamed', async (p) => {
  const filter = 'exec > >(while IFS= read -r line; do sleep 0.01; say "$line"; done) 2>&1';
  p.file(remote(`${filter}\nseq 60\ngrep -q x /dev/null`, 'say() { echo "got $1"; }'));
  (await p.run('run t', 1)).says('got 60\n', 'Scotty.sh:7\n');
  p.file(remote('seq 3 > >(sleep 1; sed s/^/late/)').replace('on:web', 'on:local'));
  (await p.run('run t')).says('late3');
  p.file(remote(`exec > >(cat)\n(until [ -e %DIR/go ]; do sleep 0.1; done) &\necho started`));
  (await p.run('run t')).says('started');
  p.write('go', '');
});

scenario('a failure is placed at its own line, whatever else is running or has run', async (p) => {
  const helpers = 'noisy() { sleep 0.2; true; }\nbad() {\n  grep -q x /dev/null\n}\nboxed() ( bad )';
  for (const [body, line] of [
    ['for i in {1..3000}; do\n  true\n  [ $i != 2500 ]\n  true\ndone', 11],
    ['trap noisy EXIT\nfor i in {1..3000}; do\n  [ $i != 2500 ]\n  true\ndone', 11],
    ['trap noisy ERR EXIT\nbad', 4],
    ['last() { true | true; noisy; }\neval :\ntrap last EXIT\nbad', 4],
    ['noisy &\nsh -c "sleep 0.5; exit 1"', 10],
    ['test "$(noisy)" = x', 9],
    ['noisy | grep -q x', 9],
    ['value=$(bad)', 4],
    ['boxed', 4],
    ['set -o pipefail\nbad | tee /dev/null', 4],
    ['true &&\n  false', 10],
    ['true | true\n[ "${PIPESTATUS[0]}" = 1 ]', 10],
    [`trap 'now=$BASH_COMMAND' DEBUG\ntrue\nfalse`, 11],
    ...(SERVER_BASH.version >= 4 ? [['seq 3000 | while read -r n; do\n  [ $n != 2500 ]\n  true\ndone', 10]] : []),
  ]) {
    p.file(remote(body, helpers));
    const run = await p.run('run t', 1);
    assert.match(run.stderr, `Scotty.sh:${line}\n`, `${body}\n${run.stderr}`);
  }
});

scenario('a helper of another file has the lines of that file', async (p) => {
  p.write('lib.sh', '# Helpers\n\n\nhelp() {\n  echo "at $LINENO"\n  no-such-tool\n}\n');
  p.file(remote('true\nhelp\ntrue', '# @import lib.sh'));
  (await p.run('run t', 127)).says('at 5', 'lib.sh: line 6: no-such-tool', 'lib.sh:6\n');
});

scenario('a task that is named after a program can read its own name and run that program', async (p) => {
  p.file('# @prelude on:local\np() { seq 1 >> %TRACE; }\n# @task\nseq() { echo "$FUNCNAME" $(seq 2) >> %TRACE; }');
  await p.run('run seq');
  p.traced('1', 'seq 1 2');
});

scenario('BASH_ENV and OLDPWD are as in a bash that was started in the folder', async (p) => {
  p.write('startup', 'STARTED_IN=$PWD');
  p.file('# @task\nt() { echo "$STARTED_IN ${OLDPWD-unset} $BASH_ENV" >> %TRACE; }');
  await p.run('run t', 0, { env: { BASH_ENV: './startup' } });
  p.traced('%DIR unset ./startup');
});

scenario('namerefs, exported functions and extglob of the top level reach a task', async (p) => {
  const top = 'shopt -s extglob\nwarm() { echo "warm $1"; }\nexport -f warm\nN=007';
  p.file(remote('{ bash -c "warm ${N##+(0)}"; case ab in @(ab|c)) echo matched ;; esac; } >> %TRACE', top));
  await p.run('run t');
  p.traced('warm 7', 'matched');
  if (bashIn(LOCAL_BIN).version < 5 || SERVER_BASH.version < 5) return;
  const references = 'declare -A live=([dir]=/srv)\ndeclare -n stage=live\nlist=(a b)\ndeclare -n items=list';
  p.file(remote('list+=(c); echo "${stage[dir]} ${items[*]}" >> %TRACE', references));
  await p.run('run t');
  p.traced('/srv a b c');
});

scenario('a file with comments anywhere runs as it does without them', async (p) => {
  for (const comments of [[], ...sample(commentsFor(DECISIVE_FILE), 6)]) {
    p.file(withComments(DECISIVE_FILE, comments));
    (await p.run('run first second', 1, { env: { TOKEN: 'from-here', FROM_CI: 'yes' } })).never('warning');
    p.traced('shop b 80 from-here', '1', '2', 'inner 80', 'made');
  }
});

test.run();
