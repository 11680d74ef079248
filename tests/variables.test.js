import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { bashIn, LOCAL_BIN, SERVER_BIN } from './support/tools.js';

scenario('the top level runs once, here, with options and helpers in scope', async (p) => {
  p.file(`
    # @servers web=web
    # @option stage=test
    # @macro all t t
    WHERE=$(describe)
    # @task on:web
    t() { echo "$WHERE $LATE" >> %TRACE; }
    describe() { echo evaluated >> %TRACE; echo "$STAGE \${ON_SERVER:-here}"; }
    cat <<E >/dev/null; echo same-line >> %TRACE
    text
    E
    echo "top says $STAGE"
    LATE=late`);
  const { stderr } = await p.run('run all');
  assert.match(stderr, 'top says test');
  p.traced('evaluated', 'same-line', 'test here late', 'test here late');
});

scenario('every variable that it assigns arrives unchanged, exported only where it was', async (p) => {
  p.write('.env', 'FROM_FILE=sourced\nALREADY=same\nloaded() { echo "function from a file"; }\n');
  p.write('more.env', 'SPLAT=same\n');
  p.file(`
    # @servers web=web
    lower=small
    export SHOWN=exported
    LIST=(one "two words" "")
    SPARSE=([3]=c [7]=g)
    NONE=()
    TEXT="first
    it's \\$HOME "
    BYTES=$(printf '\\377\\001\\177')
    if true; then BRANCHED=yes; else SKIPPED=no; fi
    source .env
    export $(cat more.env)
    DEFAULTED=\${DEFAULTED:-fallback}
    readonly FIXED=fixed
    set -a; AUTO=auto; set +a
    PREFIX_ONLY=x true
    # @task on:web
    t() {
        echo "$lower \${#LIST[@]} \${LIST[1]} \${!SPARSE[*]} \${#NONE[@]} $BRANCHED $FIXED" >> %TRACE
        echo "$FROM_FILE $ALREADY $SPLAT $DEFAULTED \${SKIPPED-absent} \${PRIVATE-absent} \${PREFIX_ONLY-absent}" >> %TRACE
        echo "$TEXT" >> %TRACE
        printf %s "$BYTES" | od -An -tx1 | tr -d ' ' >> %TRACE
        loaded >> %TRACE
        for name in SHOWN AUTO SPLAT lower DEFAULTED ALREADY; do printenv $name >/dev/null && echo $name >> %TRACE || :; done
    }`);
  const env = {
    ALREADY: 'same',
    SPLAT: 'same',
    DEFAULTED: 'inherited',
    SKIPPED: 'leak',
    PRIVATE: 'leak',
    PREFIX_ONLY: 'leak',
  };
  await p.run('run t', 0, { env });
  p.traced(
    'small 3 two words 3 7 0 yes fixed',
    'sourced same same inherited absent absent absent',
    'first',
    "it's $HOME ",
    'ff017f',
    'function from a file',
    ...['SHOWN', 'AUTO', 'SPLAT'],
  );
});

scenario('strict mode at the top level neither breaks it nor reaches a task', async (p) => {
  p.file('set -euxo pipefail\ncd /\nA=1\n# @task\nt() { false | true; echo "$A$UNSET $PWD" >> %TRACE; }');
  (await p.run('run t')).never('__scotty');
  p.traced('1 %DIR');
});

scenario('a top level that fails or leaves early names its line and runs nothing', async (p) => {
  for (const line of ['B=$(cat missing)', 'B=${MISSING:?}', 'exit 0', 'B=$((1 / 0))', '(cd /; false)', 'fail_here']) {
    p.file(
      `fail_here() { false; }\n${line}\nC=3\n# @task\nt() { echo ran >> %TRACE; }\n# @finished\nf() { echo hook >> %TRACE; }`,
    );
    await p.refuses('run t', line === 'fail_here' ? 'Scotty.sh:1' : 'Scotty.sh:2', 'nothing was run');
  }
});

scenario('listing, help, completion and a wrong target or flag evaluate nothing', async (p) => {
  p.file('# @option tag=\necho evaluated >> %TRACE\n# @task\nt() { :; }');
  for (const line of ['', 'tasks', 'list', 'run --help', 'completion words -- run t']) await p.run(line);
  await p.refuses('run nope --tag=1', 'not defined');
  await p.refuses('run t --tag=1 --nope', 'Unknown flag --nope');
  await p.refuses('run t', '--tag is required');
  await p.refuses('run t --tag=1 --only=nope', 'matches no host');
});

