import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { ROOT, unusedPort } from './support/tools.js';

const stateFile = (p) => `../state/scotty/${readdirSync(p.path('../state/scotty'))[0]}`;
const STEPS = `
  # @servers web=web1,web2 staging=web3
  # @option branch=main
  RELEASE=$RANDOM$RANDOM
  step() { echo "$SCOTTY_TASK $SCOTTY_HOST" >> %TRACE; [ ! -e "%DIR/$SCOTTY_TASK-$SCOTTY_HOST" ] || exit 6; }
  # @task on:web once
  a() { step; }
  # @task on:web
  b() { step; }
  # @task on:web once rescue:undo-c
  c() { step; }
  # @task on:web once
  undo-c() { step; }
  # @task on:web
  undo() { step; }
  # @macro inner rescue:undo b c
  # @macro all a inner a
  # @macro rehearse on:staging inner
  # @error
  h() { echo "error $SCOTTY_TASK" >> %TRACE; }`;

scenario('rescues run from the inside out, before @error, and --resume repeats what they undid', async (p) => {
  p.file(STEPS);
  p.write('c-web1', '');
  p.write('undo-web1', '');
  (await p.run('run all --pretend')).says('[rescue of c] undo-c', '[rescue of inner] undo');
  (await p.run('run all', 6)).says('c failed', 'undo failed', 'scotty run all --resume');
  p.traced('a web1', 'b web1', 'b web2', 'c web1', 'undo-c web1', 'undo web1', 'undo web2', 'error c');
  await p.shell('rm c-web1');
  await p.run('run all --resume');
  p.traced('b web1', 'b web2', 'c web1', 'a web1');
});

scenario("with --continue a macro's rescue waits for its end, and a macro's on: holds for it", async (p) => {
  p.file(STEPS);
  p.write('b-web1', '');
  p.write('b-web3', '');
  await p.run('run all --continue', 6);
  p.traced('a web1', 'b web1', 'b web2', 'c web1', 'undo web1', 'undo web2', 'a web1', 'error b');
  await p.run('run rehearse', 6);
  p.traced('b web3', 'undo web3', 'error b');
  p.file(`${STEPS}\n# @macro typo rescue:udno a`);
  await p.refuses('run typo', 'Did you mean undo?');
});

const RESUMABLE = (check) => `
  # @servers web=web1,web2,$THIRD
  # @option branch=main
  RELEASE=$(echo evaluated >> %TRACE; echo $RANDOM$RANDOM)
  # @macro deploy first look build last
  # @task on:web once
  first() { echo $RELEASE > %DIR/release; }
  # @task on:web export:SEEN
  look() { ${check}; SEEN=$SCOTTY_HOST; }
  # @task on:web
  build() { echo "build $SEEN $BRANCH" >> %TRACE; }
  # @task on:local
  last() { [ $RELEASE = "$(cat release)" ]; echo "last $SEEN" >> %TRACE; }`;
const env = { THIRD: 'web3', BRANCH: 'next' };

scenario('--resume keeps values, exports and hosts, reads bodies afresh, and then forgets the run', async (p) => {
  p.file(RESUMABLE('[ $SCOTTY_HOST != web3 ]'));
  await p.run('run deploy --only=web2,web3', 1, { env });
  p.traced('evaluated');
  assert.is(statSync(p.path(stateFile(p))).mode & 0o777, 0o600);
  p.file(RESUMABLE('echo "look $SCOTTY_HOST" >> %TRACE'));
  (await p.run('run deploy --resume --pretend')).says('skipped: finished before');
  await p.refuses('run deploy --resume --branch=other', '--branch is not as it was');
  await p.refuses('run deploy --resume --only=web1', '--only is not as it was');
  await p.refuses('run build --resume', 'no failed run');
  await p.run('run deploy --resume');
  p.traced('look web3', 'build web2 next', 'build web3 next', 'last web2');
  assert.equal(readdirSync(p.path('../state/scotty')), []);
  await p.refuses('run deploy --resume', 'no failed run');
});

scenario('--resume refuses a changed file and a damaged or newer state, and loses nothing by it', async (p) => {
  const file = RESUMABLE('false');
  p.file(file);
  await p.run('run deploy', 1, { env });
  p.takeTrace();
  for (const [changed, words] of [
    [`${file}\nMORE=1`, 'top level'],
    [file.replace('first look', 'look first'), 'steps'],
    [file.replace('web1,', ''), 'hosts'],
  ]) {
    p.file(changed);
    await p.refuses('run deploy --resume', words, 'changed');
  }
  p.file(file);
  const [name, state] = [stateFile(p), p.read(stateFile(p))];
  for (const [text, words] of [
    ['', 'damaged'],
    ['null', 'damaged'],
    [state.slice(0, 200), 'damaged'],
    [state.replace('next', 'last'), 'damaged'],
    [state.replace('"version":3', '"version":4'), 'newer'],
  ]) {
    p.write(name, Buffer.from(text));
    await p.refuses('run deploy --resume', words);
    assert.is(p.read(name), text);
  }
});

