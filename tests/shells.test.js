import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import { scenario } from './support/project.js';

const ORDINARY = { ordinary: true };
const HEAD = `# @servers web=web
WHO=www
BECOME='sudo -iu www'
FLAGS=(-H -u www)
NOTHING=
`;
// Stand-ins that run what follows the container's name, `box`, as www.
const IN_A_BOX = 'while [ "$1" != box ]; do shift; done; shift; [ "$1" != -- ] || shift; exec sudo -u www "$@"';

const task = (name, body, attributes = 'on:web') => `# @task ${attributes}\n${name}() {\n${body}\n}\n`;
const tasks = (bodies) => bodies.map((body, index) => task(`t${index}`, body)).join('');
const names = (bodies) => bodies.map((_, index) => `t${index}`);

function addStandIns(p) {
  for (const name of ['docker', 'podman', 'kubectl']) p.program(name, IN_A_BOX, 'fake');
  p.program('doas', 'exec sudo "$@"', 'fake');
  return 'PATH=%DIR/fake:$PATH\n';
}

function writeAsWww(p, name, text) {
  runAsRoot('sh', '-c', 'printf "%s\\n" "$1" >"$0"', p.path(`../server/www/${name}`), text);
}

const OPENERS = {
  www: [
    'sudo su - www',
    'sudo su www -',
    'sudo su www -l',
    'sudo su --login --shell /bin/sh www',
    'sudo su -s /bin/bash - "$WHO"',
    'sudo su - $(echo www)',
    'sudo su www -- -l',
    'sudo su - www -c bash',
    'sudo /bin/su -flwTERM www',
    'sudo runuser -l www',
    'sudo runuser -u www -- bash',
    'sudo -iu www',
    'sudo -Hsuwww',
    'sudo --login --user=www',
    'sudo --us www --sh',
    'sudo -u www -i --',
    'sudo -u www bash -s',
    'sudo -u www bash -s -- one two',
    'sudo -u www -- bash',
    'sudo -u www bash <&0',
    'sudo -p "a word" -u "${WHO}" A=1 bash --noprofile -eo pipefail',
    'sudo -u www env -i -u A B=2 /bin/sh',
    'sudo -u www env -S "bash -l"',
    'sudo -u www nice -n 5 nohup dash -',
    'sudo -u www setsid -w bash',
    'sudo -u www timeout -k 1 100 stdbuf -oL bash',
    'sudo -u www zsh -f',
    'sudo -u www "$SHELL"',
    'sudo -iu www bash',
    'sudo "${FLAGS[@]}" bash',
    'sudo $NOTHING -iu www',
    'sudo chroot --userspec=www / /bin/bash',
    'sudo setpriv --reuid www --regid www --clear-groups bash',
    "sudo sh -c 'cd / && exec su - www'",
    '$BECOME',
    'eval "$BECOME"',
    '$UNSET_HERE sudo -iu www',
    'A=1 command sudo -iu www',
    '\\sudo -iu www >/dev/null 2>&1',
    'sudo -iu www 3</dev/null',
    'exec sudo -iu www',
    'cd / && sudo -iu www',
    'sudo -iu www || exit 9',
    'doas -u www -s',
    'docker exec -i -u 33 -e A=1 box bash',
    'docker --context x compose -f a.yml exec -T box sh',
    'podman container exec --interactive --workdir / box bash -l',
    'kubectl -n shop exec -i box -- bash',
  ],
  root: [
    'sudo su',
    'sudo su -',
    'sudo -i',
    'sudo -s',
    'sudo -E bash',
    'sudo bash /dev/fd/0',
    'sudo chroot /',
    'sudo sg www',
    'sudo unshare -pf',
  ],
  deploy: [
    'bash',
    'bash -i 2>/dev/null',
    'exec $SHELL -l',
    'exec "$SHELL"',
    'exec -a name ${SHELL:-bash} --login',
    'exec /usr/bin/env bash',
    'exec bash /dev/stdin',
    'bash </dev/stdin',
    'exec $(which bash)',
    'exec `command -v sh`',
    'exec "$(echo bash)" -l',
    'newgrp deploy',
    'flock %DIR/lock bash',
  ],
};

