import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AWKWARD, holds, textsOf } from '../support/random.js';
import { importSource } from '../support/source.js';

const { filled, refill, runToSave, withGaps } = await importSource(
  'store/gaps.ts',
  'store/refill.ts',
  'store/saved-run.ts',
);

test('a text with its secrets cut out holds none of them, and comes back whole', () => {
  const secrets = textsOf(AWKWARD, 4).map((middle) => `z${middle}q`);
  holds([secrets, secrets, fc.array(textsOf(AWKWARD, 3), { minLength: 3 })], (A, B, pieces) => {
    const text = pieces.map((piece, index) => piece + (index % 2 ? A : B)).join('');
    const cut = withGaps({ text }, { A, B }).text;
    assert.not.match(cut, /[zq]/);
    assert.is(filled(cut, { A, B }), text);
  });
});

const variablesOf = (values) => Object.entries(values).map(([name, value]) => ({ name, value }));
const RUN = { args: [], only: null, except: null, options: [], steps: [] };

/** The variables of a resumed run, given those that the top level gave then and gives now. */
function resumed(before, now, changes = {}) {
  const file = { secrets: { PASSWORD: before.PASSWORD }, snapshot: () => ({ variables: variablesOf(before) }) };
  const saved = runToSave({ topLevel: '', secretNames: ['PASSWORD'] }, file, RUN, new Map());
  assert.not.match(JSON.stringify(saved), before.PASSWORD);
  const current = { ...RUN, values: { variables: variablesOf(now) } };
  const { run } = refill({ ...saved, ...changes }, current, { PASSWORD: now.PASSWORD }, ['PASSWORD']);
  return Object.fromEntries(run.values.variables.map(({ name, value }) => [name, value]));
}

const topLevel = (PASSWORD, time) => ({
  DIR: '/srv/shop',
  RELEASE: `/srv/shop/${time}`,
  DSN: `me:${PASSWORD}@db/shop`,
  PASSWORD,
});

test('a corrected secret changes what was built from it, and nothing that only held its text', () => {
  assert.equal(resumed(topLevel('shop', 1), topLevel('right', 2)), topLevel('right', 1));
  assert.equal(resumed(topLevel('shop', 1), topLevel('shop', 2)), topLevel('shop', 1));
});

test('where the old text cannot be told, the resume is refused', () => {
  const stamped = (PASSWORD, time) => ({ NAME: `${time}-shop`, PASSWORD });
  assert.throws(() => resumed(stamped('shop', 1), stamped('right', 2)), /cannot tell what NAME was/);
});

test("a run from before there were fingerprints never gets today's secret in a path", () => {
  const old = { fingerprints: null };
  assert.equal(resumed(topLevel('shop', 1), topLevel('shop', 2), old), topLevel('shop', 1));
  assert.throws(() => resumed(topLevel('shop', 1), topLevel('right', 2), old), /cannot tell what DIR was|RELEASE was/);
});

test.run();
