import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot } from './support/accounts.js';
import {
  EXCLUDE,
  EXCLUDED,
  filesIn,
  NOT_EXCLUDED,
  onEveryServer,
  pathsIn,
  snapshot,
  stallAfter,
  standInForTar,
  transferScenario,
  writeOddNames,
} from './support/transfers.js';

onEveryServer('delete removes what FROM lacks, with any name, and follows no symlink', async (p) => {
  for (const folder of ['from/kept', 'to/kept', 'to/gone']) writeOddNames(p, folder);
  for (const name of ['from/was-folder', 'from/was-file/a', 'from/was-link/a', 'from/Case/a']) p.write(name, 'new');
  for (const name of ['to/was-folder/x/y', 'to/was-file', 'to/case/a', 'to/case/b', 'outside/a']) p.write(name, 'old');
  await p.shell('ln -s ../outside to/link; ln -s ../outside to/was-link; ln -s to current');
  for (const name of ['to', 'outside']) p.giveToDeploy(name);
  p.moving('@upload from %DIR/current delete');
  await p.run('run t');
  assert.equal(snapshot(p, 'to'), snapshot(p, 'from'));
  assert.equal(snapshot(p, 'outside'), { a: '644 old' });
});

onEveryServer('delete keeps what is excluded and the folders above it, even what it cannot read', async (p) => {
  p.write('from/index', 'new');
  for (const name of [...EXCLUDED, ...NOT_EXCLUDED]) p.write(`to/${name}`, 'old');
  p.giveToDeploy('to');
  runAsRoot('chmod', '0', p.path('to/js/logs'));
  p.moving(`@upload from %DIR/to delete ${EXCLUDE}`);
  await p.run('run t');
  p.traced('body');
  runAsRoot('chmod', '755', p.path('to/js/logs'));
  assert.equal(filesIn(p, 'to'), [...EXCLUDED, 'index'].sort());
  assert.not.ok(p.has('to/a'));

  p.write('from/js', 'a file');
  await p.refuses('run t', 'holds excluded files');
});

transferScenario('delete refuses a FROM with no file, before the run or once it has been built', async (p) => {
  p.write('from/js/a.map', '');
  p.write('to/a', 'old');
  p.giveToDeploy('to');
  p.file(`
    # @servers web=web
    # @task on:local
    build() { :; }
    # @task on:web
    first() { echo first >> %TRACE; }
    # @upload from %DIR/to delete exclude:*.map
    # @task on:web
    t() { echo body >> %TRACE; }`);
  await p.refuses('run first t', 'from is empty once exclusions are made');
  await p.refuses('run build t', 'from is empty once exclusions are made');
  p.moving('@upload from/js/a.map %DIR/to delete');
  await p.refuses('run t', 'delete needs a folder');
  assert.equal(pathsIn(p, 'to'), ['a']);
});

transferScenario('delete refuses the login folder and those above it, however they are spelt', async (p) => {
  p.write('from/new', 'new');
  await p.shell('ln -s ../server/home home; ln -s ../server above; ln -s / root');
  // Should the guard fail, these keep the upload from reading or changing anything.
  for (const name of ['find', 'tar', 'rm', 'rmdir']) p.program(name, `echo ${name} >> %TRACE; exit 1`, '../tools');
  const plain = ['/', '//.', '~', '~/', '.', '..', '~/..', 'a/..'];
  const disguised = [
    '%ROOT/server/home/',
    '%ROOT',
    '%DIR/home',
    '%DIR/above/.',
    '%DIR/root',
    '../home',
    '%DIR/home/..',
  ];
  for (const to of [...plain, ...disguised]) {
    p.moving(`@upload from ${to} delete`);
    await p.refuses('run t', 'the login folder or above it');
  }
});

transferScenario('a local task deletes too, but not in its own folder or above its source', async (p) => {
  for (const name of ['build/from/a', 'to/stale']) p.write(name, 'x');
  for (const [to, reason] of [
    ['%DIR', 'login folder'],
    ['build', 'holds the folder that is uploaded'],
  ]) {
    p.moving(`@upload build/from ${to} delete`, { hosts: 'local' });
    await p.refuses('run t', reason);
  }
  p.moving('@upload build/from to delete', { hosts: 'local' });
  await p.run('run t');
  assert.equal(pathsIn(p, 'to'), ['a']);
});

transferScenario('delete is not misled by a symlink that appears during the upload', async (p) => {
  standInForTar(p, `${stallAfter(512)} | real "$@"`);
  for (const name of ['from/a', 'to/sub/stale', 'outside/stale']) p.write(name, 'x');
  for (const name of ['to', 'outside']) p.giveToDeploy(name);
  p.moving('@upload from %DIR/to delete');
  const run = p.start('run t');
  await p.appears('stalled');
  await p.shell('rm -r to/sub; ln -s ../outside to/sub; touch go');
  (await run.exits(1)).says('has become a symlink');
  assert.ok(p.has('outside/stale'));
});

transferScenario('delete takes thousands of names, while a background job prints', async (p) => {
  p.write('from/a', 'x');
  for (let index = 0; index < 3000; index++) p.write(`to/${index % 7}/${'long-name-'.repeat(5)}${index}`, '');
  p.giveToDeploy('to');
  p.file(`
    # @servers web=web
    # @task
    chatter() { while [ -d %DIR/from ]; do echo ./../a; sleep 0.001; done & }
    # @upload from %DIR/to delete
    # @task
    t() { :; }`);
  await p.run('run chatter t');
  assert.equal(pathsIn(p, 'to'), ['a']);
});

transferScenario('a list of globs that would keep nothing by a slip is refused, or read as it was meant', async (p) => {
  for (const name of ['from/index', 'to/a.log', 'to/b.db']) p.write(name, 'x');
  p.giveToDeploy('to');
  for (const globs of ['*.{log,db}', '[a,b].*']) {
    p.moving(`@upload from %DIR/to delete exclude:${globs}`);
    await p.refuses('run t', 'A comma always ends a glob');
  }
  p.moving('@upload from %DIR/to delete exclude:"*.log, *.db,[{],{{name}}"');
  await p.run('run t');
  assert.equal(pathsIn(p, 'to'), ['a.log', 'b.db', 'index']);
});

test.run();
