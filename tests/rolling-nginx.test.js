import { spawn } from 'node:child_process';
import { createServer, get } from 'node:http';
import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { adapted, blocksUnder } from './support/pages.js';
import { scenario } from './support/project.js';
import { listen, tool, until, unusedPort } from './support/tools.js';

const HOSTS = ['127.0.0.11', '127.0.0.12', '127.0.0.13'];
const MOST_REQUESTS = 20_000;
const START_UP_MS = 300;

/** A process for each host that answers with its address and version, and a stand-in for systemctl to restart it. */
async function startBackends(p, port) {
  p.write(
    'backend.cjs',
    `const [host, fs] = [process.argv[2], require('node:fs')];
    if (fs.existsSync('broken-' + host)) process.exit(1);
    const answer = host + ' ' + fs.readFileSync('version', 'utf8');
    setTimeout(() => require('node:http').createServer((_, response) => response.end(answer)).listen(${port}, host), ${START_UP_MS});`,
  );
  const running = new Map();
  const restart = async (host) => {
    const old = running.get(host);
    if (old?.kill('SIGKILL')) await new Promise((resolve) => old.once('exit', resolve));
    running.set(host, spawn(process.execPath, ['backend.cjs', host], { cwd: p.dir, stdio: 'ignore' }));
  };
  const manager = createServer((request, response) => restart(request.url.slice(1)).then(() => response.end()));
  p.keep({ stop: () => [...running.values()].map((child) => child.kill('SIGKILL')) && manager.close() });
  for (const host of HOSTS) await restart(host);

  p.program('sudo', 'exec "$@"', 'server-bin');
  p.program(
    'systemctl',
    `[ "$1" = reload ] || exec curl -fsS "http://127.0.0.1:${await listen(manager)}/$SCOTTY_HOST"
    master=$(cat %ROOT/nginx.pid); worker=$(pgrep -P "$master")
    kill -HUP "$master"
    while kill -0 "$worker" 2>/dev/null; do sleep 0.05; done`,
    'server-bin',
  );
  p.write('../server/home/.bashrc', 'PATH=%DIR/server-bin:$PATH\n');
}

/** nginx never tries a second backend here, so a request to one that is restarting fails. */
async function startBalancer(p, backendPort) {
  const port = await unusedPort();
  const { username, uid } = userInfo();
  const temps = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path %ROOT/${name};`);
  p.write('shop.conf', `upstream shop {\n${HOSTS.map((host) => `server ${host}:${backendPort};\n`).join('')}}\n`);
  p.write(
    '../nginx.conf',
    `daemon off; pid %ROOT/nginx.pid; ${uid === 0 ? `user ${username};` : ''}
    events {}
    http {
      access_log off; ${temps.join(' ')}
      include %DIR/shop.conf;
      server { listen 127.0.0.1:${port}; location / { proxy_pass http://shop; proxy_next_upstream off; } }
    }`,
  );
  const words = ['-p', p.root, '-e', p.path('../nginx.log'), '-c', p.path('../nginx.conf')];
  const nginx = spawn(tool('nginx'), words, { stdio: 'ignore' });
  p.keep({ stop: () => nginx.kill() });
  return `http://127.0.0.1:${port}/`;
}

function request(url) {
  return new Promise((resolve) => {
    const read = async (response) => resolve(`${response.statusCode} ${(await response.toArray()).join('')}`);
    get(url, { agent: false }, read).on('error', (error) => resolve(error.message));
  });
}

scenario("the manual's rolling deploy fails no request, also when a backend does not come back", async (p) => {
  const port = await unusedPort();
  p.write('version', 'v1');
  await startBackends(p, port);
  for (const host of HOSTS) await until(async () => (await request(`http://${host}:${port}/`)).startsWith('200'));
  const url = await startBalancer(p, port);
  await until(async () => (await request(url)).startsWith('200'));
  p.configure('Host 127.0.0.1?\n  ProxyCommand none');
  const [file] = blocksUnder('fleets.md', 'A rolling deploy');
  const ours = { '10.0.0.': '127.0.0.', 'lb.example.com': 'web', '/etc/nginx/conf.d': p.dir, ':8080': `:${port}` };
  p.file(adapted(file, ours));

  const failed = [];
  let count = 0;
  const underRequests = async (line, code) => {
    const run = p.start(line);
    for (let sent = 0; run.code === undefined && sent < MOST_REQUESTS; sent++, count++) {
      const answer = await request(url);
      if (!answer.startsWith('200')) failed.push(answer);
      await sleep(5);
    }
    await run.exits(code);
    assert.equal(failed, []);
    const answers = await Promise.all(Array.from({ length: 12 }, () => request(url)));
    return [...new Set(answers)].map((answer) => answer.replace('200 127.0.0.', '')).sort();
  };

  p.write('version', 'v2');
  assert.equal(await underRequests('run deploy', 0), ['11 v2', '12 v2', '13 v2']);
  p.write('version', 'v3');
  p.write('broken-127.0.0.12', '');
  assert.equal(await underRequests('run deploy', 7), ['11 v3', '13 v2']);
  console.log(`${count} requests through two rolls, and none failed`);
});

test.run();
