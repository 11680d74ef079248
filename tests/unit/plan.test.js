import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { addressesOf, importWithParser, outline, task } from '../support/taskfiles.js';

const modules = ['arguments', 'checks', 'confirmations', 'plan'].map((name) => `plan/${name}.ts`);
const { read, plan, refuses, ...lib } = await importWithParser(...modules);

const SERVERS = '# @servers web=a,b,c db=d canary=a\n';
const TASKS = task('build', 'on:local') + task('ship', 'on:web') + task('dump', 'on:db');
const steps = (macros, targets, selection) => outline(plan(`${SERVERS}${macros}\n${TASKS}`, targets, selection).steps);

test('macros are expanded in order, and may nest and repeat', () => {
  const macros = '# @macro all build inner inner\n# @macro inner ship';
  assert.equal(steps(macros, 'all dump'), ['build: local', 'ship: a b c', 'ship: a b c', 'dump: d']);
});

test('a macro wins over a task of its name, except inside itself', () => {
  assert.equal(steps('# @macro ship build ship', 'ship'), ['build: local', 'ship: a b c']);
});

test("the outermost macro's on: moves every task but the local ones", () => {
  const macros = '# @macro outer on:canary inner\n# @macro inner on:db build ship';
  assert.equal(steps(macros, 'inner outer'), ['build: local', 'ship: d', 'build: local', 'ship: a']);
});

test('an address that two servers share is one host, with one id', () => {
  const { steps: planned, hosts } = plan(SERVERS + task('t', 'on:canary,web') + task('u', 'on:web'), 't u');
  assert.equal(outline(planned), ['t: a b c', 'u: a b c']);
  assert.equal(
    planned.map((step) => step.hosts.map(({ id, label }) => `${id} ${label}`)),
    [
      ['1 canary', '2 web:b', '3 web:c'],
      ['1 web:a', '2 web:b', '3 web:c'],
    ],
  );
  assert.is(addressesOf(hosts), 'a b c');
});

test('a label has the user only where the hosts would otherwise look alike', () => {
  const labels = (list) => plan(`# @servers w=${list}\n${task('t')}`, 't').hosts.map(({ label }) => label);
  assert.equal(labels('me@a,me@b'), ['w:a', 'w:b']);
  assert.equal(labels('me@a,root@a'), ['w:me@a', 'w:root@a']);
});

test('a once task takes the first host that is chosen, and the others stand in', () => {
  const [step] = plan(SERVERS + task('t', 'on:web once'), 't', { except: ['a'] }).steps;
  assert.equal([step.hosts, step.standIns].map(addressesOf), ['b', 'c']);
});

test('--only and --except take servers, addresses, labels and wildcards, and spare local tasks', () => {
  const hosts = (selection) => steps('', 'build ship dump', selection).join(', ');
  assert.is(hosts({ only: ['db'] }), 'build: local, ship:, dump: d');
  assert.is(hosts({ only: ['canary', 'web:c'] }), 'build: local, ship: a c, dump:');
  assert.is(hosts({ only: ['w*'], except: ['b'] }), 'build: local, ship: a c, dump:');
  assert.is(hosts({ except: ['local'] }), 'build:, ship: a b c, dump: d');
  refuses(() => hosts({ only: ['wbe'] }), 'matches no host', 'Did you mean web?');
  refuses(() => hosts({ only: ['w.*'] }), 'matches no host');
  refuses(() => hosts({ except: ['*'] }), 'No host is left to run on after --except');
});

test('choosing one stage does not choose another on the same machine', () => {
  const file = `# @servers staging=box production=box\n${task('s', 'on:staging')}${task('p', 'on:production')}`;
  assert.equal(outline(plan(file, 's p', { only: ['staging'] }).steps), ['s: box', 'p:']);
});

test('a rescue covers the steps of its owner, inner ones first, and follows its on:', () => {
  const file = `${SERVERS}# @macro all rescue:dump on:canary build t\n${task('t', 'on:web rescue:ship')}${TASKS}`;
  assert.equal(
    plan(file, 'build all').rescues.map(({ owner, from, to, steps }) => [owner, from, to, ...outline(steps)]),
    [
      ['t', 2, 2, 'ship: a'],
      ['all', 1, 2, 'dump: a'],
    ],
  );
});

test('each lock and each question counts once, and a task with no host left asks nothing', () => {
  const file = `${SERVERS}# @macro m lock:x confirm t t u\n${task('t', 'on:web lock:x confirm="To $STAGE for $5?"')}`;
  const planned = plan(file + task('u', 'on:db lock:y confirm'), 'm', { only: ['web'] });
  assert.equal(
    planned.locks.map(({ name }) => name),
    ['x', 'y'],
  );
  assert.equal(lib.questionsToAsk(planned, [{ name: 'STAGE', value: 'live' }]), ['Run m?', 'To live for $5?']);
});

test('the words after a target that takes arguments are its arguments', () => {
  const file = `# @macro m plain artisan\n${task('plain')}${task('artisan', 'args')}`;
  const split = (line) => lib.splitArguments(line.split(' '), read(file).declared);
  assert.equal(split('plain m plain x'), { targets: ['plain', 'm'], args: ['plain', 'x'] });
  assert.equal(split('plain plain'), { targets: ['plain', 'plain'], args: [] });
  assert.equal(
    plan(file, 'm', { args: ['x'] }).steps.map(({ args }) => args),
    [undefined, ['x']],
  );
});

test('a target that cannot be planned is refused with the fix', () => {
  refuses(() => steps('# @macro ping pong\n# @macro pong ping', 'ping'), 'ping → pong → ping');
  refuses(() => steps('# @macro m biuld', 'm'), 'Scotty.sh:2', 'Did you mean build?');
  refuses(() => steps('helper() { :; }', 'helper'), 'It is a helper');
  refuses(() => steps(task('t', 'on:wbe'), 't'), 'Scotty.sh:2', 'Did you mean web?');
  refuses(() => steps(task('t'), 't'), 'does not say which server', 'web, db, canary');
});

test('a hint for a name that was typed has no hidden task', () => {
  const hintFor = (name) => refuses(() => steps(`${task('inner', 'on:web hidden')}# @macro m hidden ship`, name));
  for (const name of ['zzz', 'innre']) assert.match(hintFor(name), 'are: build, ship, dump.');
});

test('a roll that is not clear is refused', () => {
  refuses(() => steps('# @macro m batch:1 ship dump', 'm'), 'different servers (web and db)', 'Add over:web');
  refuses(() => steps('# @macro m batch:1 build', 'm'), 'no remote step');
  refuses(() => steps('# @macro m batch:1 n\n# @macro n batch:1 ship', 'm'), 'which rolls too');
  refuses(() => steps('# @macro m rescue:n ship\n# @macro n batch:1 ship', 'm'), 'cannot be the rescue');
  refuses(() => steps('# @macro m batch:1 over:canary ship', 'm'), 'b would run it again in every wave');
});

test('a step that reaches the rolled machines as another user gets a warning', () => {
  const file = (root) =>
    `# @servers web=me@a,me@b root=${root}\n# @macro m batch:1 over:web t\n${task('t', 'on:root')}`;
  assert.match(lib.rollWarnings(plan(file('root@a,root@b'), 'm'))[0].message, 'on all its hosts in every wave');
  assert.equal(lib.rollWarnings(plan(file('lb1,lb2'), 'm')), []);
});

test('a share of the hosts is rounded down, to at least one', () => {
  assert.equal(
    ['3', '25%', '1%', '100%'].map((batch) => lib.batchSize(batch, 10)),
    [3, 2, 1, 10],
  );
});

test.run();
