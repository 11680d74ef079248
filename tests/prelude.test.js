import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

scenario('preludes start each task and exec on their servers, in order, and no hook', async (p) => {
  p.file(`
    # @servers web=web1,web2 first=web1 staging=web3 production=web3
    SEEN=-
    # @prelude
    all() { SEEN+=" all"; }
    # @prelude on:first,local
    some() { SEEN+=" some"; }
    # @prelude on:staging
    trial() { SEEN+=" staging"; }
    # @task on:web
    a() { echo "$SEEN" >> %TRACE; }
    # @task on:local
    b() { echo "$SEEN" >> %TRACE; }
    # @task on:production
    c() { echo "$SEEN" >> %TRACE; }
    # @finished
    end() { echo "hook $SEEN" >> %TRACE; }`);
  await p.run('run a b c');
  p.traced('- all some', '- all', '- some', '- all', 'hook -');
  assert.is((await p.run(['exec', '--on=staging', '--', 'eval', 'echo "$SEEN"'])).stdout, '- all staging\n');
});

scenario("a prelude runs in the task's own bash, and return and local work", async (p) => {
  p.write(
    'profile',
    'declare -x DECLARED=declared\nset +e\necho "sourced with $#" >> %TRACE\nloaded() { echo loaded; }\n',
  );
  p.file(`
    # @servers web=web
    NAME=file
    # @prelude
    one() { local NAME=hidden; cd %DIR; set -o pipefail; return; echo never >> %TRACE; }
    # @prelude
    two() { source profile; declare -a LIST=(a b); cat >> %TRACE; }
    # @prelude
    empty() { }
    # @task args export:LIST
    t() { echo "$NAME $PWD $(printenv DECLARED) \${LIST[1]} $(loaded) $*" >> %TRACE; return; }
    # @task
    piped() { false | cat; echo never >> %TRACE; }`);
  await p.run('run t -- --install');
  p.traced('sourced with 0', 'file %DIR declared b loaded --install');
  (await p.run('run piped', 1)).says('Scotty.sh:12').never('@prelude');
  assert.is((await p.run('exec -- cat', 0, { input: 'for the command\n' })).stdout, 'for the command\n');
  p.traced('sourced with 0', 'sourced with 0');
});

scenario('a prelude that fails or leaves fails the task unrun, at its own line', async (p) => {
  for (const [line, code] of [
    ['cd /missing', 1],
    ['return 3', 3],
    ['set +e; sh -c "exit 4"', 4],
    ['[ -e missing ] && echo never', 1],
    [': "${MISSING:?}"', 1],
    ['exit 0', 1],
    ['exec true', 1],
  ]) {
    p.file(`# @servers web=web\n# @prelude\np() {\n  true\n  ${line}\n}\n# @task\nt() { echo ran >> %TRACE; }`);
    (await p.run('run t', code)).says('Scotty.sh:5\n', '@prelude', 't was not run');
    (await p.run('doctor', 1)).says('Scotty.sh:5\n', 'no task would run there');
  }
  p.file('# @servers web=web\n# @prelude\np() {\n  bash\n}\n# @task\nt() { echo ran >> %TRACE; }');
  await p.refuses('run t', 'cannot open a shell');
});

scenario('a shell that the task opens gets the values of a prelude and the arguments, but no second run', async (p) => {
  const words = ['two words', "it's $(touch ran)", '', '*'];
  p.file(`
    # @servers web=web
    PORT=80
    # @prelude
    p() { echo prelude >> %TRACE; PORT="8080 'é' & \\\\ $SCOTTY_HOST"; LIST=(a b); }
    # @task args
    t() {
        printf '[%s]' "$@" >> %TRACE; echo >> %TRACE
        bash
        echo "$PORT \${LIST[1]} $#" >> %TRACE
        sh
        printf '[%s]' "$PORT" "$@" >> %TRACE; echo >> %TRACE
    }`);
  await p.run(['run', 't', '--', ...words]);
  const shown = words.map((word) => `[${word}]`).join('');
  p.traced('prelude', shown, "8080 'é' & \\ web b 4", `[8080 'é' & \\ web]${shown}`);
});

