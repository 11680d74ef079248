import { dirname } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PASSWORD, runAsRoot } from './support/accounts.js';
import { scenario } from './support/project.js';
import { until } from './support/tools.js';

const ASKS = 'deploy ALL=(ALL) ALL';
const asking = (...more) => ({ ordinary: { sudoers: [ASKS, ...more] } });
/** Commands for the server's namespace that give it a file of its own, hiding the rest of that folder. */
const ownFile = (path, ...lines) => [
  `mount -t tmpfs -o mode=755 none ${dirname(path)}`,
  `cat >${path} <<'END'\n${lines.join('\n')}\nEND`,
  `chmod 755 ${path}`,
];
// Through PAM, because sudo-rs has no log file.
const LOGS_PASSWORDS = ownFile(
  '/etc/pam.d/sudo',
  'auth optional pam_exec.so expose_authtok seteuid log=/run/passwords /bin/cat',
  'auth required pam_unix.so use_first_pass',
  'account required pam_permit.so',
  'session required pam_permit.so',
);
// As sudo-rs is before 0.2.11.
const LACKS_ASKPASS = ownFile(
  '/usr/local/bin/sudo',
  '#!/bin/sh',
  `case " $* " in *' -A '*) echo 'invalid option provided' >&2; exit 1 ;; esac`,
  'exec /usr/bin/sudo "$@"',
);
const right = { env: { SCOTTY_SUDO_PASSWORD: PASSWORD } };
const wrong = { env: { SCOTTY_SUDO_PASSWORD: 'not-the-one' } };
const leftovers = (p) => runAsRoot('find', p.root, '-name', '.scotty-sudo.*');

const EVERY_WAY = `
  # @servers web=web
  as_www() { sudo -Hu www "$@"; }
  # @prelude
  p() { sudo true; PATH=/usr/bin:$PATH; }
  # @task
  t() {
      echo "$(echo piped | sudo cat | sudo cat) $(as_www id -un) [$(sudo cat)]" >> %TRACE
      sudo tee -a %TRACE <<E
  heredoc
  E
      sudo -k; sudo -v; sudo -k true; sudo -n true; sudo -S true; sudo -A true; sudo -nu www --non-interactive -- true
      sudo echo -n -S ' flags ' | xargs sudo echo >> %TRACE
      /usr/bin/sudo true; /bin/sudo true; command sudo true; env sudo true; sh -c 'sudo true'
      sudo sh -c 'exit 7' || echo "code $?" >> %TRACE
      sudo true & wait
      sudo su -
      sudo -u www id -un >> %TRACE
      exit
      exec bash -l
      sudo id -un >> %TRACE
  }`;

for (const [name, options] of [
  ['a password', asking()],
  ['timestamp_timeout=0', asking('Defaults timestamp_timeout=0')],
  ['NOPASSWD', { ordinary: true }],
]) {
  scenario(
    `sudo needs no terminal, however it is called, with ${name}`,
    async (p) => {
      p.file(EVERY_WAY);
      (await p.run('run t', 0, right)).never(PASSWORD, 'password');
      p.traced('piped www []', 'heredoc', '-S flags', 'code 7', 'www', 'root');
      assert.is((await p.run('exec -- sudo cat', 0, { ...right, input: 'ours\n' })).stdout, 'ours\n');
      await until(() => leftovers(p) === '');
    },
    options,
  );
}

scenario(
  'the password is in no process list, environment, variable, file, trace or saved state',
  async (p) => {
    p.file(`
      # @servers web=web
      # @task on:local
      here() { env > %DIR/local; }
      # @task on:web
      t() {
          export SHELLOPTS; set -x
          { set; declare -f; sudo -E sh -c 'ps -eww -o args; cat /proc/[0-9]*/environ 2>/dev/null | grep -az ^SUDO_; env'; env; } > %DIR/seen 2>&1
          sudo find "\${PATH%%:*}" -type f -exec cat {} + >> %DIR/seen
          false
      }`);
    const terminal = p.terminal('scotty run here t --ask-sudo');
    await terminal.shows('password');
    terminal.keys(PASSWORD, 'Enter');
    await terminal.exits(1);
    assert.match(p.read('seen'), 'askpass');
    for (const text of [terminal.screen(), p.read('seen')]) assert.not.match(text, PASSWORD);
    await p.run('run here t', 1, right);
    assert.not.match(p.read('local'), PASSWORD);
    (await p.shell('cat %ROOT/state/scotty/*')).never(PASSWORD);
  },
  asking(),
);

