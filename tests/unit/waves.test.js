import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/random.js';
import { addressesOf, importWithParser, outline, task } from '../support/taskfiles.js';

const { plan, Progress, cutWaves } = await importWithParser('plan/progress.ts', 'plan/waves.ts');

const TASKS = task('drain', 'on:lb') + task('migrate', 'on:web once') + task('ship', 'on:web');

function rolling(hosts, batch, selection) {
  const file = `# @servers web=${hosts} lb=lb\n# @macro roll batch:${batch} over:web rescue:drain drain migrate ship\n`;
  return plan(file + TASKS, 'roll', selection);
}

const wavesOf = (planned, progress = new Progress(planned)) => cutWaves(planned, planned.steps[0].roll, progress);
const hostsByWave = (...given) => wavesOf(...given).map(({ wave }) => addressesOf(wave.hosts));
const reloaded = (planned, progress, rescued = []) =>
  new Progress(planned, JSON.parse(JSON.stringify(progress.records(rescued))));

/**
 * Goes through a roll as the runner does, and fails when `budget` tasks have succeeded. Adds each of those to `done`,
 * the balancer's once for every host of its batch. Gives the wave that failed, if one did.
 */
function roll(planned, progress, budget, done = []) {
  let left = budget;
  for (const { wave, steps } of wavesOf(planned, progress)) {
    for (const step of steps) {
      for (const host of progress.remaining(step)) {
        if (left-- === 0) {
          progress.noteFailedWave(step.roll, wave);
          return wave;
        }
        const served = host.server === 'lb' ? progress.batchOf(step, host) : [host.address.text];
        done.push(...served.map((address) => (step.attributes.once ? step.task.name : `${step.task.name} ${address}`)));
        progress.finish(step, host, []);
      }
    }
  }
  return undefined;
}

test('a balancer joins every wave, and a once step only the first', () => {
  assert.equal(
    wavesOf(rolling('a,b,c', 2)).map(({ wave, steps }) => [`${wave.number}/${wave.count}`, ...outline(steps)]),
    [
      ['1/2', 'drain: lb', 'migrate: a', 'ship: a b'],
      ['2/2', 'drain: lb', 'migrate:', 'ship: c'],
    ],
  );
});

test('a share counts only the hosts that take part, and no choice of hosts takes the balancer away', () => {
  const planned = rolling('a,b,c,d,e,f', '50%', { except: ['b', 'lb'] });
  const progress = new Progress(planned);
  progress.leaveOut(planned.steps[2].hosts[0]);
  assert.equal(hostsByWave(planned, progress), ['c d', 'e f']);
  assert.equal(outline(wavesOf(planned, progress)[0].steps), ['drain: lb', 'migrate: c', 'ship: c d']);
});

test('a resumed roll finishes the hosts that were left halfway, in waves of their own', () => {
  const planned = rolling('a,b,c,d,e', 2);
  const progress = new Progress(planned);
  progress.leaveOut(planned.steps[2].hosts[0]);
  roll(planned, progress, 3);
  assert.equal(hostsByWave(planned, reloaded(planned, progress)), ['c', 'a d', 'e']);
});

test("a wave's rescue undoes that wave alone", () => {
  const planned = rolling('a,b,c,d', 2);
  const progress = new Progress(planned);
  const wave = roll(planned, progress, 6);
  const again = [];
  roll(planned, reloaded(planned, progress, [{ rescue: planned.rescues[0], wave }]), Infinity, again);
  assert.equal(again, ['drain c', 'drain d', 'ship c', 'ship d']);
});

test('a once step whose outcome is unknown brings its host into the first wave', () => {
  const planned = rolling('a,b,c', 1);
  const progress = new Progress(planned);
  progress.noteUnknownOutcome(planned.steps[1], planned.steps[2].hosts[2]);
  assert.equal(
    wavesOf(planned, reloaded(planned, progress)).map(({ steps }) => outline(steps)[1]),
    ['migrate: c', 'migrate:', 'migrate:'],
  );
});

test('however often a roll fails and whichever hosts are down, resuming does everything once and in order', () => {
  const failedRuns = fc.array(fc.record({ budget: fc.nat(12), down: fc.array(fc.nat(7), { maxLength: 3 }) }));
  const batches = fc.constantFrom('1', '2', '3', '40%', '100%');
  const doesEverythingOnce = (count, batch, runs) => {
    const names = [...'abcdefgh'].slice(0, count);
    const planned = rolling(names, batch);
    const done = [];
    let progress = new Progress(planned);
    for (const { budget, down } of [...runs, { budget: Infinity, down: [] }]) {
      for (const host of down.flatMap((index) => planned.steps[2].hosts[index] ?? [])) progress.leaveOut(host);
      roll(planned, progress, budget, done);
      progress = reloaded(planned, progress);
    }
    assert.ok(progress.isComplete);
    assert.equal(done.toSorted(), ['migrate', ...names.flatMap((name) => [`drain ${name}`, `ship ${name}`])].sort());
    for (const name of names) {
      assert.ok(Math.max(done.indexOf(`drain ${name}`), done.indexOf('migrate')) < done.indexOf(`ship ${name}`));
    }
  };
  holds([fc.integer({ min: 1, max: 8 }), batches, failedRuns], doesEverythingOnce, 500);
});

test.run();
