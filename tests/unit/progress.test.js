import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { addressesOf, importWithParser, task } from '../support/taskfiles.js';

const { plan, Progress } = await importWithParser('plan/progress.ts');

const FILE = `# @servers web=a,b,c\n# @macro all first inner\n# @macro inner rescue:first migrate last
${task('first', 'on:web')}${task('migrate', 'on:web once')}${task('last', 'on:web')}`;
const planned = plan(FILE, 'all');
const [first, migrate, last] = planned.steps;
const [a, b, c] = first.hosts;

const remaining = (progress) => planned.steps.map((step) => addressesOf(progress.remaining(step)));
/** As a resumed run would find it. */
const reloaded = (progress, rescued = []) =>
  new Progress(planned, JSON.parse(JSON.stringify(progress.records(rescued))));
const exported = (value) => [{ name: 'V', value }];

test('a step remains only on the hosts that have not finished it, also after saving', () => {
  const progress = new Progress(planned);
  progress.finish(first, b, []);
  progress.finish(migrate, a, []);
  for (const each of [progress, reloaded(progress)]) assert.equal(remaining(each), ['a c', '', 'a b c']);
  assert.not.ok(progress.isComplete);
  for (const host of [a, c]) progress.finish(first, host, []);
  for (const host of [a, b, c]) progress.finish(last, host, []);
  assert.ok(progress.isComplete);
});

test('a host that is left out keeps its share for a resume, and another stands in for a once step', () => {
  const progress = new Progress(planned);
  progress.leaveOut(a);
  assert.equal(remaining(progress), ['b c', 'b', 'b c']);
  progress.finish(migrate, b, []);
  assert.equal(remaining(reloaded(progress)), ['a b c', '', 'a b c']);
});

test('a once step whose outcome is unknown starts on no other host, however often it is resumed', () => {
  const failed = new Progress(planned);
  failed.leaveOut(a);
  failed.noteUnknownOutcome(migrate, b);
  const resumed = reloaded(reloaded(failed));
  assert.equal(remaining(resumed)[1], 'b');
  resumed.leaveOut(b);
  assert.equal(remaining(resumed)[1], '');
  assert.is(resumed.unfinished(migrate).length, 1);
});

test('what a rescue has undone is run again, and what lies outside it is not', () => {
  const progress = new Progress(planned);
  for (const host of [a, b, c]) progress.finish(first, host, []);
  progress.finish(migrate, a, []);
  progress.finish(last, a, []);
  assert.equal(remaining(reloaded(progress, [{ rescue: planned.rescues[0] }])), ['', 'a', 'a b c']);
});

test("a host gets its own exports, or else those of the step's first host, and only from earlier steps", () => {
  const progress = new Progress(planned);
  progress.finish(first, b, exported('b'));
  progress.finish(first, a, exported('a'));
  const seen = (step) => ['a', 'b', 'local'].map((address) => progress.exportedTo(address, step)[0]?.value);
  assert.equal(seen(migrate), ['a', 'b', 'a']);
  progress.finish(migrate, a, exported('later'));
  assert.equal(seen(first), [undefined, undefined, undefined]);
  assert.equal(seen(migrate), ['a', 'b', 'a']);
  assert.equal(seen(last), ['later', 'later', 'later']);
});

test.run();
