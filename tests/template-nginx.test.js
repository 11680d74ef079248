import { spawn } from 'node:child_process';
import { userInfo } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ENVOY_SITE, Site, siteScenario } from './support/site.js';
import { tool, until, unusedPort } from './support/tools.js';

const CLIENTS = 2;
const REQUESTS_EACH_PER_CHANGE = 150;

/** A page that needs its own release, the .env and an upload. */
function page(version) {
  const shared = ['.env', 'storage/app/photo'].map((name) => `' ', file_get_contents(__DIR__ . '/../${name}')`);
  return `<?php echo '${version}', require __DIR__ . '/part.php', ${shared.join(', ')};`;
}

/** nginx and PHP-FPM, set up as docs/zero-downtime.md says, with an OPcache that never looks at a file again. */
async function startWebServer(p) {
  const port = await unusedPort();
  const { username, uid } = userInfo();
  const temps = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path %ROOT/${name};`);
  p.write(
    '../nginx.conf',
    `
    daemon off; pid %ROOT/nginx.pid; ${uid === 0 ? `user ${username};` : ''}
    events {}
    http {
      access_log off; ${temps.join(' ')}
      server {
        listen 127.0.0.1:${port};
        root %DIR/site/current/public;
        location / {
          fastcgi_pass unix:%ROOT/fpm.sock;
          fastcgi_param REQUEST_METHOD $request_method;
          fastcgi_param SCRIPT_FILENAME $realpath_root/index.php;
        }
      }
    }`,
  );
  p.write(
    '../fpm.conf',
    `[global]\nerror_log = %ROOT/fpm.log\n[www]\nuser = ${username}\nlisten = %ROOT/fpm.sock\npm = static\npm.max_children = 2\n`,
  );
  const opcache = ['opcache.enable=1', 'opcache.validate_timestamps=0', 'opcache.file_update_protection=0'].flatMap(
    (setting) => ['-d', setting],
  );
  for (const [name, ...words] of [
    ['php-fpm', '-F', '-R', '-y', p.path('../fpm.conf'), ...opcache],
    ['nginx', '-p', p.root, '-e', p.path('../nginx.log'), '-c', p.path('../nginx.conf')],
  ]) {
    const child = spawn(tool(name), words, { stdio: 'ignore' });
    p.keep({ stop: () => child.kill() });
  }
  return `http://127.0.0.1:${port}/`;
}

siteScenario('no request fails through the takeover of an Envoy site, ten deploys and two rollbacks', async (p) => {
  const site = await Site.create(p, { files: { 'public/index.php': page('v1') } });
  p.write('site/releases/20240202120000/public/index.php', page('v0'));
  p.write('site/releases/20240202120000/public/part.php', "<?php return ' v0';");
  await site.layOut(ENVOY_SITE);
  const url = await startWebServer(p);
  const get = () => fetch(url).then(async (response) => `${response.status} ${await response.text()}`, String);
  await until(async () => (await get()) === '200 v0 v0 KEY=1 photo');

  const answers = [];
  /** Requests go on for the whole of the command, up to a bound. */
  const under = async (command, version) => {
    const run = p.start(command);
    const client = async () => {
      for (let count = 0; count < 20 * REQUESTS_EACH_PER_CHANGE; count++) {
        if (count >= REQUESTS_EACH_PER_CHANGE && run.code !== undefined) break;
        answers.push(await get());
      }
    };
    await Promise.all([run.exits(0), ...Array.from({ length: CLIENTS }, client)]);
    assert.is(await get(), `200 ${version} ${version} KEY=1 photo`);
  };
  for (let number = 1; number <= 10; number++) {
    if (number > 1) await site.commit(`v${number}`, { 'public/index.php': page(`v${number}`) });
    await under(`run deploy --health-url=${url}`, `v${number}`);
  }
  await under('run rollback --yes', 'v9');
  await under('run rollback --yes --to=20240202120000', 'v0');
  assert.equal(
    answers.filter((answer) => !/^200 (v\d+) \1 KEY=1 photo$/.test(answer)),
    [],
  );
  assert.is(new Set(answers).size, 11, 'every version was seen by the stream');
  console.log(`\n${answers.length} requests, none failed`);
});

test.run();
