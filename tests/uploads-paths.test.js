import { statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DEPLOY_ID, runAsRoot } from './support/accounts.js';
import { filesIn, onEveryServer, pathsIn, snapshot, transferScenario } from './support/transfers.js';

transferScenario('FROM may be a pattern, and a file with exactly that name wins', async (p) => {
  for (const name of ['a-1.jar', 'b-2.jar', '.hidden.jar', 'notes', 'lib/c.jar', 'x[1].txt', 'x1.txt'])
    p.write(`target/${name}`, name);
  p.write('out/app-7/dist/index', 'x');
  const picks = {
    'target/*.jar %DIR/to': ['a-1.jar', 'b-2.jar'],
    'target/*.jar %DIR/to/ exclude:b-*': ['a-1.jar'],
    'target/*.jar %DIR/to/ exclude:target/b-2.jar': ['a-1.jar'],
    'target/**/*.jar %DIR/to/ exclude:lib': ['a-1.jar', 'b-2.jar'],
    'target/**/*.jar %DIR/to/ exclude:%DIR/target/lib': ['a-1.jar', 'b-2.jar'],
    'target/a-?.jar %DIR/to/': ['a-1.jar'],
    'target/a-?.jar %DIR/to/app.jar': ['app.jar'],
    'target/**/*.jar %DIR/to/': ['a-1.jar', 'b-2.jar', 'c.jar'],
    'target/l* %DIR/to/': ['lib/c.jar'],
    'target/x[1].txt %DIR/to/': ['x[1].txt'],
    'out/app-*/dist %DIR/to': ['index'],
  };
  for (const [words, files] of Object.entries(picks)) {
    await p.shell('rm -rf to');
    p.moving(`@upload ${words}`);
    await p.run('run t');
    assert.equal(filesIn(p, 'to'), files, words);
  }
});

transferScenario('a pattern that matches nothing, or one name twice, or that would delete, is refused', async (p) => {
  for (const name of ['a/x.jar', 'b/x.jar', 'b/y.jar']) p.write(name, name);
  for (const [words, reason] of [
    ['a/*.war %DIR/to/', 'Nothing matches a/*.war'],
    ['a/*.jar %DIR/to/ exclude:x*', 'once exclusions are made'],
    ['*/x.jar %DIR/to/', 'more than one x.jar'],
    ['b/*.jar %DIR/to/ delete', 'is a pattern'],
  ]) {
    p.moving(`@upload ${words}`);
    await p.refuses('run t', reason, 'Scotty.sh:2');
  }
  assert.not.ok(p.has('to'));
});

/** A site with files worth keeping, and a file that uploads to it with `delete` and these globs. */
async function prepareSite(p, globs, topLevel = '') {
  await p.shell('rm -rf site');
  for (const name of ['from/index', 'site/storage/photo', 'site/.env', 'site/stale']) p.write(name, 'x');
  p.giveToDeploy('site');
  p.file(`# @servers web=web\n${topLevel}\n# @upload from %DIR/site delete exclude:${globs}\n# @task\nt() { :; }\n`);
}

transferScenario('exclude protects by a full path however it is spelt, and by a list in lines', async (p) => {
  await p.shell('ln -s site current; ln -s %DIR ../server/home/app');
  for (const [globs, topLevel] of [
    ['%DIR/site/storage,%DIR/site/.env'],
    ['%DIR/current/storage/,%DIR//site/./.env'],
    ['~/app/site/storage/*,~deploy/app/site/.env'],
    ['from/storage,%DIR/from/.env'],
    ['./storage/**,/.env'],
    ['$KEEP', 'KEEP="\n  storage\n  .env\n"'],
    ['$KEEP', 'KEEP=(storage .env)'],
  ]) {
    await prepareSite(p, globs, topLevel);
    await p.run('run t');
    assert.equal(filesIn(p, 'site'), ['.env', 'index', 'storage/photo'], globs);
  }
});

