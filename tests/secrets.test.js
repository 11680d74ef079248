import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const SECRET = `s3c'r"et\\-value`;
const env = { TOKEN: SECRET };
const FILE = `
  # @servers web=web
  # @option token=
  # @secret TOKEN KEY
  KEY=$'first-key-line\\nsecond-key-line'
  URL="https://me:$TOKEN@host/$RANDOM$RANDOM"
  echo "top $TOKEN $KEY"
  # @task on:web
  show() {
      printf %s "\${TOKEN:0:4}"; sleep 0.2; echo "\${TOKEN:4} split"
      echo "$KEY" | tail -1 >&2
      ps -eww -o args > %DIR/ps
      echo "$URL" >> %TRACE
      set -x; : "$TOKEN"
  }
  # @task on:web
  check() { echo "$URL" >> %TRACE; [ -e %DIR/fixed ] || "$TOKEN" first-key-line; }
  # @error
  h() { echo "hook $URL"; }`;
const LEAKS = ['s3c', 'et\\', 'key-line'];

scenario('a secret is in no output, process list or saved state', async (p) => {
  p.file(FILE);
  for (const flags of [[], ['--json'], ['--summary']]) {
    (await p.run(['run', 'show', 'check', `--token=${SECRET}`, ...flags], 127)).never(...LEAKS);
    assert.not.match(p.read('ps'), SECRET);
    (await p.shell('cat %ROOT/state/scotty/*')).says('https://me:').never(...LEAKS);
  }
  (await p.run('run show', 0, { env })).says('top *** ***', '*** split');
  for (const line of [
    'run show check --pretend',
    'run show check --pretend --json',
    'doctor',
    'exec -- eval echo $URL',
  ]) {
    (await p.run(line, 0, { env })).never(...LEAKS);
  }
  const terminal = p.terminal('scotty run show check', { env });
  await terminal.exits(127);
  for (const leak of LEAKS) assert.not.match(terminal.screen(), leak);
});

scenario('--resume gets the secret again and keeps everything around it', async (p) => {
  p.file(FILE);
  await p.run('run show check', 127, { env });
  const [url] = p.takeTrace();
  p.write('fixed', '');
  await p.refuses('run show check --resume', 'needs --token again');
  (await p.run('run show check --resume', 0, { env })).never(...LEAKS);
  p.traced(url);
});

scenario('a top level that fails, and a refusal, mask it too', async (p) => {
  p.file('# @secret TOKEN\nTOKEN=s3cret-value; echo "$TOKEN"; false\n# @task\nt() { :; }');
  (await p.run('run t', 1)).says('***').never('s3cret');
  p.file('# @secret TOKEN\nTOKEN="-s3cret"\n# @servers web=$TOKEN\n# @task\nt() { :; }');
  (await p.run('run t', 1)).says('***').never('s3cret');
  p.file('# @secret TOKNE\nTOKEN=s3cret\n# @task\nt() { echo $TOKEN; }');
  await p.refuses('run t', 'Did you mean TOKEN?');
});

scenario('a secret that a task exports is masked from the start, and rules out resuming', async (p) => {
  p.file(
    '# @secret MADE\n# @task export:MADE\nmake() { MADE=$(echo s3cret-$RANDOM); echo "made $MADE"; sleep 0.1; }\n# @task\nuse() { echo "using $MADE"; false; }',
  );
  (await p.run('run make use', 1)).says('made ***', 'using ***', 'cannot be resumed').never('s3cret', '--resume');
  assert.not.ok(p.has('../state/scotty'));
});

scenario(
  'a secret is masked however the task that makes it ends, and after the top level has dropped it',
  async (p) => {
    for (const [attributes, ending, code] of [
      ['export:T', 'false', 1],
      ['export:T timeout:3s', 'sleep 60', 124],
      ['', 'true', 0],
      ['', 'kill -KILL $$', 137],
    ]) {
      p.file(`# @secret T\n# @task ${attributes}\nt() { T=$(echo s3)cret; echo "token $T"; ${ending}; }`);
      (await p.run('run t', code)).says('token ***').never('s3cret');
    }
    p.file('# @secret T\n# @task\nt() { T=$(echo s3""cret | tee /dev/stderr; kill -KILL $$); }');
    (await p.run('run t', 137)).says('is not shown').never('s3cret');
    p.file(
      "# @servers web=web\n# @secret A B\nA=$(echo s3)cret; URL=me:$A@host; unset A\nB=$(printf 'pä$s-%s' word)\n# @task\nt() { echo $URL; declare -p B; set -x; : $B; false; }",
    );
    (await p.run('run t', 1)).says('me:***@host').never('s3cret', 's-word');
    (await p.shell('cat %ROOT/state/scotty/*')).never('s3cret', 's-word');
  },
);

