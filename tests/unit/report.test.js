import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const files = ['style', 'counts', 'host-names', 'problem', 'recap', 'run-text', 'summary'];
const report = await importSource(...files.map((name) => `report/${name}.ts`));
const { chooseColour, styleFor, fit, fitEnd, widthOf, Recap, RunText } = report;

chooseColour(false);
const style = styleFor('stdout');

const host = (id) => ({ id, server: 'web', label: `web:h${id}`, address: { text: `h${id}`, ssh: {} } });
const step = (task, more) => ({ task, attributes: {}, uploads: [], downloads: [], ...more });
const start = (steps, hosts) => {
  return { type: 'run-start', targets: ['t'], steps, hosts, servers: [], usedOptions: [], locks: [], mode: 'run' };
};
const printed = (on, lines, stream = 'stdout') => ({ type: 'output', origin: { host: on }, stream, lines });
const end = (ended, status = 'ok') => ({ type: 'task-end', step: ended, status, durationMs: 100 });

/** The events of a step in which each host prints what `linesOf` gives it. */
const running = (ran, hosts, linesOf) => [
  { type: 'task-start', step: ran, hosts },
  ...hosts.flatMap((each) => [{ type: 'host-start', host: each }, printed(each, linesOf(each))]),
  end(ran),
];

test('times and sizes', () => {
  assert.equal([0, 59_949, 59_950, 3_600_000].map(report.duration), ['0.0s', '59.9s', '1m 0s', '1h 0m']);
  assert.equal([0, 999, 1_500, 250e6].map(report.size), ['0 B', '999 B', '1.5 kB', '250 MB']);
});

test('a width counts wide characters twice, and escape codes and accents not at all', () => {
  assert.equal(['日本', '🚀', '👩‍💻', 'e\u0301', '\x1b[31mred\x1b[0m'].map(widthOf), [4, 2, 2, 1, 3]);
});

test('a text that is cut fits, and keeps its start or its end', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', ' ', '日', '🚀', 'é') });
  const holds = (text, width) => {
    const [head, tail] = [fit(text, width), fitEnd(text, width)];
    if (widthOf(text) <= width) return head === text && tail === text;
    const areParts = text.startsWith(head.slice(0, -1)) && text.endsWith(tail.slice(1));
    return areParts && [head, tail].every((cut) => [width, width - 1].includes(widthOf(cut)));
  };
  fc.assert(fc.property(texts, fc.integer({ min: 1, max: 12 }), holds), { seed: 1 });
});

test("a host's text cannot move the cursor", () => {
  assert.is(report.onlyColours('\x1b[2J\x1b[31ma\x1b]0;title\x07'), '\x1b[31ma');
  assert.is(report.oneLine('a\nb\x1b[31m\tc'), 'a b c');
  assert.is(report.lastFrame('10%\r60%\r'), '60%');
});

test('lists of names are shortened', () => {
  assert.is(report.listWithin(['one', 'two', 'three', 'four', 'five'], 20), 'one, two and 3 more');
  const named = (...names) => report.shortNames(names.map((name) => ({ server: 'web', label: `web:${name}` })));
  assert.equal(named('a.example.com', 'b.example.com'), ['a', 'b']);
  assert.equal(named('a.example.com', 'a.example.org'), ['a.example.com', 'a.example.org']);
  assert.equal(named('10.0.0.1', '10.0.0.2'), ['10.0.0.1', '10.0.0.2']);
});

test('counts tell interrupted hosts from failed ones, and leave out a single host', () => {
  const counts = { ok: 2, failed: 3, unreachable: 1, unfinished: 4 };
  const described = report.describeCounts(counts, style, { interrupted: 2 });
  assert.is(described, '2 ok, 1 failed, 2 interrupted, 1 unreachable, 4 not run');
  assert.is(report.describeCounts({ ok: 0, failed: 1, unreachable: 0, unfinished: 0 }, style), '');
});

test('carets stand under the whole word that is meant', () => {
  const problem = { message: 'No', hint: 'Try.', mark: 't', location: { file: 'f', line: 7, text: '# @task 日 t' } };
  const lines = ['error: No', '  f:7', '  7 │ # @task 日 t', '    │            ^', '  Try.', ''];
  assert.is(report.formatProblem(problem, 'error', style), lines.join('\n'));
});

