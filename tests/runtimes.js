// `npm run test:runtimes`: the bundle on the newest Node, Deno and Bun, and scotty.ts as it is on the last two.
// Not part of `npm test`, since it fetches whatever is newest, which is several hundred megabytes.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { proxy, secureService } from './support/proxy.js';
import { isAlive, ROOT } from './support/tools.js';

const folder = `${ROOT}/node_modules/.cache/runtimes`;
mkdirSync(folder, { recursive: true });
execFileSync('npm', ['install', '--prefix', folder, 'node@latest', 'deno@latest', 'bun@latest'], { stdio: 'inherit' });

const bin = `${folder}/node_modules/.bin`;
const RUNTIMES = [
  [process.execPath, '', 'dist/scotty.cjs'],
  [`${bin}/node`, '', 'dist/scotty.cjs'],
  [`${bin}/deno`, 'run -A', 'scotty.ts'],
  [`${bin}/deno`, 'run -A', 'dist/scotty.cjs'],
  [`${bin}/bun`, '', 'scotty.ts'],
  [`${bin}/bun`, '', 'dist/scotty.cjs'],
];

for (const [program, words, entry] of RUNTIMES) {
  const name = `${program.split('/').at(-1)} ${/\d[\d.]+/.exec(execFileSync(program, ['--version']))}, ${entry}`;
  const on = (title, body) =>
    scenario(`${name}: ${title}`, (p) => {
      p.program('scotty', `exec '${program}' ${words} '${ROOT}/${entry}' "$@"`);
      p.env.DENO_NO_UPDATE_CHECK = '1';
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
    // The second run starts from the code cache, where there is one.
    for (let run = 0; run < 2; run++) (await p.run('run t')).says('│ hook');
    p.traced('42', '42');
  });

  on('a notification, directly and through a proxy', async (p) => {
    const { url, arrived, certificate } = await secureService(p);
    const { asked, address } = await proxy(p);
    p.blade(`@servers(['local' => 'local'])\n@task('t') true @endtask\n@after @slack('${url}/hook') @endafter`);
    for (const HTTPS_PROXY of ['', `http://ann:p%40ss-word@${address}`]) {
      (await p.run('run t', 0, { env: { HTTPS_PROXY, NODE_EXTRA_CA_CERTS: certificate } })).never('warning');
    }
    assert.equal([arrived.length, asked], [2, [`CONNECT ${new URL(url).host}`]]);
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
