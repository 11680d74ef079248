import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importWithParser, task } from '../support/taskfiles.js';

const { read, refuses } = await importWithParser();

const attributesOf = (words) => read(task('t', words)).declared.tasks.get('t').attributes;
const macroOf = (text) => read(text).declared.macros.get('m');
const stepsOf = (text) => macroOf(text).steps.map(({ name }) => name);

test('a fault in the file names its line and the fix', () => {
  const faults = [
    ['# @tsak\nu() { :; }', 'Did you mean @task?'],
    ['# @server a=web', 'Did you mean @servers?'],
    ['# @task paralel\nu() { :; }', 'Did you mean parallel?'],
    ['# @task confirm="Sure?\nu() { :; }', 'never closed'],
    ['# @task on:a on:b\nu() { :; }', 'given twice'],
    ['# @task\nt() { :; }', 'defined twice'],
    ['t() { :; }', 'defined twice'],
    ['# @servers a=web a=web2', 'defined twice'],
    ['# @task\nX=1', 'no function'],
    ['# @before', 'no function'],
    ['# @upload a b\nu() { :; }', 'no task'],
    ['# @endmacro', 'no @macro'],
    ['# @macro m\n# t', 'no steps'],
    ['# @macro m over:web t', 'no batch:'],
    ['# @servers a=', 'is empty'],
    ['# @servers a=web,,web2', 'is empty'],
    ['# @servers a=-oProxyCommand=x', 'starts with "-"'],
    ['# @servers a=me@-x', 'not valid'],
    ['# @servers a=web:99999', 'port'],
    ['# @servers a=$(id)', 'can only use'],
    ['# @servers web', 'NAME=ADDRESS'],
    ['# @option a.b', "option's name"],
    ['# @option note=two words', 'Quote a default'],
    ['# @secret $TOKEN', 'variable names'],
    ['# @dotenv .env always', 'Unexpected "always"'],
    ['# @prelude web\nu() { :; }', 'Unexpected "web"'],
    ['# @import missing.sh', 'missing.sh does not exist'],
    ['echo "never closed', 'syntax error'],
    ['u() {\n  echo', 'syntax error'],
    ['cat <<END\nnever', 'heredoc'],
    ['X=$(if)', 'syntax error'],
    ...['batch:0', 'batch:101%', 'timeout:soon', 'timeout:0s', 'retry:-1', 'export:a-b', 'once:yes', 'lock:'].map(
      (word) => [`# @task ${word}\nu() { :; }`, `attribute ${word.split(':')[0]}`],
    ),
  ];
  for (const [lines, words] of faults) {
    refuses(() => read(`A=1\n${task('t')}${lines}\n`), 'Scotty.sh:4', lines.split('\n')[0], words);
  }
});

test('every fault is told of at once', () => {
  refuses(() => read(`# @server a=web\n# @option a.b\n${task('t', 'paralel')}`), 'sh:1', 'sh:2', 'sh:3');
});

test('an attribute takes its value after a colon or an equals sign, quoted or spaced', () => {
  for (const words of ['on:a,b retry:2', 'on=a,b retry=2', 'on : a , b retry: 2', 'on:"a,b" retry=\'2\' # why']) {
    assert.equal(attributesOf(words), { on: ['a', 'b'], retry: 2 });
  }
  assert.equal(attributesOf('parallel confirm="Is #1 on: fire?" lock:$APP batch:25% export:A,B timeout:1.5m'), {
    parallel: true,
    confirm: 'Is #1 on: fire?',
    lock: '$APP',
    batch: '25%',
    export: ['A', 'B'],
    timeout: '1.5m',
  });
});

test('servers keep their addresses as written, and a comma inside ${…} separates none', () => {
  const { servers } = read('# @servers a=one,me@two:2222 b=${LIST:-x,y},three\n# @servers c=local').declared;
  assert.equal(
    [...servers.values()].map(({ name, addresses }) => [name, ...addresses]),
    [
      ['a', 'one', 'me@two:2222'],
      ['b', '${LIST:-x,y}', 'three'],
      ['c', 'local'],
    ],
  );
});

test('a password in an address is refused without being shown', () => {
  const report = refuses(() => read('# @servers a=me:hunter2@web'), 'has a password');
  assert.not.match(report, 'hunter2');
});

test('an option is a flag, is required, or has a default, which may be empty', () => {
  const lines = ['force', 'tag=', 'note=""', 'branch=main # What to ship'];
  const { options } = read(lines.map((line) => `# @option ${line}\n`).join(''));
  assert.equal(
    options.map((option) => [option.name, option.kind, option.default, option.description]),
    [
      ['force', 'flag', undefined, ''],
      ['tag', 'required', undefined, ''],
      ['note', 'optional', '', ''],
      ['branch', 'optional', 'main', 'What to ship'],
    ],
  );
});

test("a macro's attributes may stand anywhere among its steps, on one line or in a block", () => {
  for (const text of [
    '# @macro m a lock:x on:web b batch:2',
    '# @macro m lock:x\n#  a on:web\n#\n#  batch:2 b\n# @endmacro',
  ]) {
    const { attributes, overrides, roll } = macroOf(text);
    assert.equal([stepsOf(text), attributes, overrides, roll.batch], [['a', 'b'], { lock: 'x' }, { on: ['web'] }, '2']);
  }
});

test('a defined name wins over a later attribute of a macro', () => {
  assert.equal(stepsOf('# @macro m hidden a'), ['a']);
  assert.equal(stepsOf(`# @macro m hidden batch:2\n${task('hidden')}${task('batch:2')}`), ['hidden', 'batch:2']);
});

test('transfers belong to the task below them', () => {
  const text = '# @upload "my dist" $TO delete exclude:*.map,.git\n# @task\n# @download /log/a.log logs/\nt() { :; }';
  const { uploads, downloads } = read(text).declared.tasks.get('t');
  assert.equal(
    [...uploads, ...downloads].map(({ from, to, exclude, delete: deletes }) => [from, to, exclude, deletes]),
    [
      ['my dist', '$TO', ['*.map', '.git'], true],
      ['/log/a.log', 'logs/', [], false],
    ],
  );
});

test('a comment that only starts like an annotation stays a comment', () => {
  for (const comment of ['@author me', '@access private', '@dotenvx run', '@download the latest dump first']) {
    const { declared, topLevel } = read(`# ${comment}\n${task('t')}`);
    assert.equal([[...declared.tasks.keys()], declared.tasks.get('t').downloads, topLevel], [['t'], [], '']);
  }
});

test('descriptions are the comments beside an annotation', () => {
  const { tasks } = read(`
    #!/usr/bin/env scotty
    # Above
    # @task
    a() { :; }
    # Not this one

    # @task
    # Below
    b() { :; }
    # -------
    # shellcheck disable=SC2034
    # @task
    c() { :; }`).declared;
  assert.equal(
    [...tasks.values()].map(({ description }) => description),
    ['Above', 'Below', ''],
  );
});

test.run();