test("whatever is shown during a step starts on a new line, and the step's result follows it", () => {
  const only = step('t', { number: 1 });
  const shown = [printed(host(1), 'x\n'), { type: 'warning' }, { type: 'raw' }, { type: 'terminal', lent: true }];
  for (const event of shown) {
    const text = new RunText(style);
    text.describe(start([only], [host(1)]));
    assert.is(text.describe({ type: 'task-start', step: only, hosts: [host(1)] }).trimEnd(), '[1/1] t  web:h1');
    assert.is(text.describe({ type: 'command' }), '');
    assert.equal([text.describe(event), text.describe(event), text.describe(end(only))], ['\n', '', '  ✓ 0.1s\n']);
  }
});

test('a failed roll adds up its waves, and names the step that the failed wave did not reach', () => {
  const steps = ['drain', 'update', 'undrain'].map((task, index) => step(task, { number: index + 1 }));
  const inWave = (number, statuses) =>
    steps.map((each, at) => end({ ...each, wave: { number, count: 3 } }, statuses[at]));
  const text = new RunText(style);
  for (const event of [start(steps, [host(1)]), ...inWave(1, []), ...inWave(2, ['ok', 'failed', 'skipped'])]) {
    text.describe(event);
  }
  const ending = text.describe({ type: 'run-end', exitCode: 1, durationMs: 0, failures: [{ cause: 'exit' }] });
  assert.equal(ending.split('\n').slice(1, 5), [
    '  ✓ drain    ok         0.2s  2 of 3 waves',
    '  ✗ update   failed     0.2s  in wave 2 of 3',
    '  ✓ undrain  ok         0.1s  1 of 3 waves',
    '  - skipped: undrain',
  ]);
});

test('in a plan, a step after a roll does not seem to be in its last wave', () => {
  const steps = [
    step('roll', { number: 1, wave: { number: 1, count: 1 } }),
    step('a', { number: 2 }),
    step('b', { number: 3 }),
  ];
  const text = new RunText(style, { isSummary: true });
  text.describe({ ...start(steps, [host(1)]), mode: 'pretend' });
  const lines = steps.map((each) => text.describe({ type: 'task-start', step: each, hosts: [host(1)] }));
  assert.is(lines.join(''), '[1/3] roll  web:h1\n\n[2/3] a     web:h1\n[3/3] b     web:h1\n');
});

function recapOf(hostCount, linesOf) {
  const recap = new Recap(false);
  const hosts = Array.from({ length: hostCount }, (_, index) => host(index + 1));
  for (const event of running(step('undo', { rescues: 't' }), hosts, linesOf)) recap.note(event);
  return recap.rescues(style).slice(1);
}

test('a long rescue is quoted by its first and last lines', () => {
  const quoted = recapOf(1, () => '1\n\n2\n3\n4\n5\n6\n\x1b[2J7\n').map((line) => line.split('│ ')[1]);
  assert.equal(quoted, ['1', '2', '…', '5', '6', '7']);
});

test('hosts whose rescue printed the same are quoted once, and many that differ are counted', () => {
  assert.equal(
    recapOf(30, ({ id }) => (id === 1 ? 'odd\n' : 'same\n')),
    ['  29 hosts │ same', '  web:h1   │ odd'],
  );
  assert.equal(recapOf(30, ({ id }) => `${id}\n`).slice(6), ['  and 24 more hosts']);
});

function summary(events) {
  const shown = [];
  const view = report.summarised((event) => shown.push(event.lines ?? ''), { showsWarnings: true });
  for (const event of events) view(event);
  return shown.join('');
}

test('a summary keeps the end of a failure in whole lines, however the output was cut up', () => {
  const lines = Array.from({ length: 4_000 }, (_, index) => `line ${index} of many\n`);
  const holds = (size) => {
    const pieces = Array.from({ length: Math.ceil(lines.length / size) }, (_, at) =>
      lines.slice(at * size, (at + 1) * size),
    );
    const events = pieces.map((piece) => printed(host(1), piece.join('')));
    const [notice, ...kept] = summary([...events, { type: 'host-end', host: host(1), failure: {} }]).split(/(?<=\n)/);
    assert.match(notice, 'left out');
    assert.equal(kept, lines.slice(-Math.floor((32 * 1024) / lines.at(-1).length)));
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 4_000 }), holds), { seed: 1, numRuns: 20 });
});

test("a warning's indented lines may come later, and are that host's alone", () => {
  const events = [
    { type: 'task-start', step: step('t', { attributes: { hidden: true } }) },
    printed(host(1), '  before\nWarning: full\n', 'stderr'),
    printed(host(2), '  other host\n', 'stderr'),
    printed(host(1), '  mend it\nplain\n  after\n', 'stderr'),
  ];
  assert.is(summary(events), 'Warning: full\n  mend it\n');
});

test.run();
