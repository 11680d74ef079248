import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { importSource } from './support/source.js';
import { ROOT, seeded } from './support/tools.js';

const source = await importSource(
  'base/bytes.ts',
  'base/mask.ts',
  'base/problem.ts',
  'run/line-buffer.ts',
  'plan/make-plan.ts',
  'base/markers.ts',
  'bash/script.ts',
  'taskfile/load.ts',
);
const { LineBuffer, MarkerReader, Masker, Refusal } = source;

const AWKWARD = [
  ...'\'"\\$`!*?~#&;|<>(){}[] \t\n\r=%-\x01\x1b\x1f\x7faé€😀',
  '$(touch ran)',
  '${X}',
  "'\\''",
  '\\0',
  '%s',
  '-n',
];

scenario('any bytes survive the top level, a real ssh, an export and a resume', async (p) => {
  const random = seeded(1);
  const strays = [[0xff], [0xc3], [0x80], [0xe2, 0x82], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80]];
  const pieces = [...AWKWARD.map((text) => Buffer.from(text)), ...strays.map((bytes) => Buffer.from(bytes))];
  const values = Array.from({ length: 150 }, () =>
    Buffer.concat(Array.from({ length: random.below(12) }, () => random.pick(pieces))),
  );
  const all = Buffer.concat(values.flatMap((value) => [value, Buffer.from([0])]));
  p.write('values', all);
  p.file(`
    # @servers web=web
    LIST=()
    while LC_ALL=C IFS= read -r -d '' value; do LIST+=("$value"); done < values
    ${values.map((_, index) => `V${index}=\${LIST[${index}]}`).join('; ')}
    # @task on:web export:COPY
    copy() { COPY=(${values.map((_, index) => `"$V${index}"`).join(' ')}); }
    # @task on:web
    store() { test -e %DIR/go; printf '%s\\0' "\${COPY[@]}" > %DIR/copy; printf '%s\\0' "\${LIST[@]}" > %DIR/list; }`);
  for (const locale of ['C', 'C.UTF-8']) {
    p.write('../server/home/.bashrc', `export LC_ALL=${locale}\n`);
    await p.run('run copy store', 1);
    p.write('go', '');
    await p.run('run copy store --resume');
    await p.shell('cmp values copy && cmp values list && rm go copy list');
  }
});

scenario('any text survives as a flag and as a word of exec', async (p) => {
  const random = seeded(2);
  const values = Array.from({ length: 100 }, () => random.text(AWKWARD, 10));
  const expected = values.map((value) => `${value}\0`).join('');
  assert.is((await p.run(['exec', '--on=web', '--', 'printf', '%s\\0', ...values])).stdout, expected);
  p.file(
    `# @servers web=web\nA=1\n# @task\nt() { printf '%s\\0' ${values.map((_, index) => `"$V${index}"`).join(' ')} > %DIR/out; }`,
  );
  await p.run(['run', 't', ...values.map((value, index) => `--v${index}=${value}`)]);
  assert.is(p.read('out'), expected);
});

test('output cut at any byte gives the same lines, markers and masking', () => {
  const random = seeded(3);
  const secrets = ['abcab', 'bca', 'line-one\nline-two'];
  const marker = (...fields) => `\x1ftoken<\0${fields.join('\0')}\0\x1ftoken>\0`;
  const text = [...'abc\n\x1f<\0', ...secrets, '\x1ftok', 'line-one', '\xe2\x82\xac'];
  const read = (chunks) => {
    const [masker, buffer, seen] = [new Masker(() => secrets), new LineBuffer(), { lines: '', markers: [] }];
    const take = (bytes, isLast) => {
      seen.lines += buffer.push(masker.push(bytes, isLast));
    };
    const reader = new MarkerReader('token', take, (fields) => seen.markers.push(fields));
    for (const chunk of [...chunks, marker('end')]) reader.push(chunk);
    take('', true);
    return { ...seen, lines: seen.lines + buffer.end() };
  };
  for (let round = 0; round < 300; round++) {
    const parts = Array.from({ length: 3 }, () => [random.text(text, 8), ['at', random.text(['a', '\n', '\x1f'], 4)]]);
    const stream = parts.map(([output, fields]) => output + marker(...fields)).join('');
    const whole = read([stream]);
    assert.equal(whole.markers, [...parts.map(([, fields]) => fields), ['end']]);
    assert.is(
      whole.lines,
      new Masker(() => secrets).push(parts.map(([output]) => output).join(''), true).replace(/([^\n])$/, '$1\n'),
    );
    for (const secret of secrets) assert.not.match(whole.lines, secret);
    assert.equal(read([...stream]), whole);
    for (let at = 1; at < stream.length; at++) assert.equal(read([stream.slice(0, at), stream.slice(at)]), whole);
  }
});

const SPLINTERS = [
  ...AWKWARD,
  '\0',
  '# @task ',
  '# @macro ',
  '# @endmacro\n',
  '<<E\n',
  '@endtask',
  '@task(',
  '@if(',
  '{{',
  '}}',
  '{{--',
  '@setup',
  '?>',
  'done() {',
];

function mutated(text, random) {
  let result = text;
  for (let count = 1 + random.below(4); count > 0; count--) {
    const [at, from] = [random.below(result.length), random.below(result.length)];
    const inserted = random.pick(['', random.pick(SPLINTERS), result.slice(from, from + random.below(60))]);
    result = result.slice(0, at) + inserted + result.slice(at + random.pick([0, 1, random.below(40)]));
  }
  return Buffer.from(result);
}

scenario('a mutated Scotty.sh gives scripts or a clear error', async (p) => {
  const random = seeded(4);
  const samples = ['Scotty.sh.example', 'tests/fixtures/template-v1/Scotty.sh'].map((name) =>
    readFileSync(`${ROOT}/${name}`, 'utf8'),
  );
  const outcomes = new Set();
  // These are only read and planned: a mutated `rm` is never run.
  for (let round = 0; round < 1500; round++) {
    p.write('Scotty.sh', mutated(random.pick(samples), random));
    try {
      const file = await source.loadTaskfile({ path: p.path('Scotty.sh') });
      if (file.problems.length > 0) throw new Refusal(file.problems);
      file.flagNames();
      file.remoteWarnings();
      for (const { task } of source.makePlan(file.declared, ['deploy']).steps) {
        source.composeScript({ variables: [], helpers: [], context: [], body: task.body });
      }
      outcomes.add('planned');
    } catch (error) {
      assert.instance(error, Refusal, `round ${round}: ${error.stack}`);
      assert.ok(error.problems.every(({ message }) => message));
      outcomes.add('refused');
    }
  }
  assert.is(outcomes.size, 2);
});

scenario('a mutated Envoy file gives scripts or a clear error', async (p) => {
  const random = seeded(5);
  const sample = `${readFileSync(`${ROOT}/lib/templates/starter.blade.php`, 'utf8')}@after\n@if ($task) echo 1; @endif\n@endafter\n`;
  const codes = new Set();
  for (let round = 0; round < 50; round++) {
    p.write('Envoy.blade.php', mutated(sample, random));
    const run = await p.start('run deploy --pretend').exits();
    if (run.code !== 0) run.says('error: ');
    codes.add(run.code);
  }
  assert.equal([...codes].sort(), [0, 1]);
});

test.run();
