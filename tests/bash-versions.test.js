// What old versions of bash get wrong by themselves. LOCAL_BIN and SERVER_BIN point these tests at one.
import { test } from 'uvu';
import { scenario } from './support/project.js';
import { bashIn, LOCAL_BIN, SERVER_BIN } from './support/tools.js';

const remote = (body, top = '') => `# @servers web=web\n${top}\n# @task\nt() {\n${body}\n}`;

scenario('PIPESTATUS is whole in a task, a helper, a sourced file and the top level', async (p) => {
  p.write('lib.sh', 'sourced() { echo "${PIPESTATUS[*]}" >> %TRACE; }\n');
  p.file(remote('. %DIR/lib.sh\ntrue | true; sourced\nfalse || sourced\ntrue | false | true; sourced'));
  await p.run('run t');
  p.traced('0 0', '1', '0 1 0');
  p.file(remote('echo "$TOP $SAME" >> %TRACE', 'false | true; TOP=${PIPESTATUS[*]}\ntrue | true; SAME=same'));
  await p.run('run t', 0, { env: { SAME: 'same' } });
  p.traced('1 0 same');
  p.file(remote('true | true\nsh -c "exit 3"', 'check() { return "${PIPESTATUS[0]}"; }'));
  (await p.run('run t', 3)).says('Scotty.sh:6\n');
});

scenario("an error that is fatal to bash fails the task, also under the task's own EXIT trap", async (p) => {
  for (const trap of [
    ':',
    `trap 'echo "cleanup" >> %TRACE' EXIT`,
    `trap 'code=$?; echo cleanup >> %TRACE; exit $code' 0 TERM`,
  ]) {
    for (const line of [
      ': "${MISSING:?}"',
      'set -u; echo $MISSING',
      'source /missing',
      'readonly A=1; A=2',
      '[[ -e missing ]]',
    ]) {
      p.file(remote(`${trap}\n${line}\necho past >> %TRACE`));
      (await p.run('run t', 1)).says('Scotty.sh:6\n');
      p.traced(...(trap === ':' ? [] : ['cleanup']));
    }
  }
  for (const body of [
    'trap : EXIT',
    'trap : EXIT; exit',
    'trap "exit 0" ERR; false',
    'set +e; [[ -e missing ]]; { :; } < /missing; true',
    'if { [[ -e missing ]]; } < /dev/null; then false; fi',
    '{ [ -e missing ] && echo no; } < /dev/null; true',
  ]) {
    p.file(remote(body));
    await p.run('run t');
  }
});

scenario('a helper with newer syntax only fails where an old bash calls it', async (p) => {
  p.file(`
    # @servers web=web
    log() {
        echo "$1" &>> %TRACE
    }
    NAME=shop
    # @task on:local
    here() { echo here >> %TRACE; }
    # @task on:local
    calls() { if log local; then :; fi; }
    # @task on:web
    there() { log "$NAME"; }`);
  await p.run('run here');
  p.traced('here');
  for (const [task, folder, line] of [
    ['calls', LOCAL_BIN, 'local'],
    ['there', SERVER_BIN, 'shop'],
  ]) {
    const isOld = bashIn(folder).version < 4;
    const run = await p.run(`run ${task}`, isOld ? 2 : 0);
    if (isOld) run.says('The helper log has syntax that bash 3.2');
    p.traced(...(isOld ? [] : [line]));
  }
  p.file(remote('echo first >> %TRACE\necho second &>> %TRACE'));
  if (bashIn(SERVER_BIN).version < 4) (await p.run('run t', 2)).says('line 6', 'too old');
  else await p.run('run t');
  p.traced(...(bashIn(SERVER_BIN).version < 4 ? [] : ['first', 'second']));
});

scenario('a function with a heredoc arrives as it was written', async (p) => {
  const definition = (name) =>
    `${name}() {\n  cat <<X | tr a-z A-Z\n${name}\nX\n  if cat <<Y; then :; fi\nagain\nY\n}\n`;
  p.write('ops/lib.sh', `# Helpers\n${definition('sourced')}`);
  p.file(
    remote('{ sourced; chosen; } >> %TRACE', `cd ops; source lib.sh; cd ..\nif true; then\n${definition('chosen')}fi`),
  );
  await p.run('run t');
  p.traced('SOURCED', 'again', 'CHOSEN', 'again');
});

scenario('a sourced file knows its own name', async (p) => {
  p.write('lib.sh', 'true\ntrue\necho "${BASH_SOURCE[0]}" >> %TRACE\n');
  p.file(remote('source %DIR/lib.sh', 'source ./lib.sh'));
  await p.run('run t');
  p.traced('./lib.sh', '%DIR/lib.sh');
});

test.run();