scenario('an option comes from its flag, else the environment, else its default', async (p) => {
  p.file(`
    # @option staging
    # @option branch=main
    # @option note=""
    # @option release-name=
    # @task
    t() { echo "\${STAGING-unset} $BRANCH [\${NOTE-unset}] $(printenv RELEASE_NAME)" >> %TRACE; }`);
  await p.run('run t --release-name v1');
  await p.run('run t', 0, { env: { STAGING: '1', BRANCH: 'env', RELEASE_NAME: 'v2' } });
  await p.run('run --staging t --branch=flag --release-name=v3', 0, { env: { BRANCH: 'env' } });
  await p.run('run t --release-name=v4', 0, { env: { BRANCH: '' } });
  p.traced('unset main [] v1', 'unset env [] v2', '1 flag [] v3', 'unset main [] v4');
  await p.refuses('run t --release-name=', 'is required');
  await p.refuses('run t --release-name', 'needs a value');
  await p.refuses('run t --branch --staging --release-name=v', 'needs a value');
  await p.refuses('run t --release-name=v --staging=false', 'takes no value');
  await p.refuses('run t --release-name=v --brnach=x', 'Did you mean --branch?');
  await p.refuses('run t --release-name=v -x', 'Unknown flag -x');
});

scenario('values and names stay text', async (p) => {
  p.file(`
    # @servers web=web
    # @option tag=
    # @option no-cache
    # @option constructor=none
    # @task on:web
    1.10() { printf '%s\\n' "$TAG|\${NO_CACHE-}|$CONSTRUCTOR" >> %TRACE; }`);
  const hostile = `it's "$(touch ran)" \`touch ran\` a=b \\n é`;
  await p.run('run 1.10 --tag 1.10 --no-cache');
  await p.run('run 1.10 --tag=94e54206 --constructor true');
  await p.run(['run', '1.10', `--tag=${hostile}`]);
  p.traced('1.10|1|none', '94e54206||true', `${hostile}||none`);
  await p.refuses('run 1.10 --tag=x --__proto__=y', 'Unknown flag');
});

scenario('a file with no options takes a flag for any variable it uses, and the flag wins', async (p) => {
  p.write('.env', 'REGION=file\n');
  p.file(`
    BRANCH="main"; DIR="/srv/$BRANCH"
    readonly FIXED=$(false)
    SUFFIXED="\${SUFFIXED:-none}-x"
    source .env; ZONE=$REGION-a
    # @task
    t() { echo "$DIR $FIXED $SUFFIXED $ZONE \${FORCE-} $small" >> %TRACE; }`);
  await p.run('run t --branch=dev --fixed=f --suffixed=s --region=eu --force --small=1');
  p.traced('/srv/dev f s-x eu-a 1 1');
  await p.refuses('run t --brnach=x', '--brnach', 'Did you mean --branch?');
});

scenario("some of Scotty's flags give way to the file's, and the rest never do", async (p) => {
  p.file(`
    # @option json
    # @option only=all
    # @option yes
    # @option pretend
    # @task
    t() { echo "$JSON $ONLY" >> %TRACE; }
    # @task confirm
    asks() { echo asked >> %TRACE; }`);
  (await p.run('run t --json --only=assets')).never('"event"');
  await p.run('run t --pretend');
  p.traced('1 assets');
  await p.refuses('run asks --yes', 'needs an answer');

  p.file('JSON=mine\n# @task\nt() { echo "$JSON $ONLY" >> %TRACE; }');
  (await p.run('run t --json --only=x --no-update-check -n --no-ansi -q -v')).says('"event"');
  p.traced('mine x');
});

scenario('hooks run here, in order, with the variables and helpers', async (p) => {
  p.file(`
    # @servers web=web
    # @macro bad good boom good other
    APP=shop
    note() { echo "$*" >> %TRACE; }
    # @task on:web
    good() { note good; }
    # @task on:web
    boom() { exit 7; }
    # @task on:web
    other() { exit 8; }
    # @before
    pre() { note "before $SCOTTY_TASK"; }
    # @after
    post() { note "after $SCOTTY_TASK"; }
    # @success
    yay() { note "success $APP \${ON_SERVER:-here} $SCOTTY_TARGET"; echo "from a hook"; }
    # @error
    nay() { note "error $SCOTTY_TASK $SCOTTY_EXIT_CODE"; }
    # @finished
    end() { note "finished $SCOTTY_EXIT_CODE"; }`);
  (await p.run('run good --summary')).says('from a hook');
  const good = ['before good', 'good', 'after good'];
  p.traced(...good, 'success shop here good', 'finished 0');
  await p.run('run bad --continue', 7);
  p.traced(...good, 'before boom', ...good, 'before other', 'error boom 7', 'finished 7');
});