transferScenario('exclude refuses a list with spaces, an exception and .., and nothing is deleted', async (p) => {
  for (const [globs, reason, topLevel] of [
    ['"storage .env"', 'exclude:storage,.env'],
    ['$KEEP', 'as one name', 'KEEP="storage .env"'],
    ['$KEEP', 'as one name', 'KEEP="--exclude=storage --exclude=.env"'],
    ['$KEEP', 'as one name', 'KEEP="%DIR/site/storage %DIR/site/.env"'],
    ['storage;.env', 'as one name'],
    ['storage .env', 'is a third'],
    ['*,!index', 'exception'],
    ['!storage', 'exception'],
    ['../site/storage', 'no ".."'],
  ]) {
    await prepareSite(p, globs, topLevel);
    await p.refuses('run t', reason);
    assert.equal(filesIn(p, 'site'), ['.env', 'stale', 'storage/photo'], globs);
  }
  await prepareSite(p, '"my storage"');
  p.write('site/my storage', 'one name');
  await p.run('run t');
  assert.equal(filesIn(p, 'site'), ['index', 'my storage']);
});

onEveryServer('exclude:storage/* keeps a symlink called storage, or the upload fails', async (p) => {
  for (const name of ['from/index', 'shared/photo']) p.write(name, 'x');
  await p.shell('mkdir site; ln -s ../shared site/storage');
  for (const name of ['site', 'shared']) p.giveToDeploy(name);
  const assertKept = () => {
    assert.equal(snapshot(p, 'site'), { index: '644 x', storage: '-> ../shared' });
    assert.equal(pathsIn(p, 'shared'), ['photo']);
  };
  p.moving('@upload from %DIR/site delete exclude:storage/*', { body: ':' });
  await p.run('run t');
  assertKept();
  p.write('from/storage/local', 'x');
  await p.run('run t');
  assertKept();
  p.moving('@upload from %DIR/site delete exclude:storage/photo');
  await p.refuses('run t', 'storage is a symlink on the server');
  assertKept();
});

/** Two stages, of which staging has this prelude. */
function writeStages(p, prelude, transfer) {
  p.file(`
    # @servers production=web1 staging=web2
    APP_DIR=%DIR/production
    move() { APP_DIR=%DIR/staging; }
    # @prelude on:staging
    place() {
      ${prelude}
    }
    # @task on:production,staging export:APP_DIR
    look() { :; }
    # ${transfer}
    # @task on:production,staging
    t() { echo "$APP_DIR" >> %TRACE; }`);
}

transferScenario('a path does not use a variable that a prelude of that host replaces', async (p) => {
  for (const name of ['from/index', 'production/only-there']) p.write(name, 'x');
  p.giveToDeploy('production');
  p.write('stage.env', 'APP_DIR=%DIR/staging\n');
  for (const [prelude, transfer = '@upload from $APP_DIR delete'] of [
    ['APP_DIR=%DIR/staging'],
    ['move'],
    ['APP_DIR=${APP_DIR/production/staging}'],
    ['source %DIR/stage.env'],
    ['export $(cat %DIR/stage.env); cd %DIR/not-uploaded-yet'],
    ['move', '@upload from %DIR/production delete exclude:$APP_DIR/only-there'],
    ['move', '@upload from %DIR/new basis:${APP_DIR:-x}'],
    ['move', '@upload $APP_DIR %DIR/new'],
    ['move', '@download $APP_DIR fetched'],
  ]) {
    writeStages(p, prelude, transfer);
    await p.refuses('run t --only=staging', 'A prelude replaces APP_DIR', 'export:APP_DIR');
    assert.equal(pathsIn(p, 'production'), ['only-there'], prelude);
  }
});

