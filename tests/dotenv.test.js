import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';

const LINES = [
  ['PLAIN=value', 'value'],
  ['export EXPORTED = two words  # a remark', 'two words'],
  ['  INDENTED=a&b;c|d>e', 'a&b;c|d>e'],
  ['DOLLARS=pa$$word$PLAIN', 'pa$$word$PLAIN'],
  ['CODE=$(touch ran) `touch ran`', '$(touch ran) `touch ran`'],
  ['HASH=a#b', 'a'],
  ['EMPTY= # nothing', ''],
  ["APOSTROPHE=it's", "it's"],
  ['JSON={"a": "b"}', '{"a": "b"}'],
  ['QUOTED_JSON="{"a": "b"}"', '{"a": "b"}'],
  ["SINGLE=' ${PLAIN} \\n # \\'", ' ${PLAIN} \\n # \\'],
  ['DOUBLE="a\\nb\\t\\"\\\\n \\${PLAIN} C:\\path # ${PLAIN}" # a remark', 'a\nb\t"\\n ${PLAIN} C:\\path # value'],
  ['TICKS=`\'a\' "b"`', '\'a\' "b"'],
  ['SEVERAL="one\n# two\nTHREE=é"', 'one\n# two\nTHREE=é'],
  ["SEVERAL_SINGLE='one\ntwo'", 'one\ntwo'],
  ['FILLED=${PLAIN}/${BEFORE}/${MISSING}/\\${PLAIN}', 'value/earlier//${PLAIN}'],
  ["DEFAULTS=${EMPTY:-it's *}${EMPTY-b}${MISSING:-${PLAIN}}", "it's *value"],
  ['ODD=${PLAIN[$(touch ran)]}${MISSING:-$(touch ran)}', '${PLAIN[$(touch ran)]}$(touch ran)'],
];
const SAMPLE = `# Settings\n\n${LINES.map(([line]) => line).join('\n')}\nspring.name=passed over\n`;

scenario('a dotenv file is data, however it was saved', async (p) => {
  const names = LINES.map(([line]) => `"$${/(\w+) ?=/.exec(line)[1]}"`).join(' ');
  p.file(
    `# @servers web=web\nset -u\nBEFORE=earlier\n# @dotenv .env\n# @task\nt() { printf '%s\\0' ${names} > %DIR/out; }`,
  );
  const windows = SAMPLE.replaceAll('\n', '\r\n');
  for (const saved of [
    Buffer.from(SAMPLE),
    Buffer.from(`\ufeff${windows}`),
    Buffer.from(`\ufeff${windows}`, 'utf16le'),
    Buffer.from(SAMPLE, 'utf16le').swap16(),
    Buffer.from(SAMPLE.replaceAll('\n', '\r').trimEnd(), 'latin1'),
  ]) {
    p.write('.env', saved);
    await p.run('run t');
    assert.equal(p.read('out').split('\0'), [...LINES.map(([, value]) => value), '']);
    assert.not.ok(p.has('ran'));
  }
});

scenario('its lines are assignments at that place, and the command line beats them', async (p) => {
  p.write(
    'deploy/live.env',
    'A=file\nB=file\nBRANCH=file\nTAG=v${TAG}\nDIR=/srv/${BRANCH}\nHOSTS=web1,web2\nNEXT=more',
  );
  p.write('more.env', 'C=more-${A}');
  p.write('sub/keep', '');
  p.file(`
    # @option stage=test
    # @option branch=main
    # @option tag=0
    A=top; FOLDER=deploy
    cd sub
    # @dotenv $FOLDER/$STAGE.env
    SEEN=$A; B=later
    # @dotenv \${NEXT}.env
    # @dotenv absent.env optional
    # @dotenv $UNSET optional
    # @servers web=$HOSTS
    # @task on:web once
    t() { echo "$SEEN $B $C $BRANCH $TAG $DIR $SCOTTY_HOST" >> %TRACE; }`);
  await p.run('run t --stage=live');
  await p.run('run t --stage=live --branch=cli --tag=2', 0, { cwd: 'sub', env: { A: 'file' } });
  p.traced('file later more-file file v0 /srv/file web1', 'file later more-file cli v2 /srv/cli web1');
  await p.refuses('run t', 'deploy/test.env does not exist', 'Scotty.sh:6', 'optional');
});

scenario("only the annotation's export exports, so the server's own value stays for its programs", async (p) => {
  p.write('../server/home/.bashrc', 'export DB_HOST=server\n');
  p.write('.env', 'export DB_HOST=laptop\nexport OTHER=1');
  const show = 'echo "$DB_HOST [$(printenv DB_HOST)] [$(printenv OTHER)]" >> %TRACE';
  const file = (word, body) => p.file(`# @servers web=web\n# @dotenv .env ${word}\n# @task\nt() {\n${body}\n}`);
  file('', show);
  await p.run('run t', 0, { env: { OTHER: '1' } });
  file('export', show);
  await p.run('run t');
  file('', `bash\n${show}`);
  await p.run('run t');
  file('', `show() { ${show}; }\ntrap show EXIT\nfalse`);
  await p.run('run t', 1);
  p.traced('laptop [server] []', 'laptop [laptop] [1]', 'laptop [] []', 'laptop [] []');
});