scenario('a resumed run that is killed cannot be resumed into repeating its steps', async (p) => {
  p.file(
    '# @task\na() { test -e fixed; echo a >> %TRACE; }\n# @task\nb() { echo x > started; until [ ! -e fixed ]; do sleep 0.1; done; }',
  );
  await p.run('run a b', 1);
  p.write('fixed', '');
  const run = p.start('run a b --resume');
  await p.appears('started');
  run.signal('SIGKILL');
  await run.exits();
  p.traced('a');
  await p.refuses('run a b --resume', 'no failed run');
});

scenario('a state folder that cannot be written is a warning, and the first code stands', async (p) => {
  p.file('# @task\nt() { exit 4; }');
  (await p.run('run t', 4, { env: { XDG_STATE_HOME: '/dev/null/state' } })).says('cannot be resumed').never('--resume');
});

scenario('a state folder that cannot be read is a warning, and refuses only --resume', async (p) => {
  p.file('# @task\nt() { echo ran >> %TRACE; }');
  // Root may read any folder, but not this one.
  await p.shell('mkdir %ROOT/state; ln -s scotty %ROOT/state/scotty');
  (await p.run('run t')).says('warning', 'cannot be read');
  p.traced('ran');
  await p.refuses('run t --resume', 'cannot be read');
});

for (const [where, macro] of [
  ['by itself', '# @macro deploy migrate ship'],
  ['in a roll', '# @macro deploy batch:1 migrate ship'],
]) {
  scenario(`a once task ${where} whose outcome is unknown starts again only on that host`, async (p) => {
    const reach = (host, port) => p.configure(`Host ${host}\n  Port ${port}`);
    p.file(`
      # @servers web=web1,far2,web3
      ${macro}
      # @task on:web once
      migrate() {
          echo "migrate $SCOTTY_HOST" >> %TRACE
          echo x > %DIR/started
          until [ -e %DIR/go ] || [ ! -e %DIR/started ]; do sleep 0.1; done
      }
      # @task on:web
      ship() { echo "ship $SCOTTY_HOST" >> %TRACE; }`);
    const closedPort = await unusedPort();
    reach('web1', closedPort);
    const run = p.start('run deploy --skip-unreachable');
    await p.appears('started');
    p.relay.cut();
    await run.exits(255);
    p.traced('migrate far2');
    p.write('go', '');

    reach('web1', p.server.port);
    reach('far2', closedPort);
    for (const _ of ['first', 'second']) {
      (await p.run('run deploy --resume --skip-unreachable', 255)).says('no other host takes it');
      p.traced();
    }
    reach('far2', p.relay.port);
    await p.run('run deploy --resume');
    const [first, ...others] = p.takeTrace();
    assert.equal([first, ...others.sort()], ['migrate far2', 'ship far2', 'ship web1', 'ship web3']);
  });
}

async function installSample(p, version, name) {
  const fixture = `${ROOT}/tests/fixtures/state-v${version}/${name}`;
  const key = createHash('sha256')
    .update(JSON.stringify([p.path(name), ['deploy']]))
    .digest('hex')
    .slice(0, 32);
  await p.shell(`cp '${fixture}' .`);
  p.write(`../state/scotty/${key}${version === 1 ? '' : '-0123abcd'}.json`, readFileSync(`${fixture}.json`));
  p.write('../server/home/fixed', '');
}

for (const [version, name, expected] of [
  [1, 'Scotty.sh', ['web2 r-saved b from-web2 next']],
  [1, 'Envoy.blade.php', ['web2 r-saved', 'hook r-saved']],
  [2, 'Scotty.sh', ['web4 r-saved for web3 web4 saved-word']],
  [3, 'Scotty.sh', ['web2 r-saved for-*** -p***']],
]) {
  scenario(`a run of ${name} saved in format version ${version} still resumes`, async (p) => {
    await installSample(p, version, name);
    const run = await p.run('run deploy --resume --json', 0, { env: { TOKEN: 'hidden-token' } });
    assert.equal(
      run.events('output').map(({ text }) => text),
      expected,
    );
    assert.equal(readdirSync(p.path('../state/scotty')), []);
  });
}

test.run();
