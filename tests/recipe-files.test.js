// How a file is laid over its recipes, and the commands that deal with recipes.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { blocksUnder } from './support/pages.js';
import { scenario } from './support/project.js';
import { GIT, Site, siteScenario } from './support/site.js';
import { tool } from './support/tools.js';

const BASE = `
  # @option colour=red
  # @macro all first second
  NAME=''
  SIZE=1
  LIST=(a)
  : "\${NAME:?It names the app}"
  declare FOLDER=/srv/$NAME
  _base_say() { echo "$*" >> %TRACE; }
  # @task on:web
  first() { _base_say base "$COLOUR" "$FOLDER" "$SIZE" "\${LIST[*]-}" "\${OWN-}"; }
  # @task on:web
  second() { _base_say base second; }
  # @task on:web after:second
  third() { _base_say base third; }`;

function useBase(p, text) {
  p.write('ops/base.sh', BASE);
  p.file(`# @servers web=web\n${p.fill(text)}`);
}

scenario(
  'a setting may stand above or below the annotation, or in a dotenv file, and never comes by chance',
  async (p) => {
    const firstSays = async (text, line, env) => {
      useBase(p, text);
      await p.run('run first', 0, { env });
      p.traced(line);
    };
    await firstSays('NAME=a\n# @recipe ./ops/base.sh\nSIZE=2\n', 'base red /srv/a 2 a ');
    await firstSays('# @recipe ops/base.sh\nNAME=a\nLIST=()\nSIZE=\nFOLDER=mine\n', 'base red /srv/a   ');
    await firstSays('# @recipe ./ops/base.sh\nNAME=a\n', 'base red /srv/a 1 a ', { SIZE: '9' });
    await firstSays('# @recipe ./ops/base.sh\nNAME=a\nSIZE=${SIZE:-5}\n', 'base red /srv/a 9 a ', { SIZE: '9' });
    await firstSays(
      '# @recipe ./ops/base.sh\nNAME=a\nLIST+=(b)\nOWN=$FOLDER/log\nNAME=z\n',
      'base red /srv/z 1 a b /srv/a/log',
    );
    p.write('stage.env', 'NAME=dot\nSIZE=3');
    await firstSays('# @recipe ./ops/base.sh\n# @dotenv stage.env\n', 'base red /srv/dot 3 a ', { SIZE: '9' });

    useBase(p, '# @recipe ./ops/base.sh\n');
    (await p.run('run first', 1, { env: { NAME: 'of-the-environment' } })).says('NAME', 'It names the app');
    p.traced();
  },
);

scenario(
  "the file's tasks, macros and options replace a recipe's, and a later recipe's an earlier one's",
  async (p) => {
    p.write('ops/more.sh', '# @recipe ./base.sh\nSIZE=7\n# @task on:web\nsecond() { _base_say more second; }');
    useBase(
      p,
      `
    # @recipe ./ops/more.sh ./ops/base.sh
    # @option colour=blue
    # @macro first own first
    NAME=a
    # @task on:web
    own() { echo own >> %TRACE; }
    # @task on:web
    third() { echo own third >> %TRACE; }`,
    );
    await p.run('run all');
    p.traced('own', 'base blue /srv/a 7 a ', 'more second', 'own third');

    useBase(p, '# @recipe ./ops/base.sh\nNAME=a\n# @task on:web\nall() { echo own all >> %TRACE; }');
    await p.run('run all');
    p.traced('own all');
    p.write('ops/base.sh', '# @recipe ./more.sh');
    await p.refuses('run all', 'These recipes use each other');
  },
);

