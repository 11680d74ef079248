import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importWithParser } from '../support/taskfiles.js';

const lib = await importWithParser('taskfile/attributes.ts', 'taskfile/options.ts');
const { readAttribute, refuses } = lib;

test('each attribute takes the values at the edge of its range, and none beyond', () => {
  const ranges = {
    batch: { good: ['1', '2000', '1%', '100%'], bad: ['0', '0%', '101%', '1.5', '02', '-1', '', undefined] },
    timeout: { good: ['1', '0.5s', '5m', '596h'], bad: ['0', '0s', '597h', '1d', '1 s', '-1', '', undefined] },
    delay: { good: ['0', '2s'], bad: ['597h', 'soon', undefined] },
    retry: { good: ['0', '999999'], bad: ['-1', '1.5', '1000000', undefined] },
    export: { good: ['A', '_a1,B'], bad: ['1A', 'A-B', 'A,$B', ',', undefined] },
    parallel: { good: [undefined], bad: ['true', ''] },
  };
  for (const [name, { good, bad }] of Object.entries(ranges)) {
    for (const text of good) assert.is(`${readAttribute(name, text)[name]}`, text ?? 'true');
    for (const text of bad) refuses(() => readAttribute(name, text), `The attribute ${name} `);
  }
});

test('a flag that stands for an attribute is refused in the words of a flag', () => {
  assert.equal(lib.readAttributeFlag('batch', '25%'), { batch: '25%' });
  refuses(() => lib.readAttributeFlag('timeout', 'soon'), 'as in --timeout=30s', 'but has "soon"');
});

test('a time is in seconds unless it has a unit', () => {
  assert.equal(['90', '0.25s', '1.5m', '2h'].map(lib.toMilliseconds), [90_000, 250, 90_000, 7_200_000]);
});

test("a name of Object's is no attribute", () => {
  assert.equal(['once', 'constructor', '__proto__'].map(lib.isAttributeName), [true, false, false]);
});

test('attributes are described as they are written, without the servers and the question', () => {
  const attributes = { on: ['web'], confirm: 'Sure?', parallel: true, once: false, retry: 2, export: ['A', 'B'] };
  assert.equal(lib.describeAttributes(attributes), ['parallel', 'confirm', 'retry:2', 'export:A,B']);
});

test('an option comes from the command line, then the environment, then its default', () => {
  const options = ['unit-a=1', 'unit-b=1', 'unit-c=1', 'unit-flag', 'unit-needed='].map((text) => lib.readOption(text));
  Object.assign(process.env, { UNIT_A: '2', UNIT_B: '2', UNIT_FLAG: '1' });
  const values = lib.resolveOptions(options, new Map([['unit-a', '3']]));
  assert.equal(
    values.map(({ value, source }) => `${value} ${source}`),
    ['3 command line', '2 environment', '1 default', 'null default', 'null default'],
  );
  assert.equal(
    lib.missingOptions(options, values).map(({ message }) => message),
    ['The option --unit-needed is required'],
  );
});

test.run();
