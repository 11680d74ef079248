import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withFiles } from '../support/folder.js';
import { ROOT } from '../support/tools.js';

/** The exit code of the check, and the faults that it names. */
const check = (files) =>
  withFiles(files, (folder) => {
    const { status, stderr } = spawnSync(process.execPath, [`${ROOT}/tests/support/check-layers.js`, folder]);
    return [status, `${stderr}`.split('\n').slice(0, -2)];
  });

test('a layer may import from itself, from below and from packages', async () => {
  const imports = ['./b.ts', '../step.ts', '../../bash/script.ts', '../../base/quote.ts', 'node:fs', 'zx/core'];
  const files = {
    'run/transfers/a.ts': imports.map((path) => `import { x } from '${path}';\n`).join(''),
    'taskfile/load.ts': "await import('./bash/taskfile.ts');",
    'launcher/a.ts': "import './b.ts';",
  };
  assert.equal(await check(files), [0, []]);
});

test('every way to import from above fails the check', async () => {
  const files = {
    'base/a.ts': "import type {\n  Plan,\n} from '../plan/plan.ts';",
    'bash/shells/a.ts': "const late = await import(\n  '../../connection/pool.ts'\n);",
    'cli/a.ts': "export { main } from '../main.ts';",
    'commands/a.ts': "import '../launcher/code-cache.ts';",
    'launcher/a.ts': "import { quote } from '../base/quote.ts';",
    'main.ts': "import '../scotty.ts';",
    'misc/a.ts': '',
  };
  const faults = [
    'base/a.ts: base may not import plan/plan.ts',
    'bash/shells/a.ts: bash may not import connection/pool.ts',
    'cli/a.ts: cli may not import main.ts',
    'commands/a.ts: commands may not import launcher/code-cache.ts',
    'launcher/a.ts: launcher may not import base/quote.ts',
    'main.ts: main.ts may not import ../scotty.ts',
    'misc/a.ts: misc is not among the layers',
  ];
  assert.equal(await check(files), [1, faults]);
});

test('a folder with nothing to check fails too', async () => {
  assert.is((await check({}))[0], 1);
});

test("the project's Biome settings refuse an import circle, even one of types", async () => {
  const files = {
    'biome.json': readFileSync(`${ROOT}/biome.json`),
    '.gitignore': 'dist\n',
    'package.json': '{}\n',
    'a.ts': "import type { B } from './b.ts';\n\nexport type A = B[];\n",
    'b.ts': "import type { A } from './a.ts';\n\nexport type B = { a: A };\n",
  };
  const lint = (cwd) => spawnSync(`${ROOT}/node_modules/.bin/biome`, ['lint', '.'], { cwd, encoding: 'utf8' });
  const { status, stderr } = await withFiles(files, lint);
  assert.is(status, 1);
  assert.match(stderr, 'noImportCycles');
});

test.run();
