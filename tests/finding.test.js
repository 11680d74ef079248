import { chownSync, mkdirSync, rmSync, truncateSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const saying = (word) => `# @task\nt() { echo "${word} $PWD" >> %TRACE; }\n`;
const bladeSaying = (word) => `@servers(['local' => 'local'])\n@task('t')\necho "${word} $PWD" >> %TRACE\n@endtask\n`;
const NAMES = [
  'Scotty.sh',
  'scotty.sh',
  'Scotty.blade.php',
  'scotty.blade.php',
  'Envoy.sh',
  'envoy.sh',
  'Envoy.blade.php',
  'envoy.blade.php',
];

scenario('the file names are tried in their order', async (p) => {
  await p.refuses('run t', 'No Scotty file found', 'scotty init', ...NAMES);
  for (const name of NAMES.toReversed()) {
    // A file system that ignores case would take this for the file before.
    rmSync(p.path(name), { force: true });
    p.write(name, name.endsWith('.sh') ? saying(name) : bladeSaying(name));
    await p.run('run t');
    p.traced(`${name} %DIR`);
  }
});

scenario('a parent is searched, and local work runs in its folder', async (p) => {
  p.file(saying('parent'));
  mkdirSync(p.path('a/b'), { recursive: true });
  await p.run('run t', 0, { cwd: 'a/b' });
  await p.run('run t --path ../../Scotty.sh', 0, { cwd: 'a/b' });
  p.traced('parent %DIR', 'parent %DIR/a/b');
});

scenario('the search ends at the git root and at the home folder', async (p) => {
  p.file(saying('outside'));
  mkdirSync(p.path('repo/.git'), { recursive: true });
  mkdirSync(p.path('home/deep'), { recursive: true });
  (await p.run('run t', 1, { cwd: 'repo' })).says('No Scotty file found');
  (await p.run('run t', 1, { cwd: 'home/deep', env: { HOME: p.path('home') } })).says('No Scotty file found');
  p.traced();
});

scenario("another user's file in a parent is passed over", async (p) => {
  p.file(saying('ours'));
  p.write('a/Scotty.sh', saying('theirs'));
  mkdirSync(p.path('a/b'));
  if (process.getuid() === 0) chownSync(p.path('a/Scotty.sh'), 12345, 12345);
  // Without root, a link to a file of root's has another owner just as well.
  else await p.shell('ln -sf /etc/passwd a/Scotty.sh');
  await p.run('run t', 0, { cwd: 'a/b' });
  p.traced('ours %DIR');
});

scenario('--conf also tries .blade.php, and other endings are told by content', async (p) => {
  p.write('Stage.blade.php', bladeSaying('stage'));
  p.write('one.txt', saying('bash'));
  p.write('two.txt', bladeSaying('blade'));
  for (const flag of ['--conf=Stage', '--conf=one.txt', '--path=two.txt']) await p.run(`run t ${flag}`);
  p.traced('stage %DIR', 'bash %DIR', 'blade %DIR');
  await p.refuses('run t --path=missing.sh', 'missing.sh does not exist');
  await p.refuses('run t --path', '--path needs a file');
});

scenario('a file with the shebang runs itself', async (p) => {
  p.write('Scotty.sh', `#!/usr/bin/env scotty\n${saying('direct')}`, 0o755);
  await p.shell('./Scotty.sh t');
  p.traced('direct %DIR');
  (await p.shell('./Scotty.sh')).says('Tasks');
});

scenario('a file gives the same result however it was saved', async (p) => {
  const clean = p.fill(`
    # @servers here=local
    NAME="café €5"
    # @task on:here confirm="Go on?"
    t() {
        echo "$NAME" \\
            two >> %TRACE
        cat >> %TRACE <<TEXT
    inside
    TEXT
    }`);
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const variants = [
    Buffer.from(clean.replaceAll('\n', '\r\n')),
    Buffer.from(clean.replaceAll('\n', '\r')),
    Buffer.from(`\ufeff${clean}`),
    utf16(`\ufeff${clean.replaceAll('\n', '\r\n')}`),
    utf16(`\ufeff${clean}`).swap16(),
    utf16(clean),
    Buffer.from(clean.replace('€', '\x80'), 'latin1'),
    Buffer.concat([Buffer.from(`${clean}# `), Buffer.from([0x92])]),
    Buffer.from(clean.replaceAll('    ', '\t').replace(' on:', '\ton:')),
    Buffer.from(clean.replaceAll('\n', '  \n')),
    Buffer.from(clean.replace('\\\n', '\\ \n').replace('\nTEXT\n', '\nTEXT \t\n')),
    Buffer.from(
      clean.replace('# @task on:here confirm="Go on?"', '\u00a0#\u00a0@task\u00a0on:here\u00a0confirm=“Go on?”'),
    ),
  ];
  for (const bytes of variants) {
    p.write('Scotty.sh', bytes);
    await p.run('run t --yes');
    p.traced('café €5 two', 'inside');
  }
  await p.refuses('run t', /answer: Go on\?$/m);
});

scenario('spaces that end a line of a heredoc or a string are kept', async (p) => {
  p.file('A="one  \ntwo"\n# @task\nt() {\n  echo "$A" >> %TRACE\n  cat >> %TRACE <<E\nthree \nE\n}\n');
  await p.run('run t');
  p.traced('one  ', 'two', 'three ');
});

scenario('a binary file, a folder and a file over 5 MB are refused', async (p) => {
  p.write('Scotty.sh', Buffer.from('# @task\nt() { echo\0 ran >> trace; }\n'));
  await p.refuses('run t', 'binary');
  truncateSync(p.path('Scotty.sh'), 5 * 1024 * 1024 + 1);
  await p.refuses('run t', 'Scotty.sh', '5 MB');
  mkdirSync(p.path('folder.sh'));
  await p.refuses('run t --path=folder.sh', 'is a folder');
});

scenario('the limits on steps, hosts and imports are refused with their numbers', async (p) => {
  const upTo = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1));
  p.file(`# @task\nm0() { :; }\n${upTo(60, (n) => `# @macro m${n} m${n - 1} m${n - 1}\n`).join('')}`);
  await p.refuses('run m60', '10,000');
  const steps = (count) => p.file(`# @task\nt() { :; }\n# @macro all ${'t '.repeat(count)}\n`);
  steps(10_000);
  assert.is((await p.run('run all --pretend --json')).events('task-start').length, 10_000);
  steps(10_001);
  await p.refuses('run all', '10,000');

  p.file(`# @servers web=${upTo(2001, (n) => `off${n}`)}\n# @task on:web\nt() { :; }\n`);
  await p.refuses('run t', '2,000');

  p.file('# @import 1.sh\n');
  for (const n of upTo(32, Number)) p.write(`${n}.sh`, n < 32 ? `# @import ${n + 1}.sh\n` : saying('deep'));
  await p.run('run t');
  p.traced('deep %DIR');
  p.write('32.sh', '# @import 33.sh\n');
  p.write('33.sh', saying('deeper'));
  await p.refuses('run t', '32 deep');
});

test.run();