transferScenario('a path may use what a prelude leaves alone, or what an earlier task has exported', async (p) => {
  p.write('from/index', 'x');
  p.write('other.env', 'echo noise; OTHER=1\n');
  for (const [prelude, line, folder] of [
    ['move', 'run t --only=production', 'production'],
    ['move', 'run look t --only=staging', 'staging'],
    ['export APP_DIR # APP_DIR=elsewhere', 'run t --only=staging', 'production'],
    ['source %DIR/other.env; APP_DIR=${APP_DIR:-x}; cd "$APP_DIR"', 'run t --only=staging', 'production'],
    ['local APP_DIR=x; source %DIR/other.env', 'run t --only=staging', 'production'],
  ]) {
    await p.shell('rm -rf production staging');
    writeStages(p, prelude, '@upload from $APP_DIR');
    const { text } = await p.run(line);
    p.traced(`%DIR/${folder}`);
    assert.equal(pathsIn(p, folder), ['index']);
    assert.is(text.split('noise').length - 1, prelude.includes('source') ? 1 : 0);
  }
});

transferScenario("~deploy/site is in that user's home, and an unknown user is refused", async (p) => {
  p.write('from/index', 'x');
  p.moving(['@upload from ~deploy/site', '@upload from/index ~deploy/one', '@download ~deploy/site back']);
  await p.run('run t');
  p.traced('body');
  assert.equal(
    ['../server/home/site/index', '../server/home/one', 'back/index'].map((name) => p.read(name)),
    ['x', 'x', 'x'],
  );
  for (const [words, reason] of [
    ['from ~no-such-user/site', 'There is no user no-such-user'],
    ['from ~deploy delete', 'login folder'],
    ['~www/from %DIR/to', 'home of another user'],
  ]) {
    p.moving(`@upload ${words}`);
    await p.refuses('run t', reason);
  }
  assert.not.ok(pathsIn(p, '../server/home').some((path) => path.includes('~')));
});

onEveryServer('a single file keeps the group of the one that it replaces, and a new mode is warned of', async (p) => {
  const SHARED_GROUP = 61003;
  // The server's accounts are a copy, which it reads at each login.
  p.write('../server/group', `${p.read('../server/group')}shared:x:${SHARED_GROUP}:deploy\n`);
  p.write('env', 'new', 0o640);
  p.write('site/env', 'old', 0o640);
  p.giveToDeploy('site');
  const replace = async (group) => {
    runAsRoot('chgrp', `${group}`, p.path('site/env'));
    const run = await p.run('run t');
    return [run, statSync(p.path('site/env')).gid];
  };
  p.moving('@upload env %DIR/site/env');
  const [quiet, kept] = await replace(SHARED_GROUP);
  quiet.never('mode', 'group');
  assert.equal([kept, snapshot(p, 'site')], [SHARED_GROUP, { env: '640 new' }]);

  await p.shell('chmod 600 env');
  const [warned, own] = await replace(61002);
  warned.says('from 640 to 600', "could not keep the file's group, 61002");
  assert.is(own, DEPLOY_ID);
});

transferScenario('a download of names that are one on a disk that ignores case fails clearly', async (p) => {
  // No disk of that kind is to be had here, so the names in the staging folder are folded on their way to this one.
  p.write(
    'fold-case.cjs',
    `
    const fs = require('node:fs');
    for (const name of ['lstatSync', 'mkdirSync', 'openSync']) {
      const real = fs[name];
      const fold = (path) => path.replace(/\\.scotty-download\\..*/, (rest) => rest.toLowerCase());
      fs[name] = (path, ...rest) => real(typeof path === 'string' ? fold(path) : path, ...rest);
    }`,
  );
  const env = { NODE_OPTIONS: `--require ${p.path('fold-case.cjs')}` };
  for (const name of ['files/A', 'files/a', 'folders/B/1', 'folders/b/2', 'to/old']) p.write(name, name);
  for (const [from, names] of [
    ['files', /both (A and a|a and A),/],
    ['folders', /both (B and b|b and B),/],
  ]) {
    p.moving(`@download %DIR/${from} to`);
    (await p.run('run t', 1, { env })).says(names, "one name on this machine's disk", 'exclude:');
    assert.equal(pathsIn(p, 'to'), ['old']);
  }
  await p.run('run t');
  assert.equal(filesIn(p, 'to'), ['B/1', 'b/2', 'old']);
});

test.run();
