import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const savedRuns = async (p) => (await p.shell('cat %ROOT/state/scotty/*')).text;

scenario('a corrected secret changes no value that only happened to hold its text', async (p) => {
  p.file(`
    # @servers web=web-shop1,web-shop2
    # @secret DB_PASSWORD REDIS_PASSWORD
    # @dotenv .env
    APP_DIR=/srv/shop
    RELEASE=$APP_DIR/$RANDOM$RANDOM
    DSN=mysql://$DB_USERNAME:$DB_PASSWORD@db/shop
    # @task on:web once export:NEW
    build() { NEW=$RELEASE/shop; echo "$NEW" > %DIR/new; }
    # @task on:web args
    go() {
        [ "$SCOTTY_HOST" = web-shop1 ] || [ "$DB_PASSWORD" = N3w ]
        [ "$NEW" = "$(cat %DIR/new)" ]
        [ "$NEW" = "$RELEASE/shop" ]
        echo "$SCOTTY_HOST $APP_DIR $DB_USERNAME $REDIS_PASSWORD $DSN $1" >> %TRACE
    }`);
  p.write('.env', 'DB_USERNAME=shop\nDB_PASSWORD=shop\nREDIS_PASSWORD=shop\n');
  await p.run('run build go -- shop:warm', 1);
  p.traced('web-shop1 /srv/shop shop shop mysql://shop:shop@db/shop shop:warm');
  assert.not.match(await savedRuns(p), 'shop');
  p.write('.env', 'DB_USERNAME=shop\nDB_PASSWORD=N3w\nREDIS_PASSWORD=shop\n');
  await p.run('run build go --resume');
  p.traced('web-shop2 /srv/shop shop shop mysql://shop:N3w@db/shop shop:warm');
});

scenario('a value that cannot be told after a correction refuses the resume, which loses nothing', async (p) => {
  p.file(`
    # @secret PASSWORD
    # @task export:NEW
    build() { NEW=/srv/shop/1; }
    # @task
    go() { test -e fixed; echo "$NEW" >> %TRACE; }
    PASSWORD=$(cat password)`);
  p.write('password', 'shop');
  await p.run('run build go', 1);
  p.write('fixed', '');
  p.write('password', 'other');
  await p.refuses('run build go --resume', 'cannot tell what NEW was', 'PASSWORD');
  p.write('password', 'shop');
  await p.run('run build go --resume');
  p.traced('/srv/shop/1');
});

scenario('an option that held the text of a secret has to be given again as it was', async (p) => {
  p.file(`
    # @option site=
    # @secret PASSWORD
    PASSWORD=shop
    # @task
    go() { test -e fixed; echo "$SITE" >> %TRACE; }`);
  await p.run('run go --site=shop-eu', 1);
  p.write('fixed', '');
  await p.refuses('run go --resume --site=blog', '--site is not as it was');
  await p.run('run go --resume --site=shop-eu');
  p.traced('shop-eu');
});

scenario('an escaped copy of a secret is neither shown nor saved, and comes back', async (p) => {
  p.file(`
    # @servers web=web
    # @secret PASSWORD
    PASSWORD=$(cat password)
    COMMAND="mysql -p$(printf %q "$PASSWORD")"
    # @task
    go() { set -x; : "$COMMAND"; [[ x == "$PASSWORD" ]] || test -e %DIR/fixed; echo "$COMMAND" >> %TRACE; }`);
  p.write('password', "a b'zebra$(1)");
  (await p.run('run go', 1)).says('mysql -p***').never('zebra', 'z\\e\\b');
  assert.not.match(await savedRuns(p), 'zebra');
  p.write('fixed', '');
  p.write('password', 'new one');
  await p.run('run go --resume');
  p.traced('mysql -pnew\\ one');
});

scenario("a task's secret is not saved where the top level has its text too, and the run resumes", async (p) => {
  p.file(`
    # @secret PASSWORD
    APP_DIR=/srv/shop
    # @task export:NEW
    build() { PASSWORD=$(echo sh)op; NEW=$APP_DIR/1; }
    # @task
    go() { echo "in $NEW"; test -e fixed; echo "$APP_DIR $NEW" >> %TRACE; }`);
  await p.run('run build go', 1);
  assert.not.match(await savedRuns(p), 'shop');
  (await p.run('run build go --resume', 1)).never('shop');
  assert.not.match(await savedRuns(p), 'shop');
  p.write('fixed', '');
  await p.run('run build go --resume');
  p.traced('/srv/shop /srv/shop/1');
});

scenario('secret hosts are told apart, keep their own output, and resume', async (p) => {
  p.file(`
    # @secret HOSTS
    WEB=$HOSTS
    # @servers app=$WEB
    # @task parallel
    t() {
        case $SCOTTY_HOST in *2) echo disk-full; test -e %DIR/fixed ;; *) echo fine ;; esac
        echo "$SCOTTY_HOST" >> %TRACE
    }`);
  const env = { HOSTS: 'web1,web2,web3' };
  const command = 'case $SCOTTY_HOST in *2) echo disk-full; exit 3 ;; *) echo fine ;; esac';
  (await p.run(['exec', '--group', '--', command], 3, { env }))
    .says('2 hosts', '***#1, ***#3', 'disk-full')
    .never('web');
  const json = (await p.run('run t --json', 1, { env })).never('web');
  assert.is(json.events('output').find(({ text }) => text === 'disk-full').host, '***#2');
  p.takeTrace();
  (await p.run('run t --summary', 1, { env }))
    .says('app  ***#1, ***#2, ***#3', /app:\*\*\*#2 │ disk-full/)
    .never('web', '│ fine');
  p.tracedInAnyOrder('web1', 'web3');
  assert.not.match(await savedRuns(p), 'web');
  p.write('fixed', '');
  await p.run('run t --resume', 0, { env });
  p.traced('web2');
  await p.run('run t --only=app:web3', 0, { env });
  p.traced('web3');
  await p.run('run t --only=app:***#1', 0, { env });
  p.traced('web1');
});

test.run();
