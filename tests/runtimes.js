// `npm run test:runtimes`: the bundle on the newest Node, and scotty.ts as it is on Deno and Bun.
// Not part of `npm test`, since it fetches whatever is newest, which is several hundred megabytes.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { isAlive, ROOT } from './support/tools.js';

const folder = `${ROOT}/node_modules/.cache/runtimes`;
mkdirSync(folder, { recursive: true });
execFileSync('npm', ['install', '--prefix', folder, 'node@latest', 'deno@latest', 'bun@latest'], { stdio: 'inherit' });

const RUNTIMES = {
  [process.execPath]: `'${ROOT}/dist/scotty.cjs'`,
  [`${folder}/node_modules/.bin/node`]: `'${ROOT}/dist/scotty.cjs'`,
  [`${folder}/node_modules/.bin/deno`]: `run -A '${ROOT}/scotty.ts'`,
  [`${folder}/node_modules/.bin/bun`]: `'${ROOT}/scotty.ts'`,
};

for (const [program, words] of Object.entries(RUNTIMES)) {
  const name = `${program.split('/').at(-1)} ${/\d[\d.]+/.exec(execFileSync(program, ['--version']))}`;
  const on = (title, body) =>
    scenario(`${name}: ${title}`, (p) => {
      p.program('scotty', `exec '${program}' ${words} "$@"`);
      return body(p);
    });
  console.log(name);

  on('a remote task', async (p) => {
    p.write('dist/a', 'uploaded');
    p.file(
      '# @servers web=web\nA=é\n# @upload dist %DIR/there\n# @task lock:x\nt() { seq 200000; echo $A $(cat %DIR/there/a) >> %TRACE; exit 3; }',
    );
    (await p.run('run t', 3)).says('│ 200000\n', 'Scotty.sh:5');
    p.traced('é uploaded');
    assert.is((await p.run('exec -- cat', 0, { input: 'through' })).stdout, 'through');
  });

  on('a Blade file', async (p) => {
    p.blade(
      "@servers(['web' => 'web'])\n@task('t')\necho {{ 6 * 7 }} >> %TRACE\n@endtask\n@finished echo 'hook'; @endfinished",
    );
    (await p.run('run t')).says('│ hook');
    p.traced('42');
  });

  on('a question, and Ctrl+C at one and in a task', async (p) => {
    p.file(
      '# @servers web=web\n# @task on:local\nasks() { read -rp "Word: " word </dev/tty; echo $word >> %TRACE; }\n# @task confirm\nt() { echo $$ > %DIR/pid; sleep 60; }',
    );
    const cancelled = p.terminal('scotty run t');
    await cancelled.shows('Run t?');
    cancelled.keys('C-c');
    await cancelled.exits(130);
    const terminal = p.terminal('scotty run asks t');
    await terminal.shows('Run t?');
    terminal.keys('y', 'Enter');
    await terminal.shows('Word:');
    terminal.keys('pepper', 'Enter');
    const pid = await p.appears('pid');
    terminal.keys('C-c');
    await terminal.exits(130);
    assert.not.ok(isAlive(pid));
    assert.not.match(cancelled.screen() + terminal.screen(), /ERR_|unexpectedly/);
    p.traced('pepper');
  });
}

test.run();