scenario('a failed @before fails its task unrun; any other failed hook is a warning', async (p) => {
  const file = (kind) =>
    `# @task\nt() { echo ran >> %TRACE; }\n# @${kind}\nh() {\n  exit 5\n}\n# @finished\nf() { echo end >> %TRACE; }`;
  p.file(file('before'));
  (await p.run('run t', 5)).says('was not run', 'Scotty.sh:5');
  p.traced('end');
  for (const kind of ['after', 'success']) {
    p.file(file(kind));
    (await p.run('run t')).says(`warning: The @${kind} hook failed`, 'Scotty.sh:5');
    p.traced('ran', 'end');
  }
});

scenario('the top level can find its own folder, and integers stay integers', async (p) => {
  p.write('ops/lib.sh', 'declare -i N=3');
  p.write(
    'ops/tasks.sh',
    'set -u\nsource "$(dirname "${BASH_SOURCE[0]}")/lib.sh"\nHERE="${0%/*} $0"\nprintf -v SAME same\n# @servers web=web\n# @task\nt() { N+=2; echo $N $HERE $SAME >> %TRACE; }',
  );
  await p.run('run t --path=ops/tasks.sh', 0, { env: { SAME: 'same' } });
  p.traced('5 %DIR/ops %DIR/ops/tasks.sh same');
});

scenario('the last definition of a helper wins, at the top level and in tasks', async (p) => {
  p.write('lib.sh', 'early() { echo lib; }\nlate() { echo lib; }');
  p.file(`
    # @servers web=web
    early() { echo own; }
    restart() { echo real; }
    do_restart() { echo dry; }
    source lib.sh
    late() { echo own; }
    if [ -n "$DRY" ]; then restart() { echo dry; }; fi
    SEEN="$(early) $(late) $(restart)"
    # @task
    t() { echo "$SEEN, $(early) $(late) $(restart)" >> %TRACE; }`);
  await p.run('run t');
  await p.run('run t --dry');
  p.traced('lib own real, lib own real', 'lib own dry, lib own dry');
});

scenario('a value from the command line may be built on by a helper, or unset, but not replaced', async (p) => {
  p.write('.env', 'APP_NAME=shop\nAPP="$APP_NAME-prod"');
  p.file(`
    # @option branch=main
    # @option force
    # @option app=x
    # @option stage=x
    pick() { BRANCH="release/$BRANCH"; echo "$STAGE"; STAGE=replaced; }
    shadow() { local APP=inner; SHADOWED=$APP; }
    pick
    unset FORCE
    source .env
    shadow
    # @task
    t() { echo "$BRANCH \${FORCE-unset} $APP $SHADOWED $STAGE" >> %TRACE; }`);
  await p.run('run t --branch=v2 --force --app=cli --stage=cli');
  p.traced('release/v2 unset cli inner cli');
});

scenario('an array or an integer that is declared with no value keeps its kind', async (p) => {
  p.file(`
    # @servers web=web
    declare -A PORT FILLED
    declare -i N
    FILLED[a b]=1
    # @task
    t() { PORT[web]=80; PORT[db]=5432; N=1+1; echo "\${PORT[web]} $N \${FILLED[a b]}" >> %TRACE; }
    # @task
    other() { echo other >> %TRACE; }`);
  if (bashIn(LOCAL_BIN).version < 4) return void (await p.refuses('run t', 'needs bash 4', 'Scotty.sh:2'));
  if (bashIn(SERVER_BIN).version < 4) {
    (await p.run('run other t', 2)).says('is an associative array, which needs bash 4');
    return p.traced('other');
  }
  await p.run('run t');
  p.traced('80 2 1');
});

scenario('the top level sees the targets, and what it asks is shown at once', async (p) => {
  p.file(`
    WHAT=$SCOTTY_TARGET
    read -rp "Name for $WHAT: " NAME
    # @task
    t() { echo "$WHAT $NAME" >> %TRACE; }`);
  const terminal = p.terminal('scotty run t t');
  await terminal.shows('Name for t t:');
  terminal.keys('shop', 'Enter');
  await terminal.exits(0);
  p.traced('t t shop', 't t shop');
});

test.run();
