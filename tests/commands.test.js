import { mkdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { ROOT, tool } from './support/tools.js';

const SAMPLE = `
  # @servers local=127.0.0.1 web=web1,web2 db=web3
  # @option branch=main   # Branch to ship
  # @option force
  # @option token=hunter2
  # @secret TOKEN
  # Ship it
  # @macro deploy lock:app pull db:migrate
  # Fetch the code
  # @task on:web batch:50% emoji:🚀
  pull() { :; }
  # @task on:db once
  db:migrate() { :; }`;

scenario('tasks lists what can be typed, as text and as JSON', async (p) => {
  (await p.run('')).says('Usage:', 'init');
  await p.refuses('tasks', 'No Scotty file found');
  p.file(SAMPLE);
  const listing = await p.run('tasks');
  listing
    .says(
      /deploy +Ship it +pull, db:migrate lock:app/,
      /pull +🚀 Fetch the code +on:web batch:50%/,
      /--branch=main +Branch to ship/,
      /web +web1, web2/,
    )
    .never('hunter2');
  for (const line of ['', 'list']) assert.is((await p.run(line)).stdout, listing.stdout);
  const { servers, tasks, macros, options } = JSON.parse((await p.run('tasks --json')).never('hunter2').stdout);
  assert.equal(
    [servers, tasks, macros, options].map((items) => items.map(({ name }) => name).join()),
    ['local,web,db', 'pull,db:migrate', 'deploy', 'branch,force,token'],
  );
  assert.equal([tasks[0].servers, macros[0].steps], [['web'], ['pull', 'db:migrate']]);
});

scenario('help and version need no file, and mistyped commands get a suggestion', async (p) => {
  const { version } = JSON.parse((await p.shell(`cat '${ROOT}/package.json'`)).stdout);
  assert.is((await p.run('--version')).stdout, `${version}\n`);
  (await p.run('--help')).says('run', 'tasks', 'exec', 'ssh', 'doctor', 'init', 'completion');
  (await p.run('help exec')).says('--on=SERVERS');
  p.file(SAMPLE);
  (await p.run('run --help')).says('--pretend', '--branch=main', 'Branch to ship').never('hunter2');
  await p.refuses('docter', 'Did you mean doctor?');
  await p.refuses('deploy', 'Did you mean scotty run deploy?');
  await p.refuses('run deploy --pretnd', 'Did you mean --pretend?');
  await p.refuses('--nope', 'Unknown flag');
  await p.refuses('tasks deploy', 'Unexpected argument');
});

scenario('every error has one shape', async (p) => {
  p.file('# @servers web=web\n# @task on:web confrim\nt() { :; }');
  const expected = [
    'error: Unknown attribute "confrim"',
    '  Scotty.sh:2',
    '  2 │ # @task on:web confrim',
    '    │                ^^^^^^^',
    '  Did you mean confirm?',
    '',
  ];
  assert.equal((await p.run('run t', 1)).stderr.split('\n'), expected);
});

scenario('ssh opens the host that is named, the only one, or the one that is picked', async (p) => {
  p.file('# @servers local=127.0.0.1 web=web\necho evaluated >> %TRACE');
  (await p.run('ssh', 4, { input: 'echo "on $ON_SERVER"; exit 4\n' })).says('on yes');
  p.traced();
  p.file('# @servers a=web1 b=$SECOND\nSECOND=web2');
  await p.refuses('ssh', 'name one', 'a, b');
  await p.refuses('ssh bb', 'Did you mean b?');
  await p.run('ssh b', 5, { input: 'exit 5\n' });
  const terminal = p.terminal('scotty ssh');
  await terminal.shows('Which host?');
  terminal.keys('Down');
  terminal.keys('Enter');
  await terminal.shows(/[$#] $/m);
  terminal.keys('exit 6', 'Enter');
  await terminal.exits(6);
  assert.equal(p.read('../ssh-calls').trim().split('\n'), ['web', 'web2', 'web2']);
});

scenario('doctor reports every problem in one go, and runs no task or hook', async (p) => {
  const good =
    '# @servers web=web\n# @option branch=main\nDIR=~/app\n# @task on:web\nt() { echo ran >> %TRACE; }\n# @finished\nf() { echo hook >> %TRACE; }\n';
  p.file(good);
  const fine = await p.run('doctor', 0, { env: { BRANCH: 'x' } });
  fine.says(
    /✓ ssh \d/,
    /✓ web +web, connected in [\d.]+s/,
    /bash \d.*git \d/,
    'composer',
    "DIR gets this machine's ~",
    'filled from BRANCH',
    '0 errors, 2 warnings',
  );
  p.file(good.replace('on:web', 'on:local'));
  (await p.run('doctor')).says('All is well');

  p.file(
    `${good}# @servers down=off\n# @macro m one two\n# @task on:wbe\nu() { :; }\n# @task on:web paralel\nv() { :; }\n# @macro loop loop`,
  );
  (await p.run('doctor', 1)).says(
    'Connection refused',
    'one is not defined',
    'two is not defined',
    'wbe is not defined',
    'paralel',
    'runs itself',
    '6 errors',
  );
  p.file('# @servers web=web\n');
  (await p.run('doctor', 1)).says('no tasks');
  p.file('# @servers down=off\necho "unclosed');
  (await p.run('doctor', 1)).says('syntax error', 'Connection refused');
  (await p.run('doctor --path=missing', 1)).says('does not exist');
  p.traced();
});

scenario('init writes a file that passes doctor, and never overwrites', async (p) => {
  await p.refuses('init', '--recipe or --format, and --host');
  await p.refuses('init --format=bash --host=-oProxyCommand=x', 'starts with');
  await p.refuses('init --format=yaml --host=web', 'bash, blade');
  await p.refuses('init --template=zero-downtime --host=web', '--repository and --app-dir');
  for (const [format, name] of [
    ['bash', 'Scotty.sh'],
    ['blade', 'Envoy.blade.php'],
  ]) {
    mkdirSync(p.path(format));
    const options = { cwd: format };
    await p.run(`init --format=${format} --host=web1,web2`, 0, options);
    (await p.run('doctor', 0, options)).says('All is well');
    (await p.run('run deploy --pretend --branch=x', 0, options)).says('web2 bash -s');
    const text = p.read(`${format}/${name}`);
    (await p.run(`init --format=${format} --host=other`, 1, options)).says('already exists');
    assert.is(p.read(`${format}/${name}`), text);
  }
});

scenario('init asks for what the flags leave out', async (p) => {
  const cancelled = p.terminal('scotty init');
  await cancelled.shows('Which recipe?');
  cancelled.keys('C-c');
  await cancelled.exits(130);
  const terminal = p.terminal('scotty init');
  await terminal.shows('Which recipe?');
  terminal.keys('Up', 'Up', 'Enter');
  await terminal.shows('Server');
  terminal.keys('Enter');
  await terminal.shows('is empty');
  terminal.keys('me@web', 'Enter');
  await terminal.exits(0);
  assert.match(p.read('Scotty.sh'), '# @servers web=me@web\n');
});

const SHELLS = {
  bash: ['bash --norc', 'eval "$(scotty completion bash)"'],
  zsh: ['zsh -f', 'autoload -U compinit; compinit -u -D; eval "$(scotty completion zsh)"'],
  fish: ['fish --no-config', 'set fish_autosuggestion_enabled 0; scotty completion fish | source'],
};

for (const [name, [shell, setup]] of Object.entries(SHELLS)) {
  scenario(`Tab completes commands, targets, servers and options in ${name}`, async (p) => {
    tool(name);
    p.file(`${SAMPLE}\n  echo evaluated >> %TRACE`);
    const terminal = p.terminal(shell);
    terminal.keys(`${setup}; echo rea''dy`, 'Enter');
    await terminal.shows('ready');
    for (const [typed, completed] of [
      ['scotty doc', 'scotty doctor'],
      ['scotty run dep', 'scotty run deploy'],
      ['scotty run db:m', 'scotty run db:migrate'],
      ['scotty run pull --bra', 'scotty run pull --branch='],
      ['scotty ssh w', 'scotty ssh web'],
      ['scotty exec --on=db,w', 'scotty exec --on=db,web'],
    ]) {
      terminal.keys('C-u', typed, 'Tab');
      await terminal.shows(completed);
    }
    p.traced();
  });
}

scenario('ordinary slips are told apart, each with its own fix', async (p) => {
  for (const [file, line, fix] of [
    ['migrate() { :; }', 'run migrate', 'put "# @task'],
    ['DIR = /x\n# @task\nt() { :; }', 'run t', 'no spaces around the ='],
    ['# @task confirm=Are you sure\nt() { :; }', 'run t', 'Quote a question'],
    ['# @task\nt() { :; }', 'run t --dry-run', 'Did you mean --pretend?'],
    ['# @task\nt() { :; }', 'exec --on=web uptime -p', 'after --'],
  ]) {
    p.file(file);
    await p.refuses(line, fix);
  }
  p.file('# @task\na() {\n  echo "$A\n}\n# @task\nb() { echo "b"; }');
  (await p.refuses('run b', 'syntax error')).never('no function');
  p.file('# @task\nt() { : "${MISSING:?}"; }');
  (await p.run('run t', 1, { env: { npm_command: 'exec' } })).says('npx scotty run t --resume').never('PATH');
  p.blade("@servers(['web' => 'web'])\n@task('t', ['confrim' => true]) true @endtask");
  (await p.run('run t --conf=Envoy')).says('option confrim is ignored', 'Did you mean confirm?');
});

scenario('doctor excuses only what a missing required option could cause', async (p) => {
  for (const [line, code] of [
    ['# @servers web=$HOTS', 1],
    ['source .evn', 1],
    ['# @servers web=$RELEASE_TAG', 0],
    ['[ -n "${RELEASE_TAG}" ] || exit 1', 0],
  ]) {
    p.file(`# @option release-tag=\n${line}\n# @task on:local\nt() { :; }`);
    (await p.run('doctor', code)).says('Scotty.sh:2');
  }
});

scenario("doctor sees this machine's home in a default and in a substitution", async (p) => {
  p.file('# @servers web=web\n: "${A:=$HOME/a}"\nB=$(cd ~; pwd)\nC="~"\n# @task\nt() { :; }');
  (await p.run('doctor')).says("A gets this machine's $HOME", "B gets this machine's ~", '2 warnings');
});

scenario('a listing and an error break between words on a narrow terminal', async (p) => {
  const name = 'rebuild-the-search-index-for-every-tenant-at-once';
  p.file(`# @servers production-web=web\n# Takes a while\n# @task\n${name}() { :; }`);
  const terminal = p.terminal(`scotty tasks; scotty run ${name}-twice`, { columns: 60 });
  await terminal.exits(1);
  const lines = terminal.screen().split('\n');
  assert.equal(
    lines.filter((line) => line.trimEnd().length > 60),
    [],
  );
  assert.ok(lines.some((line) => line.trim() === 'on:production-web'));
});

test.run();