for (const [user, openers] of Object.entries(OPENERS)) {
  scenario(
    `every way to open a shell as ${user} gets the lines after it`,
    async (p) => {
      const path = addStandIns(p);
      // A variable that is not exported shows whether the lines ran in the task's own shell.
      const report = (index) => `echo "${index} $(id -un) $WHO \${OUTSIDE-inside}" >> %TRACE`;
      const bodies = openers.map((opener, index) => `${path}OUTSIDE=outside\n${opener} # now\ncat\n${report(index)}`);
      p.file(HEAD + tasks(bodies));
      await p.run(['run', ...names(bodies)]);
      const named = p.takeTrace().map((line) => line.replace(/^\d+/, (index) => openers[index]));
      assert.equal(
        named,
        openers.map((opener) => `${opener} ${user} www inside`),
      );
    },
    ORDINARY,
  );
}

scenario(
  'a command that only looks like one is left alone',
  async (p) => {
    const commands = [
      'sudo -iu www id',
      'sudo -v',
      'sudo -l bash',
      'sudo su - www -c id',
      'sudo su www /dev/null',
      'sudo -u www bash -c id',
      'sudo -u www bash <<X\nid\nX',
      'sudo -u www bash </dev/null',
      'echo id | sudo -u www bash',
      '{ sudo -u www bash; id; } <<<id',
      'as_www() { sudo -u www bash -s; id; }; as_www <<<id',
      'bash --version',
      'bash -n',
      'bash /dev/null',
      'script=; for script in /dev/null; do bash $script; id; done',
      'command -v bash',
      'env',
      'echo sudo su',
      '$(echo echo) bash',
      '$(echo echo) ssh restart',
      'docker exec box id',
      'ssh -V',
      'if ssh -F /dev/null -o ProxyCommand=false nowhere; then :; fi',
    ];
    const path = addStandIns(p);
    const bodies = commands.map((command) => `${path}OUTSIDE=outside\n${command}\necho "$OUTSIDE" >> %TRACE`);
    p.file(HEAD + tasks(bodies));
    await p.run(['run', ...names(bodies)]);
    p.traced(...commands.map(() => 'outside'));
  },
  ORDINARY,
);

scenario(
  'a shell that cannot be given its lines fails before it is opened',
  async (p) => {
    const lines = [
      'if true; then sudo su - www; fi',
      '[ -d / ] || exec sudo -iu www; false || sudo -iu www',
      'sudo -iu www && cd /',
      'sudo -iu www || true',
      'sudo -iu www | cat',
      'if sudo -iu www; then :; fi',
      'become() { sudo -iu www; }; become',
      'sudo -b -u www bash',
      'setsid -f bash',
      'docker exec box bash',
      'exec fish -l',
      'if true; then ssh nowhere; fi',
    ];
    const bodies = lines.map((line) => `${line}\necho never >> %TRACE`);
    p.file(HEAD + tasks(bodies));
    const run = await p.run(['run', '--continue', ...names(bodies)], 1);
    p.traced();
    const refusals = (run.stdout + run.stderr).match(/│ .* opens a shell that cannot be given the lines after it/g);
    assert.ok(refusals.length >= lines.length, run.stdout);
  },
  ORDINARY,
);

scenario(
  'each exit leaves one shell, with its own code, whatever ~/.bash_logout does',
  async (p) => {
    const who = 'id -un >> %TRACE';
    p.file(
      HEAD +
        task('nested', `sudo su -\nsu - www\n${who}\nlogout\n${who}\nexit\n${who}`) +
        task('four', `sudo su - www\nexit 4\n${who}`) +
        task('fails', `sudo su - www\nsh -c 'exit 187'\n${who}`) +
        task('own', `sudo su - www\ntrap '${who}' EXIT\nexit 0\nsudo -iu www\nexec true\nexit\n${who}`) +
        task('lenient', `set +e\nsudo su - www\nexit 5\necho "$?" >> %TRACE`) +
        task('daemon', 'sudo su - www\n(sleep 1; echo lives > %DIR/daemon) >/dev/null 2>&1 &'),
    );
    for (const logout of [undefined, 'exit 7']) {
      if (logout) writeAsWww(p, '.bash_logout', logout);
      await p.run('run nested own lenient');
      p.traced('www', 'root', 'deploy', 'www', 'deploy', '5');
      (await p.run('run four', 4)).says('Scotty.sh:18', '^^^^^^^^^^^^^');
      await p.run('run fails', 1);
      p.traced();
    }
    await p.run('run daemon');
    await p.appears('daemon');
  },
  ORDINARY,
);