scenario(
  'a wrong password is tried once on a host in the whole run, and the report says so',
  async (p) => {
    p.file(`
      # @servers web=web
      # @task retry:2 rescue:mend
      t() { echo try >> %TRACE; sudo true | sudo true || sudo true || sh -c 'sudo true'; }
      # @task
      mend() { sudo true; }
      # @task
      free() { sudo /usr/bin/cat /run/passwords > %DIR/log; }`);
    (await p.run('run t t free --continue', 1, wrong)).says('password was wrong').never('not-the-one');
    p.traced('try', 'try');
    assert.equal(p.read('log').match(/not-the-one/g), ['not-the-one']);
    (await p.run('run free', 0, wrong)).says('warning: The sudo password was wrong on web');
  },
  { ordinary: { sudoers: [ASKS, 'deploy ALL=(ALL) NOPASSWD: /usr/bin/cat'], mounts: LOGS_PASSWORDS } },
);

scenario(
  "a task's own password for sudo is left alone",
  async (p) => {
    p.program('ask', `echo ${PASSWORD}`, '.');
    p.file(`
      # @servers web=web
      # @task
      t() { echo ${PASSWORD} | sudo -kS id -un >> %TRACE; SUDO_ASKPASS=%DIR/ask sudo -Aku www id -un >> %TRACE; }`);
    (await p.run('run t', 0, wrong)).never('wrong');
    p.traced('root', 'www');
  },
  asking(),
);

scenario(
  'it serves 20 hosts at once, an Envoy file, a tty task, and a task to its very end',
  async (p) => {
    const hosts = Array.from({ length: 20 }, (_, index) => `web${index}`);
    p.file(`
      # @servers all=${hosts} web=web
      # @task on:all parallel
      many() { sudo id -un >> %TRACE; }
      # @task on:web tty
      typed() { sudo id -un >> %TRACE; }
      # @task on:web
      replaced() { exec sudo sh -c 'id -un >> %TRACE'; }
      # @task on:web
      last() { sudo sh -c 'echo late > %DIR/late' >/dev/null 2>&1 & }
      # @task on:web timeout:3s
      stopped() { trap 'sudo id -un >> %TRACE; exit' TERM; sleep 60 & wait; }`);
    await p.run('run many', 0, right);
    p.traced(...hosts.map(() => 'root'));
    await p.terminal('scotty run typed', right).exits(0);
    await p.run('run replaced last', 0, right);
    await p.appears('late');
    (await p.run('run stopped', 124, right)).never('may still');
    p.blade("@servers(['web' => 'web'])\n@task('t')\nsudo -iu www\nid -un >> %TRACE\n@endtask\n");
    await p.run('run t --path=Envoy.blade.php', 0, right);
    p.traced('root', 'root', 'root', 'www');
    await until(() => leftovers(p) === '');
  },
  asking('Defaults timestamp_timeout=0'),
);

scenario(
  'without a password, the report names --ask-sudo and tty',
  async (p) => {
    p.file('# @servers web=web\n# @task\nt() { sudo true 2>&1; }\n# @task\nother() { false; }');
    (await p.run('run t', 1)).says('run t --resume --ask-sudo', 'attribute tty');
    (await p.run('exec -- sudo true', 1)).says('--ask-sudo', '--tty');
    (await p.run('run other', 1)).never('--ask-sudo');
    await p.run('run t --resume --ask-sudo', 0, right);

    p.file('# @servers web=web\n# @option ask-sudo\n# @task\nt() { sudo true; }');
    (await p.run('run t', 1)).says('run t --resume').never('--resume --ask-sudo');
  },
  asking(),
);

scenario(
  'a sudo with no -A is named as the cause, and still runs what needs no password',
  async (p) => {
    p.file('# @servers web=web\n# @task\nt() { sudo /usr/bin/id -un >> %TRACE; sudo true; }');
    (await p.run('run t t --continue', 1, right)).says('has no -A', '0.2.11').never('was wrong');
    p.traced('root', 'root');
  },
  { ordinary: { sudoers: [ASKS, 'deploy ALL=(ALL) NOPASSWD: /usr/bin/id'], mounts: LACKS_ASKPASS } },
);

test.run();