scenario('a secret that only the server has is masked', async (p) => {
  p.write('server.env', 'PASSWORD=s3cret-there');
  for (const body of ['. %DIR/server.env; cat %DIR/server.env', 'export $(cat %DIR/server.env); env | grep s3c']) {
    p.file(`# @servers web=web\n# @secret PASSWORD\n# @task\nt() { ${body}; }`);
    (await p.run('run t')).says('PASSWORD=***').never('s3cret');
  }
});

scenario('a question of the top level is shown at once, and a secret that is not known yet is not', async (p) => {
  p.write('vault', 's3cret-later');
  p.file(`
    # @secret TYPED LATER
    echo "Pick one:"
    cat vault; RAW=$(cat vault); echo "$RAW"; true
    read -rs -p "First$((1 + 1)): " TYPED
    printf 'After %s: ' "$TYPED"; read -r
    LATER=$RAW
    echo "menu $((2 + 2))" | cat; true
    select choice in one two; do break; done
    # @task
    t() { echo "$TYPED $choice" >> %TRACE; }`);
  const terminal = p.terminal('scotty run t');
  for (const [shown, typed] of [
    [/Pick one:\nFirst2:/, 's3cret-typed'],
    ['After ***:', 'x'],
    [/menu 4\n1\) one/, '2'],
  ]) {
    await terminal.shows(shown);
    terminal.keys(typed, 'Enter');
  }
  await terminal.exits(0);
  assert.not.match(terminal.screen(), 's3cret');
  p.traced('s3cret-typed two');
});

scenario(
  "a secret that a remote task names comes from this machine's environment where the server has none",
  async (p) => {
    p.file(`
    # @servers web=web
    # @secret TOKEN OTHER
    show() { echo "$TOKEN" | tee -a %TRACE; }
    # @task
    t() {
        show
        bash -l
        show
        test ! -e %DIR/broken
    }
    # @task
    silent() { env | grep -c s3c >> %TRACE || :; }`);
    const options = { env: { TOKEN: SECRET, OTHER: 's3cret-other' } };
    (await p.run('run t silent', 0, options)).says('***').never(...LEAKS);
    p.traced(SECRET, SECRET, '0');
    (await p.run('run t --pretend --json', 0, options)).never(...LEAKS);

    p.write('../server/home/.bashrc', 'export TOKEN=s3cret-there\n');
    p.write('broken', '');
    (await p.run('run t', 1, options)).never(...LEAKS);
    p.traced('s3cret-there', 's3cret-there');
    (await p.shell('cat %ROOT/state/scotty/*')).never(...LEAKS);
    await p.refuses('run t --resume', 'needs the secret TOKEN again');
  },
);

scenario('a secret from the environment arrives unless the task sets it before any use', async (p) => {
  for (const [body, expected] of [
    ['grep -qs TOKEN= .env || :', 'from-here'],
    ['# TOKEN=old', 'from-here'],
    ['[ -n "$TOKEN" ] || TOKEN=fallback', 'from-here'],
    ['TOKEN=own-value', 'own-value'],
  ]) {
    p.file(`# @servers web=web\n# @secret TOKEN\n# @task\nt() {\n${body}\necho "$TOKEN" >> %TRACE\n}`);
    await p.run('run t', 0, { env: { TOKEN: 'from-here' } });
    p.traced(expected);
  }
});

scenario('another value that a task or a hook finds for a secret is masked, and is not saved', async (p) => {
  p.write('server.env', 'TOKEN=other-s3cret\n');
  for (const found of [
    '. %DIR/server.env',
    'export $(cat %DIR/server.env)',
    'eval "$(cat %DIR/server.env)"',
    'IFS== read -r _ TOKEN < %DIR/server.env',
    'local TOKEN=$(cut -d= -f2 %DIR/server.env)',
  ]) {
    p.file(`
      # @servers web=web
      # @secret TOKEN
      TOKEN=first-value
      # @task export:URL
      t() { ${found}; echo "task $TOKEN"; URL=db:$TOKEN; TOKEN=; }
      # @task
      fails() { false; }
      # @finished
      hook() { TOKEN=$(echo hook-s3)cret; echo "hook $TOKEN"; }`);
    (await p.run('run t fails', 1)).says('task ***', 'hook ***').never('s3cret');
    (await p.shell('cat %ROOT/state/scotty/* || :')).never('s3cret');
  }
});

scenario('output is held only until the last statement that may set a secret', async (p) => {
  p.write('server.env', 'TOKEN=other-s3cret\n');
  p.file(
    '# @secret TOKEN\n# @task\nt() { . ./server.env; echo "has $TOKEN"; sh -c "until [ -e go ]; do sleep 0.05; done"; }',
  );
  const run = p.start('run t', { env: { TOKEN: 'from-here' } });
  await until(() => run.text.includes('has ***'));
  p.write('go', '');
  await run.exits(0);
});

test.run();
