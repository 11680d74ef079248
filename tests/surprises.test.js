// Where Scotty is right but people expect something else, it warns and changes nothing.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const env = { IMAGE_TAG: 'v7' };

scenario('a remote task that reads a variable of this machine gets one warning, at its line', async (p) => {
  p.file('# @servers web=web1,web2\ntag() {\n  echo "[$IMAGE_TAG] $HOME" >> %TRACE\n}\n# @task\nt() { tag; }');
  const run = await p.run('run t', 0, { env });
  run.says('t reads $IMAGE_TAG', '@option image-tag=', 'Scotty.sh:3').never('reads $HOME');
  assert.is(run.text.split('warning').length, 2);
  assert.match(p.read('../trace'), /^\[\] /);
});

scenario('there is none if anything gives the variable a value or a default, or the task is local', async (p) => {
  p.write('server.env', 'IMAGE_TAG=there');
  for (const [top, body] of [
    ['# @option image-tag=', 'echo $IMAGE_TAG'],
    ['# @secret IMAGE_TAG', 'echo $IMAGE_TAG'],
    ['IMAGE_TAG=$IMAGE_TAG', 'echo $IMAGE_TAG'],
    ['# @prelude\np() { . %DIR/server.env; }', 'echo $IMAGE_TAG'],
    ['# @task export:IMAGE_TAG before:t\nfirst() { IMAGE_TAG=made; }', 'echo $IMAGE_TAG'],
    ['', '. %DIR/server.env; echo $IMAGE_TAG'],
    ['', 'read -r IMAGE_TAG <<<x; echo $IMAGE_TAG'],
    ['', "echo ${IMAGE_TAG:-latest} '$IMAGE_TAG'"],
    ['', 'true # $IMAGE_TAG'],
  ]) {
    p.file(
      `# @servers web=web\n${top}\n# @task on:web\nt() {\n${body}\n}\n# @task on:local\nhere() { echo $IMAGE_TAG; }`,
    );
    (await p.run('run t here', 0, { env })).never('warning');
  }
});

scenario('what ends with the top level is named, by a run or by doctor', async (p) => {
  const file = (top) => p.file(`${top}\n# @task\nt() { true; }`);
  file("alias art='php artisan'\nexec 9>guard\nflock -n 9 || exit\nset -euo pipefail\numask 002");
  (await p.run('run t')).says('This alias ends', '@prelude', 'This flock ends', 'lock:').never('pipefail', 'umask');
  (await p.run('doctor')).says('This alias ends', 'This flock ends', 'pipefail ends', 'This umask ends');
  file(
    'flock guard true\n( flock 9; umask 077 ) 9>guard\numask\nset -o pipefail\n# @prelude\np() { set -o pipefail; }',
  );
  (await p.run('doctor')).never('ends with the top level');
});

scenario('doctor warns of a cd whose failure set -e ignores', async (p) => {
  p.file('# @task\nt() {\n  cd app && git pull\n  cd app && make\n}');
  (await p.run('doctor')).says('If this cd fails', 'Scotty.sh:3').never('Scotty.sh:4');
});

scenario('an option cannot take a name that bash would overwrite', async (p) => {
  for (const name of ['pwd', 'oldpwd', 'shlvl', 'bash-source']) {
    p.file(`# @option ${name}=x\n# @task\nt() { echo ran >> %TRACE; }`);
    await p.refuses('run t', `cannot be called ${name}`);
  }
});

scenario('a required setting that is missing is refused by name, with its hint', async (p) => {
  p.file('if true; then\n  : "${APP:?It is a folder}"\nfi\n# @task\nt() { echo ran >> %TRACE; }');
  (await p.run('run t', 1)).says('The setting APP is missing', 'It is a folder').never('APP: It', 'top level');
  await p.run('run t', 0, { env: { APP: 'x' } });
  p.traced('ran');
});

test.run();
