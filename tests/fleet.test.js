import { randomBytes } from 'node:crypto';
import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { isAlive } from './support/tools.js';

const FIVE = '# @servers web=web1,web2,web3,web4,web5\n';

scenario('exec takes servers or addresses, shell code or words, with or without a file', async (p) => {
  assert.is((await p.run(['exec', '--on=web', '--', 'printf %s "$ON_SERVER"; echo err >&2'])).text, 'yeserr\n');
  assert.is(
    (await p.run(['exec', '--on', 'web', '--', 'printf', '%s|', 'a b', '$HOME', '', '--help'])).stdout,
    'a b|$HOME||--help|',
  );
  await p.refuses('exec -- true', '--on');
  await p.refuses('exec --on=web', 'no command');
  await p.refuses('exec --on=web uptime', 'after --');
  await p.refuses('exec --on=-oProxyCommand=x -- true', 'starts with');
  await p.run('exec --on=off -- true', 255);

  p.file(
    '# @servers local=127.0.0.1 apps=web1,web2\nAPP=shop\nsay() { echo "$APP $1"; }\n# @finished\nf() { echo hook >> %TRACE; }',
  );
  const run = await p.run(['exec', '--', 'say $SCOTTY_HOST; exit 5'], 5);
  assert.equal(run.stdout.trim().split('\n').sort(), ['apps:web1 │ shop web1', 'apps:web2 │ shop web2']);
  assert.is((await p.run('exec --only=web2 -- say hi')).stdout, 'shop hi\n');
  await p.refuses('exec --on=aps -- true', 'Did you mean apps?');
});

scenario('exec passes bytes through untouched, and can be stopped while its input is unread', async (p) => {
  p.write('blob', Buffer.concat([randomBytes(3_000_000), Buffer.from('\x001\\0\\c\n\n')]));
  for (const host of ['web', 'local'])
    await p.shell(`set -o pipefail; scotty exec --on=${host} -- cat < blob | cmp - blob`);
  assert.is((await p.shell('yes | scotty exec --on=web -- head -2')).stdout, 'y\ny\n');
  const run = p.start(['exec', '--on=web', '--', `echo $$ > ${p.dir}/pid; sleep 60`], { input: p.read('blob') });
  const pid = await p.appears('pid');
  run.signal('SIGINT');
  await run.exits(130);
  assert.not.ok(isAlive(pid));
});

scenario('--only, once and a macro narrow the hosts', async (p) => {
  p.file(`
    # @servers web=web1,web2 db=web3 staging=web4 builder=127.0.0.1 second=web2
    # @macro all build migrate restart backup
    # @macro inner on:db restart
    # @macro rehearse on:staging build inner
    # @task on:builder
    build() { echo build >> %TRACE; }
    # @task on:web once
    migrate() { echo "migrate $SCOTTY_HOST" >> %TRACE; }
    # @task on:web
    restart() { echo "restart $SCOTTY_HOST" >> %TRACE; }
    # @task on:db confirm
    backup() { echo backup >> %TRACE; }`);
  for (const only of ['web2', 'second']) {
    (await p.run(`run all --only=${only}`)).says(/backup +skipped/);
    p.traced('build', 'migrate web2', 'restart web2');
  }
  await p.run('run rehearse');
  p.traced('build', 'restart web4');
  await p.refuses('run all --only=web,wbe', 'wbe matches no host', 'Did you mean web?');
  await p.refuses('run all --only=staging', 'matches no host');
  await p.refuses('run all --only=', 'empty name');
});

scenario(
  'batches roll in waves; a failed wave stops the rest, unless --continue; --resume takes what is left',
  async (p) => {
    const file = (batch) =>
      `${FIVE}# @task on:web batch:${batch}\nt() { echo $SCOTTY_HOST >> %TRACE; [ $SCOTTY_HOST != web3 ] || [ -e %DIR/fixed ]; }`;
    for (const [batch, count] of [
      ['1', 3],
      ['2', 4],
      ['40%', 4],
      ['1%', 3],
      ['100%', 5],
      ['9', 5],
    ]) {
      p.file(file(batch));
      await p.run('run t', 1);
      assert.is(p.takeTrace().length, count, `batch:${batch}`);
    }
    p.file(file(2));
    await p.run('run t', 1);
    p.tracedInAnyOrder('web1', 'web2', 'web3', 'web4');
    await p.run('run t --resume --continue', 1);
    p.tracedInAnyOrder('web3', 'web5');
    p.write('fixed', '');
    await p.run('run t --resume');
    p.traced('web3');
  },
);

scenario('retry tries again only on the host that failed, and each try has its own timeout', async (p) => {
  p.file(`
    # @servers web=web1,web2
    # @task on:web retry:2 timeout:3s
    t() {
        echo $SCOTTY_HOST >> %TRACE
        [ $SCOTTY_HOST = web2 ] || return 0
        case $(grep -c web2 %TRACE) in 1) sleep 60 & echo $! > %DIR/pid; wait ;; 2) exit 9 ;; esac
    }
    # @task on:web retry:1 timeout:2.5s
    hopeless() { echo try >> %TRACE; sleep 60; }`);
  (await p.run('run t')).says('timed out', 'exit code 9; trying again');
  p.traced('web1', 'web2', 'web2', 'web2');
  assert.not.ok(isAlive(p.read('pid')));
  (await p.run('run hopeless', 124)).says('timed out on web:web1 after 2.5s', 'Scotty.sh:9');
  p.traced('try', 'try');
});