siteScenario("a user's helpers, variables and strict mode do not break the shipped recipes", async (p) => {
  const site = await Site.create(p);
  const helpers = ['stop', 'note', 'share', 'real_path', 'is_ours', 'warn', 'link_it'].map(
    (name) => `${name}() { exit 9; }`,
  );
  const variables = ['COMMIT', 'REF', 'PREVIOUS', 'RELEASES', 'GOOD', 'NOTES', 'path', 'live', 'name', 'folder'];
  site.add([...helpers, ...variables.map((name) => `${name}=/nowhere`)].join('\n'));
  site.add('# @prelude\nstrict() { set -u -o pipefail; shopt -s nullglob; }\nSHARED+=(img/)');
  site.add('# @task on:web after:prune\nmine() { echo "$COMMIT $PREVIOUS $name" >> %TRACE; }');
  await p.run('doctor');
  await p.run('run deploy');
  await site.commit('v2');
  await p.run('run deploy');
  await p.run('run rollback releases logs --yes');
  assert.equal([site.live(), p.has('site/persistent/img')], ['v1', true]);
  p.traced(...Array(2).fill('/nowhere /nowhere /nowhere'));
});

scenario("a task that takes the name of a recipe's rescue gets a warning", async (p) => {
  const file = (words) =>
    p.file(`# @recipe upload\n# @servers web=web\nAPP_DIR=/a\n# @task ${words}\nrestore() { :; }`);
  file('on:web');
  (await p.run('run deploy --pretend --summary')).says('runs when go-live fails');
  file('on:web hidden');
  (await p.run('run deploy --pretend --summary')).never('warning');
});

scenario('a failed exec is not blamed on a prelude, or said not to have run', async (p) => {
  for (const prelude of ['', '# @prelude\nenter() { cd /; }']) {
    p.file(`# @servers web=web1,web2\n${prelude}`);
    (await p.run(['exec', '--', 'echo ran; exit 2'], 2)).says('ran').never('None of it was run', 'cd /');
  }
});

scenario('a missing or senseless setting of a shipped recipe is refused by name', async (p) => {
  const good = { APP_DIR: '%DIR/site', REPOSITORY: 'x', SCRIPT: 'a.js' };
  const changes = [{ APP_DIR: '' }, { REPOSITORY: '' }, { SCRIPT: '' }, { APP_DIR: 'site' }, { APP_DIR: '/' }];
  for (const change of [
    ...changes,
    { KEEP: 'all' },
    { SHARED: '(../up/)' },
    { WRITABLE: '/tmp' },
    { HEALTH_WAIT: '5s' },
  ]) {
    const lines = Object.entries({ ...good, ...change }).map((pair) => pair.join('='));
    p.file(`# @recipe node\n# @servers web=web\n${lines.join('\n')}`);
    await p.refuses('run deploy', Object.keys(change)[0]);
  }
  assert.not.ok(p.has('../ssh-calls'));
});

scenario('doctor runs the tasks that ask for it, alone, and reports their failures and warnings', async (p) => {
  p.file(`
    # @servers web=web1,web2,off
    # @secret TOKEN
    TOKEN=hush-hush
    # @task on:web doctor rescue:other
    room() { echo "room $SCOTTY_HOST" >> %TRACE; [ "$SCOTTY_HOST" = web1 ] || { echo "full, $TOKEN"; false; }; }
    # @task on:local doctor
    age() { printf 'Warning: it is old\\n  renew it\\nnoise\\n' >&2; }
    # @task on:web after:room
    other() { echo other >> %TRACE; }
    # @before
    hook() { echo hook >> %TRACE; }`);
  const doctor = await p.run('doctor', 1);
  doctor.says('✗ room', '✓ age', 'room failed on web:web2', 'full, ', /it is old\s+renew it/, '2 errors, 1 warning');
  doctor.never('hush-hush', 'noise');
  p.traced('room web1', 'room web2');
});

scenario('recipe lists the recipes, and prints each as a file that shellcheck passes', async (p) => {
  const names = (await p.run('recipe')).stdout.match(/(?<=^ {2})\S+(?= {2,}\w)/gm);
  assert.equal(names, ['laravel', 'node', 'releases', 'upload']);
  for (const name of names) {
    const { stdout } = await p.run(`recipe ${name}`);
    assert.not.match(stdout, '@import');
    p.write(`${name}.sh`, Buffer.from(stdout));
  }
  await p.shell(`${tool('shellcheck')} *.sh`);
  await p.refuses('recipe larvel', 'Did you mean laravel?');
});

