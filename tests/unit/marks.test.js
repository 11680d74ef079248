import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const lib = await importSource(
  ...['instrument', 'marking-style', 'trace', 'helpers', 'placed-code', 'unchecked-cd'].map(
    (name) => `bash/${name}.ts`,
  ),
);

const codeOf = (text, file = 'Scotty.sh', first = 1) => ({ text, locate: (line) => ({ file, line: first + line }) });
const helper = (name, body, more) => ({ name, code: codeOf(`${name}() { ${body}; }`), ...more });

function marked(text, helpers = []) {
  const marks = [];
  const result = lib.instrument(codeOf(text), lib.markingStyle([text], helpers), marks);
  return { result, marks, commands: marks.map(({ command }) => command) };
}

test('each statement and each link of a chain has a mark, and every line stays where it was', () => {
  const text = 'a && b\nif c; then\n  cat <<E\nd\nE\nfi\nf() { g; }\nfor i in 1; do h; done';
  const { result, commands } = marked(text);
  assert.equal(commands, ['a', 'b', 'c', 'cat <<E', 'g', 'for i in 1; do h; done', 'h']);
  assert.is(result.split('\n').length, text.split('\n').length);
  assert.match(result, '\nd\nE\n');
});

test('a background job and all but the last part of a pipeline stay as they were written', () => {
  for (const part of ['( cd x && server ) &', '{ a; b; } |', '"$(a; b)"'])
    assert.match(marked(`${part} c`).result, part);
  assert.equal(marked('a | { b; }').commands, ['a | { b; }', 'b']);
});

test('only a statement that may repeat can be muted', () => {
  const isMutable = (text) => marked(text).result.includes('__scotty_muted');
  assert.equal(['a', 'f() { a; }; f', 'while a; do b; done'].map(isMutable), [false, false, true]);
  const helpers = [helper('outer', 'inner'), helper('inner', 'a'), helper('other', 'a')];
  const { repeated } = lib.markingStyle(['for i in 1; do outer; done; other'], helpers);
  assert.equal(
    ['outer', 'inner', 'other'].map((name) => repeated.has(name)),
    [true, true, false],
  );
});

test('no command comes between a pipeline and what may read its PIPESTATUS', () => {
  assert.match(marked('a | b; echo ${PIPESTATUS[0]}').result, 'a | b; { echo ${PIPESTATUS[0]}; } 187>&');
  assert.match(marked('. lib; a | b; check').result, 'a | b; { check; } 187>&');
  assert.not.match(marked('a | b; check').result, '187');
});

test('code that would see the marks has none', () => {
  for (const text of ['set -T; trap a RETURN; b', 'BASH_XTRACEFD=5; a', 'builtin() { a; }'])
    assert.is(marked(text).result, text);
});

test('the lines before a syntax error are marked', () => {
  assert.equal(marked('a\nb\nif c; then\nd').commands, ['a', 'b']);
});

test('definitions are put on their own lines, in any order', () => {
  const commands = [3, 1, 3].map((line, index) => ({ line, text: `c${index}` }));
  assert.is(lib.onTheirLines(commands), "__scotty_define 'c1\n\nc0; c2'");
});

test("bash's messages name the file whose code ran last on that line", () => {
  const [own, other] = [codeOf('a\nb', 'Scotty.sh', 4), codeOf('c\nd', 'recipe.sh', 5)];
  const trace = new lib.Trace([{ code: own }, { code: other }], [own, other]);
  const message = (line) => trace.relabel(`stdin: line ${line}: x\n`);
  trace.note(1);
  assert.equal([5, 6, 9].map(message), ['Scotty.sh: line 5: x\n', 'recipe.sh: line 6: x\n', 'bash: line 9: x\n']);
  trace.note(2);
  assert.is(message(5), 'recipe.sh: line 5: x\n');
});

test('a private helper is defined only where something can call it', () => {
  const hidden = (name, body = ':') => helper(name, body, { isPrivate: true });
  const helpers = [
    helper('open', '_a'),
    hidden('_a'),
    hidden('_b', '_c'),
    hidden('_c'),
    hidden('_try_x'),
    hidden('_d'),
  ];
  const defined = (text) => lib.helpersToDefine([text], helpers).map(({ name }) => name);
  assert.equal(defined('true # _d'), ['open', '_a']);
  assert.equal(defined('trap _b EXIT; "_try_$kind"'), ['open', '_a', '_b', '_c', '_try_x']);
});

test('a cd before && is unchecked only where the code goes on after it', () => {
  const count = (text) => lib.uncheckedCdWarnings(codeOf(text)).length;
  for (const text of [
    'cd x && y; z',
    'a && cd x && y; z',
    'for i in 1; do cd x && y; done',
    'if a; then cd x && y; fi; z',
  ]) {
    assert.is(count(text), 1, text);
  }
  for (const text of [
    ...['z; cd x && y', 'cd x && y || exit; z', '(cd x && y); z', 'a=$(cd x && pwd); z', 'if cd x && y; then z; fi; z'],
    ...['a && cd x; z', 'cd x && y & z', 'cd x && y; echo $?', 'if a; then cd x && y; fi'],
  ]) {
    assert.is(count(text), 0, text);
  }
});

test.run();