scenario(
  'a shell that never runs its lines is a failure',
  async (p) => {
    const after = 'echo ran >> %TRACE\nexit\necho after >> %TRACE';
    p.file(HEAD + task('t', `sudo -Hu www bash -l\n${after}`) + task('nologin', `sudo su nobody\n${after}`));
    for (const profile of ['exit 0', 'exec sh -c :', 'cat >/dev/null', 'exec sh </dev/null']) {
      writeAsWww(p, '.profile', profile);
      (await p.run('run t', 1)).says('did not run the lines after it');
    }
    await p.run('run nologin', 1);
    p.traced();
    writeAsWww(p, '.profile', 'exec dash');
    await p.run('run t');
    p.traced('ran', 'after');
  },
  ORDINARY,
);

scenario('the lines of a shell may end in any way, in any kind of block', async (p) => {
  const say = 'echo "${OUTSIDE-inside}" >> %TRACE';
  const blocks = [
    `bash; ${say}; true &`,
    `bash\n${say} # why\n# more`,
    `bash\ncat >> %TRACE <<X\n\${OUTSIDE-inside}\nX`,
    `cat <<X && bash\ntext\nX\n${say}`,
    `case x in x) bash; ${say};; esac`,
    `for n in 1; do sh; sh; ${say}; done`,
    `( bash; ${say} )`,
    `set -u -o pipefail; bash; ${say}; exit; true`,
  ];
  const bodies = blocks.map((block) => `OUTSIDE=outside\n${block}`);
  p.file(HEAD + tasks(bodies));
  await p.run(['run', ...names(bodies)]);
  p.traced(...blocks.map(() => 'inside'));
});

scenario('the lines after ssh run on that host', async (p) => {
  const openers = ['ssh web', 'ssh -qo BatchMode=yes web -T', "ssh -- web 'cd / && exec $SHELL -l'"];
  const where = 'echo "${ON_SERVER-no}" >> %TRACE';
  p.file(openers.map((opener, index) => task(`t${index}`, `${opener}\n${where}\nexit\n${where}`, 'on:local')).join(''));
  await p.run(['run', ...names(openers)]);
  p.traced(...openers.flatMap(() => ['yes', 'no']));
});

scenario(
  'in a tty task, the lines after sudo read the keyboard',
  async (p) => {
    const openers = ['sudo su -', 'sudo su - www', 'sudo -iu www', 'sudo -i\nsu www', 'sudo runuser -l www'];
    const ask = (name) => `read -rp "${name}? " word\necho "$word" >> %TRACE`;
    const bodies = openers.map((opener, index) => `${opener}\n${ask(`in${index}`)}\nexit\n${ask(`out${index}`)}`);
    p.file(HEAD + bodies.map((body, index) => task(`t${index}`, body, 'on:web tty')).join(''));
    const terminal = p.terminal(`scotty run ${names(bodies).join(' ')}`);
    const questions = openers.flatMap((_, index) => [`in${index}`, `out${index}`]);
    for (const question of questions) {
      await terminal.shows(`${question}?`);
      terminal.keys(question, 'Enter');
    }
    await terminal.exits(0);
    p.traced(...questions);
    assert.not.match(terminal.screen(), /Stopped|__scotty/, terminal.screen());
  },
  { ordinary: { sudoers: ['Defaults use_pty', 'deploy ALL=(ALL) NOPASSWD: ALL'] } },
);

test.run();