scenario('init offers the recipe that fits, and proposes the remote, its branch and the script', async (p) => {
  p.write('shop/package.json', '{"scripts": {"start": "node --enable-source-maps ./build/main.js"}}');
  await p.shell(`cd shop; git init -q -b master; ${GIT} commit -q --allow-empty -m one`);
  await p.shell('git -C shop remote add origin https://me:t0ken@example.com/shop.git');
  const terminal = p.terminal('cd shop; scotty init');
  for (const [question, ...keys] of [
    ['Which recipe?'],
    ['Server', 'me@web'],
    ['Git repository'],
    ['Folder on the server'],
  ]) {
    await terminal.shows(question);
    terminal.keys(...keys, 'Enter');
  }
  await terminal.exits(0);
  const lines = p
    .read('shop/Scotty.sh')
    .replace(/ +# .*/g, '')
    .split('\n');
  const settings = ['REPOSITORY=https://example.com/shop.git', 'APP_DIR=/var/www/shop', 'SCRIPT=build/main.js'];
  for (const line of ['# @recipe node', '# @option branch=master', ...settings]) assert.ok(lines.includes(line), line);

  p.write('package.json', '{"dependencies": {"next": "15"}}');
  await p.run('init --recipe=node,upload --host=web --app-dir=/srv/a');
  assert.match(p.read('Scotty.sh'), /^BUILD_DIR=\. .*\nSCRIPT=\(node_modules\/next\/dist\/bin\/next start\)/m);
  await p.shell('rm Scotty.sh');
  await p.refuses('init --recipe=nod --host=web', 'Did you mean node?');
});

siteScenario("the manual's recipe for Django runs as it stands", async (p) => {
  const site = await Site.create(p, { recipe: 'releases' });
  p.write('ops/django.sh', Buffer.from(blocksUnder('recipes.md', 'Writing a recipe')[0]));
  site.edit('# @recipe releases', '# @recipe ./ops/django.sh');
  site.edit(/^(?:SHARED|MIGRATE_COMMAND)=.*\n|^RELOAD_COMMAND=.*\n/gm, '');
  const tracing = 'echo "${0##*/} $1 $2" >> %TRACE';
  const python3 = 'mkdir -p .venv/bin; cp %DIR/tools/python %DIR/tools/pip .venv/bin';
  site.serverPrograms({ python3, python: tracing, pip: tracing, systemctl: tracing, sudo: '"$@"' });
  await p.refuses('run deploy', 'SERVICE');
  site.add('SERVICE=shop');
  await p.run('run deploy');
  p.traced(
    'systemctl cat shop',
    'pip install --quiet',
    'python manage.py collectstatic',
    'python manage.py migrate',
    'systemctl reload-or-restart shop',
  );
  assert.ok(p.has('site/persistent/media'));
});

siteScenario('the recipes work with the tools of BusyBox', async (p) => {
  const site = await Site.create(p, { files: { 'storage/app/.keep': '' } });
  const applets =
    'awk sed grep find ls mv ln rm mkdir rmdir readlink dirname basename cmp df id ps sort tail tr cat date';
  site.serverPrograms(
    Object.fromEntries(applets.split(' ').map((name) => [name, `exec ${tool('busybox')} ${name} "$@"`])),
  );
  site.edit('KEEP=3', 'KEEP=1');
  await site.layOut('release releases/1; data releases/1; ln -s releases/1 current');
  for (const version of ['v2', 'v3']) {
    await site.commit(version);
    (await p.run('run deploy')).never('Warning', 'BusyBox');
  }
  assert.equal([site.served(), site.versionsKept()], ['v3 KEY=1 photo', ['old', 'v3']]);
  (await p.run('run rollback releases --yes')).says(/rolled back +\w+ v3/);
  assert.is(site.served(), 'old KEY=1 photo');
});

test.run();
