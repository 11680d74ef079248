import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { AWKWARD, holds, mutationsOf, sample, textsOf } from './support/random.js';
import { importWithParser } from './support/taskfiles.js';
import { ROOT } from './support/tools.js';

const { read, ...lib } = await importWithParser('bash/script.ts');

scenario('any bytes survive the top level, a real ssh, an export and a resume', async (p) => {
  const strays = [[0xff], [0xc3], [0x80], [0xe2, 0x82], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80]];
  const pieces = [...AWKWARD.map((text) => Buffer.from(text)), ...strays.map((bytes) => Buffer.from(bytes))];
  const values = sample(fc.array(fc.constantFrom(...pieces), { maxLength: 11 }), 150).map((parts) =>
    Buffer.concat(parts),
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
  const values = sample(textsOf(AWKWARD, 10), 100);
  const expected = values.map((value) => `${value}\0`).join('');
  assert.is((await p.run(['exec', '--on=web', '--', 'printf', '%s\\0', ...values])).stdout, expected);
  p.file(
    `# @servers web=web\nA=1\n# @task\nt() { printf '%s\\0' ${values.map((_, index) => `"$V${index}"`).join(' ')} > %DIR/out; }`,
  );
  await p.run(['run', 't', ...values.map((value, index) => `--v${index}=${value}`)]);
  assert.is(p.read('out'), expected);
});

test('a mutated Scotty.sh gives scripts or a clear error', () => {
  const samples = ['Scotty.sh.example', 'tests/fixtures/template-v1/Scotty.sh'];
  const mutations = fc.oneof(...samples.map((name) => mutationsOf(readFileSync(`${ROOT}/${name}`, 'utf8'))));
  const outcomes = new Set();
  // These are only read and planned: a mutated `rm` is never run.
  const readAndPlan = (text) => {
    const file = read(text);
    file.flagNames();
    file.remoteWarnings();
    for (const step of lib.makePlan(file.declared, ['deploy']).steps) {
      lib.composeScript({ variables: [], helpers: [], context: [], body: step.task.body });
    }
  };
  const isPlannedOrRefused = (text) => {
    const problems = [];
    lib.collecting(problems, () => readAndPlan(text));
    outcomes.add(problems.length > 0 ? 'refused' : 'planned');
    return problems.every(({ message }) => message);
  };
  holds([mutations], isPlannedOrRefused, 1500);
  assert.is(outcomes.size, 2);
});

scenario('a mutated Envoy file gives scripts or a clear error', async (p) => {
  const file = `${readFileSync(`${ROOT}/lib/templates/starter.blade.php`, 'utf8')}@after\n@if ($task) echo 1; @endif\n@endafter\n`;
  const codes = new Set();
  for (const text of sample(mutationsOf(file), 50)) {
    p.write('Envoy.blade.php', Buffer.from(text));
    const run = await p.start('run deploy --pretend').exits();
    if (run.code !== 0) run.says('error: ');
    codes.add(run.code);
  }
  assert.equal([...codes].sort(), [0, 1]);
});

test.run();