scenario('exported values reach later tasks and hooks as data, however the task ends', async (p) => {
  const value = "V=\"it's \\$(touch x) $SCOTTY_HOST\"$'\\nline'";
  for (const body of [
    value,
    `local ${value}; return`,
    `${value}; trap : EXIT; exit 0`,
    `${value}; exec true`,
    `exec >/dev/null 2>&1; ${value}; (V=other; exit 0)`,
  ]) {
    p.file(`
      # @servers web=web1,web2 db=web3
      V=top
      # @task on:web export:V,LIST,NEVER
      make() { [ "$V" = top ]; LIST=(a "b c"); ${body}; }
      # @task on:web,db
      use() { echo $V "\${LIST[1]}\${NEVER-}" >> %TRACE; }
      # @success
      h() { echo hook $V >> %TRACE; }`);
    await p.run('run make use');
    p.traced(
      ...['web1', 'web2', 'web1'].map((host) => `it's $(touch x) ${host} line b c`),
      "hook it's $(touch x) web1 line",
    );
  }
  p.file('# @task export:V\nt() { V=1; [ -e missing ] && echo no; }\n# @task export:V\nu() { exec 187>&-; V=1; }');
  await p.run('run t', 1);
  await p.run('run u', 1);
});

scenario('uploads copy files and folders, with their modes and links, before the body', async (p) => {
  p.write('dist/sub dir/-a.js', 'one\n', 0o640);
  p.write('dist/.hidden', randomBytes(1_500_000), 0o755);
  await p.shell(
    'ln -s "sub dir/-a.js" dist/link; mkdir dist/empty nothing; chmod 700 dist; mkdir -m 755 there; echo old > there/old',
  );
  p.file(`
    # @servers web=web
    TO=%DIR/there
    # @upload dist $TO
    # @upload "dist/sub dir/-a.js" "$TO/new/it's named.js"
    # @upload dist/link ~/into/
    # @upload nothing $TO/made
    # @task on:web
    t() { cat "$TO/new/it's named.js" ~/into/link >> %TRACE; }`);
  (await p.run('run t --pretend')).says(`upload dist → ${p.dir}/there`);
  await p.run('run t');
  p.traced('one', 'one');
  await p.shell('cmp dist/.hidden there/.hidden');
  const mode = (name) => (statSync(p.path(name)).mode & 0o777).toString(8);
  assert.equal(
    [mode('there'), mode('there/.hidden'), mode('there/sub dir/-a.js'), readlinkSync(p.path('there/link'))],
    ['755', '755', '640', 'sub dir/-a.js'],
  );
  assert.equal(readdirSync(p.path('there')).sort(), ['.hidden', 'empty', 'link', 'made', 'new', 'old', 'sub dir']);
  assert.is(p.server.logins(), 1);
});

scenario('a missing source is refused at once, unless a local task may still build it', async (p) => {
  p.file(`
    # @servers web=web
    # @task on:web
    first() { echo first >> %TRACE; }
    # @task on:local
    build() { [ -z "$REALLY" ] || echo built > out; }
    # @task on:web
    # @upload out \${TO:-%DIR/there}
    ship() { cat %DIR/there >> %TRACE; }`);
  await p.refuses('run first ship', 'no out to upload', 'Scotty.sh:7');
  await p.refuses('run build ship', 'no out to upload');
  await p.refuses('run build ship --really --to=/dev/null/x', 'upload failed');
  await p.run('run build ship --really');
  p.traced('built');
});

scenario('an export is the value at the very end, or the task is refused', async (p) => {
  const use = '# @task\nuse() { echo $V >> %TRACE; }\nV=old\nearly() { return 0; }\nleave() { exit 0; }\n';
  for (const body of [
    '{ early; for i in {1..2000}; do if [ $i = 1900 ]; then V=new; return 0; fi; done; }',
    '( V=new )',
    '{ : RETURN; V=new; leave; }',
  ]) {
    p.file(`${use}# @task export:V\nmake() ${body}`);
    await p.run('run make use');
    p.traced('new');
  }
  p.file(`${use}# @task export:V\nmake() {\nsudo su\nV=new\n}`);
  await p.refuses('run make use', 'cannot export V');
});

scenario('a timeout also stops a child that made its own process group, before the next try', async (p) => {
  p.file(
    `# @servers web=web\n# @task timeout:3s retry:1\nt() { timeout 60 sh -c 'echo $$ >> %TRACE; exec sleep 60'; }`,
  );
  await p.run('run t', 124);
  const pids = p.takeTrace();
  assert.equal(pids.map(isAlive), [false, false]);
});

scenario('a local task that has ended is not timed out because its output is still waiting', async (p) => {
  p.file(`
    # @task timeout:3s retry:1
    t() { seq 1000000 & sleep 1; echo ended >> %TRACE; echo x > ended; }`);
  await p
    .terminal('set -o pipefail; scotty run t | { until [ -e ended ]; do sleep 0.05; done; sleep 4; cat >/dev/null; }')
    .exits(0);
  p.traced('ended');
});

scenario('an upload takes a folder of thousands of files, and any name', async (p) => {
  const many = Array.from({ length: 3000 }, (_, index) => `${'a-long-name-'.repeat(5)}${index}`);
  const names = [...many, 'two\nlines', 'back\\nslash', ' spaced ', '-C', 'star*'];
  for (const name of names) p.write(`from/${name}`, '');
  p.file('# @servers web=web\n# @upload from %DIR/to\n# @task\nt() { :; }');
  await p.run('run t');
  assert.equal(readdirSync(p.path('to')).sort(), names.sort());
});

test.run();