scenario('names that bash keeps are passed over, and no variable runs its value', async (p) => {
  const code = 'a[$(touch ran)]';
  const names = ['UID', 'PATH', 'IFS', 'RANDOM', 'OPTIND', 'SECONDS', 'PS4', 'BASH_ENV', '__scotty_token'];
  p.write('.env', `${names.map((name) => `${name}=${code}\n`).join('')}N=12`);
  p.file(
    'declare -i N\nset -x\n# @dotenv .env export\nset +x\n# @task\nt() { N+=1; bash -c : && echo $UID $N >> %TRACE; }',
  );
  (await p.run('run t')).never('__scotty');
  p.traced(`${process.getuid()} 13`);
  p.write('.env', `A=1\nN=${code}`);
  (await p.refuses('run t', 'N cannot take this value', '.env:2')).never('touch');
  p.file('readonly N=1\n# @dotenv .env\n# @task\nt() { echo ran >> %TRACE; }');
  await p.refuses('run t', 'N cannot take this value', 'readonly');
  assert.not.ok(p.has('ran'));
});

scenario('a bad line is named without its value, and a file that is no text is refused', async (p) => {
  p.file('# @dotenv .env optional\n# @task\nt() { echo ran >> %TRACE; }');
  for (const line of ['s3cret words', 's3cret', 'KEY="s3cret', 'KEY="s3cret\nB="x"', "KEY='a' s3cret", '=s3cret']) {
    p.write('.env', `A=1\n\n${line}\n`);
    (await p.refuses('run t', '.env:3')).never('s3cret');
    (await p.run('doctor', 1)).says('.env:3').never('s3cret');
  }
  p.write('.env', Buffer.from([65, 61, 0, 1, 2]));
  await p.refuses('run t', 'binary', 'Scotty.sh:1');
  p.write('.env', `A=${'a'.repeat(5 * 1024 * 1024)}`);
  await p.refuses('run t', 'limit of 5 MB');
  await p.run('tasks');
});

scenario('its secrets are masked and never stored, and --resume keeps its other values', async (p) => {
  const dotenv = (app) => p.write('.env', `TOKEN=s3cret-old\nURL=me:\${TOKEN}@host\nTOKEN=s3cret-new\nAPP=${app}`);
  dotenv('first');
  p.file(`
    # @servers web=web
    # @secret TOKEN
    cat .env
    # @dotenv .env
    # @task
    t() { echo "$URL $TOKEN $APP" | tee -a %TRACE; test -e %DIR/fixed; }`);
  (await p.run('run t --pretend')).never('s3cret');
  (await p.run('run t', 1)).says('me:***@host ***').never('s3cret');
  (await p.shell('cat %ROOT/state/scotty/*')).says('first').never('s3cret');
  dotenv('second');
  p.write('fixed', '');
  (await p.run('run t --resume')).never('s3cret');
  p.traced('me:s3cret-old@host s3cret-new first', 'me:s3cret-old@host s3cret-new first');
});

scenario('a file that bash would misread cannot be sourced', async (p) => {
  const saved = [
    ['NAME=s3cret\r\n', 'Windows line ends'],
    ['# Settings\r\n\r\nNAME=s3cret\r\n', 'Windows line ends'],
    ['A=1\nNAME=s3cret\r\n', 'Windows line ends'],
    ['say() {\r\n  :\r\n}\r\n', 'Windows line ends'],
    ['\ufeffNAME=s3cret\n', 'byte-order mark'],
    ['# Settings\rNAME=s3cret\r', 'carriage returns'],
    [Buffer.from('\ufeffNAME=s3cret\n', 'utf16le'), 'UTF-16'],
  ];
  p.file('FILE=.env\nsource "./$FILE"\n# @task\nt() { echo ran >> %TRACE; }');
  for (const [content, cause] of saved) {
    p.write('.env', content);
    (await p.refuses('run t', cause, '@dotenv', 'Scotty.sh:2')).never('s3cret');
  }
  p.write('.env', 'NAME=s3cret\r\n');
  for (const line of ['export $(cat .env)', 'eval "$(cat .env)"', 'load() { set -a; . ./.env; }; load']) {
    p.file(`${line}\n# @task\nt() { echo ran >> %TRACE; }`);
    await p.refuses('run t', 'Windows line ends', '@dotenv');
  }
  p.write('clean.sh', "CR=$'\\r'\n");
  p.file('test -f .env; source clean.sh\n# @task\nt() { echo ${#CR} >> %TRACE; }');
  await p.run('run t');
  p.traced('1');
});

scenario('the sudo password in a dotenv file reaches no task and no saved run', async (p) => {
  p.write('.env', 'SCOTTY_SUDO_PASSWORD=sesame\n');
  p.file(
    '# @servers web=web\n# @dotenv .env export\n# @task\nt() { echo "[$SCOTTY_SUDO_PASSWORD]" >> %TRACE; false; }',
  );
  (await p.run('run t', 1)).says('SCOTTY_SUDO_PASSWORD is ignored', '--resume');
  p.traced('[]');
  await p.shell('grep -r sesame "$XDG_STATE_HOME"', 1);
});

scenario('a value that doubles itself line by line is refused at the size limit, also across files', async (p) => {
  const doubling = (count) => 'A=${A}${A}\n'.repeat(count);
  p.file('A=x\n# @dotenv .env\n# @dotenv .env\n# @task\nt() { echo ${#A} >> %TRACE; }');
  p.write('.env', doubling(5));
  await p.run('run t');
  p.traced('1024');
  p.write('.env', doubling(60));
  await p.refuses('run t', 'over the limit of 5 MB', '.env:23');
  p.write('.env', doubling(15));
  await p.refuses('run t', 'over the limit of 5 MB', '.env:8');
});

test.run();
