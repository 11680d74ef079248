import { cpSync, readlinkSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runAsRoot, WWW_ID } from './support/accounts.js';
import { scenario } from './support/project.js';
import { GIT, GIT_CONFIG } from './support/site.js';
import { ROOT, tool, until } from './support/tools.js';
import { answerOf, answersDuring, startWebServer } from './support/web-server.js';

const WITHOUT_SUDO = { ordinary: { sudoers: [] } };
const APP_KEY = `base64:${Buffer.alloc(32, 'k').toString('base64')}`;

function migration(statement) {
  return `<?php return new class extends Illuminate\\Database\\Migrations\\Migration {
    public function up() { Illuminate\\Support\\Facades\\DB::statement('${statement}'); }
  };`;
}

/** The app of tests/fixtures/laravel-app in a checkout, with the file that `init` writes there, and an empty server. */
class Shop {
  static async create(p, recipe) {
    for (const name of ['composer', 'setfacl']) tool(name);
    const shop = Object.assign(new Shop(), { p, url: await startWebServer(p) });
    p.write('../server/home/.gitconfig', GIT_CONFIG);
    cpSync(`${ROOT}/tests/fixtures/laravel-app`, p.path('shop'), { recursive: true });
    await p.shell(
      'git init -q --bare -b main origin; cd shop; git init -q -b main; git remote add origin file://%DIR/origin',
    );
    await shop.push('v1');
    await shop.run(`init --recipe=${recipe} --host=web --app-dir=${p.path('site')}`);
    p.write('shop/Scotty.sh', `${p.read('shop/Scotty.sh')}HEALTH_URL=${shop.url}\nHEALTH_WAIT=2\n`);
    return shop;
  }

  run(line, code = 0) {
    return this.p.run(line, code, { cwd: 'shop' });
  }

  onServer(script) {
    return this.run(['exec', '--', script]);
  }

  async push(version, files = {}) {
    for (const [name, text] of Object.entries({ version, ...files })) this.p.write(`shop/${name}`, text);
    await this.p.shell(`cd shop; git add -A; ${GIT} commit -qm ${version}; git push -q origin main`);
  }

  writeEnv({ name = 'Shop', database = 'database.sqlite' } = {}) {
    const path = this.p.path(`site/persistent/storage/${database}`);
    const lines = [`APP_NAME=${name}`, `APP_KEY=${APP_KEY}`, 'DB_CONNECTION=sqlite', `DB_DATABASE=${path}`];
    return this.onServer(`mkdir -p "$APP_DIR"; printf '%s\\n' ${lines.join(' ')} >"$APP_DIR/.env"`);
  }

  /** Writes a session, an upload, the cache, the log and the database, and queues a job. */
  order() {
    const body = new FormData();
    body.append('photo', new Blob(['a photo']), 'photo.jpg');
    return answerOf(`${this.url}order`, { method: 'POST', body });
  }

  /** A worker that is started again when it ends, as supervisor would. */
  startWorker() {
    const script = 'until [ -e "$APP_DIR/stop" ]; do php "$CURRENT/artisan" queue:work --sleep=1 || sleep 1; done';
    const worker = this.p.start(['exec', '--', script], { cwd: 'shop' });
    return async () => {
      this.p.write('site/stop', '');
      worker.signal('SIGINT');
      await worker.exits();
    };
  }

  async workerRuns(version) {
    await until(async () => {
      await this.order();
      await new Promise((resolve) => setTimeout(resolve, 500));
      return (await answerOf(`${this.url}storage/receipt`)) === `200 ${version}`;
    });
  }
}

