import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PASSWORD } from './support/accounts.js';
import { adapted, blocksUnder } from './support/pages.js';
import { scenario } from './support/project.js';
import { listen, ROOT } from './support/tools.js';

// So that sudo finds the stand-ins for systemctl and nginx.
const KEEPS_PATH = 'Defaults:deploy !secure_path';
const ORDINARY = { ordinary: { sudoers: [KEEPS_PATH, 'deploy ALL=(ALL) NOPASSWD: ALL'] } };

/** Makes the manual's example.com hosts lead to the test's server, where these programs only note their calls. */
function prepare(p, ...standIns) {
  p.configure('Host example.com *.example.com\n  ProxyCommand none');
  for (const name of standIns) p.program(name, `echo "${name} $*" >> %TRACE`, 'server-bin');
  p.write('../server/home/.bashrc', 'PATH=%DIR/server-bin:$PATH\n');
  p.write('../server/home/.gitconfig', '[safe]\ndirectory = *\n');
  p.program('npx', 'npm_command=exec exec "$@"');
}

/** Writes an example's file, and gives its command. */
function example(p, heading, replacements = {}) {
  p.file(adapted(blocksUnder('examples.md', heading)[0], replacements));
  return blocksUnder('examples.md', heading, 'sh')[0].trim();
}

/** A clone on the server that is one commit behind. */
async function clonedShop(p) {
  p.write('origin/artisan', "<?php file_put_contents('%TRACE', implode(' ', $argv) . \"\\n\", FILE_APPEND);");
  await p.shell(`
    commit() { git -C origin add -A; git -C origin -c user.name=Test -c user.email=test@example.com commit -qm "$1"; }
    git init -q -b main origin; commit one; git clone -q --no-hardlinks origin shop; echo two > origin/version; commit two`);
  p.giveToDeploy('shop');
}

async function healthyApp(p) {
  const server = createServer((_, response) => response.end());
  p.keep({ stop: () => server.close() });
  return `127.0.0.1:${await listen(server)}`;
}

scenario(
  'the tutorial prints what its page shows',
  async (p) => {
    prepare(p);
    const withoutFigures = (text) => text.replace(/\d{8}-\d{6}|\d\d:\d\d:\d\d| *(?:\d+m )?[\d.]+(?:s| k?B| MB)/g, 'N');
    const follow = async (heading, ...codes) => {
      const printed = blocksUnder('first-deploy.md', heading, 'text');
      for (const [index, command] of blocksUnder('first-deploy.md', heading, 'sh').entries()) {
        const run = await p.shell(`${command.trim()} 2>&1`, codes[index]);
        assert.is(withoutFigures(run.stdout), withoutFigures(printed[index]));
      }
    };
    const [file] = blocksUnder('first-deploy.md', 'Write the tasks');
    p.file(file);
    await follow('Look before you run', 0);
    (await p.run('doctor')).says('All is well.');
    await follow('Deploy, and fail', 2);
    p.file(adapted(file, { 'index.htm"': 'index.html"' }));
    await follow('Fix it, and go on', 0, 0);
  },
  ORDINARY,
);

scenario(
  'examples: a Laravel app, artisan, and staging and production',
  async (p) => {
    prepare(p, 'composer');
    await clonedShop(p);
    const shop = { '/var/www/shop': p.path('shop') };
    await p.shell(example(p, 'A Laravel app', shop));
    const install = 'composer install --no-dev --no-interaction --optimize-autoloader';
    p.traced(
      'artisan down --retry=15',
      install,
      'artisan optimize',
      'artisan migrate --force',
      'artisan queue:restart',
      'artisan up',
    );
    assert.is(p.read('shop/version'), 'two\n');

    await p.shell(example(p, 'artisan with arguments', shop));
    p.traced('%DIR/shop/artisan migrate:status --pending');

    await p.shell('rm -rf shop; git clone -q --no-hardlinks origin shop; git -C shop reset -q --hard HEAD~');
    p.giveToDeploy('shop');
    p.write('deploy/production.env', adapted(blocksUnder('examples.md', 'Staging and production', 'dotenv')[0], shop));
    (await p.shell(`echo y | ${example(p, 'Staging and production')}`)).says('2 ok', 'deploy@b.example.com');
    assert.is(p.read('shop/version'), 'two\n');
  },
  { ordinary: { sudoers: [] } },
);