scenario('such a shell also gets what a prelude has sourced or read, unless it has a value of its own', async (p) => {
  p.write('values', 'APP=/srv/app\nPORT=81\nOWN=login\n');
  p.file(`
    # @servers web=web
    PORT=80
    # @prelude
    p() { set -u; source %DIR/values; read -r WORD <<<word; }
    # @task
    t() {
        env -i OWN=inner bash
        echo "$APP $PORT $WORD $OWN \${ON_SERVER-none}" >> %TRACE
    }`);
  await p.run('run t');
  p.traced('/srv/app 81 word inner none');
});

scenario("what a prelude prints stays out of exec's stdout", async (p) => {
  p.file('# @servers web=web\n# @prelude\np() { echo "Now using node"; }\n');
  const { stdout, stderr } = await p.run('exec -- cat', 0, { input: 'data' });
  assert.equal([stdout, stderr], ['data', 'Now using node\n']);
});

scenario('a prelude, a helper or a task that sources a file from Windows fails, and says why', async (p) => {
  p.write('clean.env', "NAME=$'shop\\r'\n");
  p.write('windows.env', 'A=1\nNAME=shop\r\n');
  p.write('marked.env', '\ufeffNAME=shop\n');
  const file = (prelude, body) =>
    p.file(`
      # @servers web=web
      load() { . "%DIR/$1"; }
      # @prelude
      p() { ${prelude}; }
      # @task
      t() { ${body}; echo ran >> %TRACE; }`);
  for (const [prelude, body] of [
    ['source %DIR/windows.env', ':'],
    [':', 'load windows.env || true'],
    [':', 'source %DIR/marked.env'],
  ]) {
    file(prelude, body);
    await p.refuses('run t', '.env has Windows line ends or a byte-order mark', '@dotenv');
  }
  file(':', 'load clean.env');
  await p.run('run t');
  p.traced('ran');
});

scenario('doctor looks for tools after the preludes, and tries those of every server', async (p) => {
  p.program('composer', 'echo Composer version 9.8.7', 'tools');
  const file = '# @servers web=web twin=web\n# @prelude\np() { PATH=%DIR/tools:$PATH; }\n# @task on:web\nt() { :; }\n';
  p.file(file);
  (await p.run('doctor')).says('composer 9.8.7');
  p.file(`${file}# @prelude on:twin\nq() { cd /missing; }`);
  (await p.run('doctor', 1)).says('composer 9.8.7', 'on twin', 'Scotty.sh:7', 'No such file');
});

scenario('a secret that a prelude loads is masked, and the output of the task is not held back for it', async (p) => {
  p.write('server.env', 'TOKEN=s3cret-there');
  p.file(`
    # @servers web=web
    # @secret TOKEN
    # @prelude
    p() { cat %DIR/server.env; . %DIR/server.env; test ! -e %DIR/go; }
    # @task
    t() { echo "has $TOKEN"; until [ -e %DIR/go ]; do sleep 0.05; done; }`);
  const run = p.start('run t', { env: { TOKEN: 'from-here' } });
  await until(() => run.text.includes('has ***'));
  p.write('go', '');
  (await run.exits(0)).never('s3cret');
  (await p.run('run t', 1)).says('TOKEN=***').never('s3cret');
});

scenario("a remote failure names a value that has this machine's home or PATH", async (p) => {
  p.write('settings.sh', 'BASE=$HOME/sites\n');
  const file = (top, body) =>
    p.file(`# @servers web=web\n${top}\n# @task on:web\nt() { ${body}; }\n# @task on:local\nhere() { ${body}; }`);
  for (const [top, body, words] of [
    ['APP=~/app', 'cd $APP', "APP has this machine's ~"],
    ['source settings.sh; APP=$BASE/app\ngo() { cd "$APP"; }', 'go', "APP has this machine's $HOME"],
    ['export PATH=$PATH:/opt/tools', 'false', "PATH has this machine's $PATH"],
  ]) {
    file(top, body);
    (await p.run('run t', 1)).says(words, 'Scotty.sh:2', '@prelude');
    (await p.run('run here', 1)).never('@prelude');
  }
  for (const [top, body] of [
    ['KEY=~/key', 'false'],
    ['APP=~/app; APP=/missing', 'cd $APP'],
    ['APP=~/app', 'APP=/missing; cd $APP'],
    ["APP='~/app'", 'cd $APP'],
  ]) {
    file(top, body);
    (await p.run('run t', 1)).never('@prelude');
  }
  file('APP=~/app', 'cd $APP');
  (await p.run('run t', 1, { env: { HOME: `${p.root}/server/home` } })).never('@prelude');
});

test.run();