scenario(
  'a Laravel app goes from an empty server through a migration, a broken deploy and a rollback',
  async (p) => {
    const shop = await Shop.create(p, 'laravel');
    (await shop.run('doctor', 1)).says('Laravel needs a .env');
    assert.not.ok(p.has('site'));
    await shop.writeEnv();
    (await shop.run('doctor')).says('All is well');
    (await shop.run('run deploy')).never('Warning');
    assert.is(await answerOf(shop.url), '200 Shop v1');
    assert.match(await shop.order(), /^200 \{"id":"?1"?\}$/);
    assert.is(await answerOf(`${shop.url}storage/photo`), '200 a photo');
    assert.is(readlinkSync(p.path('site/current/public/storage')), '../storage/app/public');
    (await shop.run('run logs')).says('production.INFO: ordered');

    // Each of the two users has made some of these files.
    const unwritable = ['storage/', 'bootstrap/cache/']
      .map((name) => p.path(`site/current/${name}`))
      .concat('!', '-writable');
    const asWww = ['setpriv', `--reuid=${WWW_ID}`, `--regid=${WWW_ID}`, '--clear-groups', 'env', '-C', '/'];
    assert.is(runAsRoot(...asWww, 'find', ...unwritable), '');
    assert.is((await shop.onServer(`find ${unwritable.join(' ')}`)).stdout, '');
    assert.is(runAsRoot('find', p.path('site'), '-perm', '-o+w', '!', '-type', 'l'), '');

    const stopWorker = shop.startWorker();
    try {
      await shop.workerRuns('v1');
      await shop.push('v2', {
        'database/migrations/2026_02_01_000000_note.php': migration('alter table orders add note'),
      });
      const answers = await answersDuring(shop.url, () => shop.run('run deploy'));
      assert.equal([...new Set(answers)].sort(), ['200 Shop v1', '200 Shop v2']);
      assert.match(await shop.order(), '"note":null');
      await shop.workerRuns('v2');
      (await shop.run('run artisan -- migrate:status')).says('2026_02_01_000000_note');

      await shop.push('broken', { 'resources/views/shop.blade.php': '{{ no_such_function() }}' });
      (await shop.run('run deploy', 22)).says('is live again');
      assert.is(await answerOf(shop.url), '200 Shop v2');

      await shop.writeEnv({ name: 'Renamed' });
      await shop.run('run rollback --yes');
      assert.match(await answerOf(shop.url), /^200 \w+ v1$/);
      assert.match(p.read('site/current/bootstrap/cache/config.php'), 'Renamed');
      await shop.workerRuns('v1');
    } finally {
      await stopWorker();
    }
  },
  WITHOUT_SUDO,
);

scenario(
  "an uploaded Laravel app leaves this machine's files here, and a resume sees a corrected .env",
  async (p) => {
    const shop = await Shop.create(p, 'laravel,upload');
    for (const name of [
      '.env',
      'vendor/autoload.php',
      'storage/logs/laravel.log',
      'bootstrap/cache/config.php',
      'public/hot',
    ]) {
      p.write(`shop/${name}`, 'of the laptop');
    }
    (await shop.run('run deploy', 1)).says('Laravel needs a .env');
    await shop.writeEnv({ database: 'typo/database.sqlite' });
    (await shop.run('run deploy', 1)).says('migrate failed');
    await shop.writeEnv();
    await shop.run('run deploy --resume');
    assert.match(await shop.order(), /^200 /);
    await p.shell('grep -r "of the laptop" site', 1);

    // Laravel 8 exits 0 from a failed migration that it cannot log.
    runAsRoot(
      'sh',
      '-c',
      'setfacl -b "$0"; chown 0 "$0"; chmod 644 "$0"',
      p.path('site/current/storage/logs/laravel.log'),
    );
    await shop.push('v2', { 'database/migrations/2026_02_01_000000_bad.php': migration('not sql') });
    (await shop.run('run deploy', 1)).says('migrate failed', 'syntax error');
    await p.shell('rm shop/database/migrations/*_bad.php');
    (await shop.run('run deploy')).says('cannot each write what the other made', 'sudo setfacl -R');
    assert.is(await answerOf(shop.url), '200 Shop v2');
  },
  WITHOUT_SUDO,
);

test.run();