scenario(
  'examples: a Node app, and a rolling restart',
  async (p) => {
    prepare(p, 'systemctl', 'npm');
    const app = { 'localhost:3000': await healthyApp(p) };
    const build = 'mkdir -p dist && echo app > dist/app.js && echo map > dist/app.js.map';
    p.write('package.json', JSON.stringify({ name: 'shop', scripts: { build } }));
    p.write(
      'package-lock.json',
      JSON.stringify({ name: 'shop', lockfileVersion: 3, packages: { '': { name: 'shop' } } }),
    );
    p.write('srv/dist/stale.js', '');
    p.giveToDeploy('srv');
    const offline = { npm_config_offline: 'true', npm_config_audit: 'false', npm_config_update_notifier: 'false' };
    await p.shell(example(p, 'A Node app, built locally', { ...app, '/srv/shop': p.path('srv') }), 0, { env: offline });
    p.traced('npm ci --omit=dev', 'systemctl restart shop');
    assert.equal(readdirSync(p.path('srv'), { recursive: true }).sort(), [
      'dist',
      'dist/app.js',
      'package-lock.json',
      'package.json',
    ]);

    (await p.shell(example(p, 'A rolling restart', app))).says('Wave 3 of 3');
    p.traced(...Array(3).fill('systemctl restart shop'));
  },
  ORDINARY,
);

scenario(
  'examples: nvm, a dump, a log, and hosts from a file',
  async (p) => {
    prepare(p);
    p.program('node', 'echo v22.0.0-of-nvm', '../server/home/.nvm/22');
    p.write('../server/home/.nvm/nvm.sh', 'nvm() { PATH=~/.nvm/$3:$PATH; }');
    (await p.shell(example(p, 'nvm'))).says('v22.0.0-of-nvm');

    p.program('mysqldump', 'echo "rows of $2"', 'server-bin');
    await p.shell(example(p, 'A database dump to your laptop'));
    assert.is((await p.shell('gzip -dc dumps/shop-20??-??-??.sql.gz')).stdout, 'rows of shop\n');

    p.write('shop/storage/logs/laravel.log', 'an entry\n');
    const terminal = p.terminal(example(p, 'Following a log', { '/var/www/shop': p.path('shop') }));
    for (const host of ['a', 'b']) await terminal.shows(`${host}.example.com │ an entry`);
    terminal.keys('C-c');
    await terminal.exits(130);

    p.write('hosts.txt', blocksUnder('examples.md', 'Hosts from a file', 'text')[0]);
    (await p.shell(example(p, 'Hosts from a file'))).says('Filesystem', '2 ok');
  },
  ORDINARY,
);

scenario(
  'examples: sudo with a password',
  async (p) => {
    prepare(p, 'systemctl', 'nginx');
    const terminal = p.terminal(example(p, 'sudo with a password'));
    await terminal.shows('sudo password');
    terminal.keys(PASSWORD, 'Enter');
    await terminal.exits(0);
    assert.not.match(terminal.screen(), PASSWORD);
    p.tracedInAnyOrder('nginx -t', 'nginx -t', 'systemctl reload nginx', 'systemctl reload nginx');
  },
  { ordinary: { sudoers: [KEEPS_PATH, 'deploy ALL=(ALL) ALL'] } },
);

test('every link in the README and the manual leads to a file and a heading', () => {
  const pages = ['README.md', ...readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)];
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = pages.flatMap((page) => {
    const links = readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g);
    return [...links].flatMap(([link, file, anchor]) => {
      const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
      const headings = existsSync(target) ? (readFileSync(target, 'utf8').match(/(?<=^#+ ).*/gm) ?? []) : undefined;
      return headings && (!anchor || headings.map(anchorOf).includes(anchor)) ? [] : `${page}: ${link}`;
    });
  });
  assert.equal(broken, []);
});

test.run();
