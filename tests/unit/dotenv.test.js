import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AWKWARD, holds, textsOf } from '../support/random.js';
import { importWithParser } from '../support/taskfiles.js';

const { refuses, ...lib } = await importWithParser(
  'taskfile/annotated/dotenv/syntax.ts',
  'taskfile/annotated/dotenv/dotenv.ts',
);

const parse = (text) => lib.parseDotenv(new lib.Source('.env', text));
/** A value with each reference in angle brackets. */
const shown = (parts) =>
  parts.map((part) => (part.name ? `<${part.name}${part.operator}${shown(part.fallback)}>` : part)).join('');
const readValue = (text) => shown(parse(`A=${text}\n`)[0].value);

test('a value ends at a comment, and its quotes decide what is special in it', () => {
  for (const [written, value] of [
    [' two words  # a remark', 'two words'],
    ['a#b', 'a'],
    ['', ''],
    ["it's", "it's"],
    ['pa$$word$B $(id)', 'pa$$word$B $(id)'],
    ["'${B} \\n # \\'", '${B} \\n # \\'],
    ['"a\\n\\"\\\\n \\${B} C:\\path # ${B}" # a remark', 'a\n"\\n ${B} C:\\path # <B->'],
    ['"{"a": "b"}"', '{"a": "b"}'],
    ['"one\n# two\nB=3"', 'one\n# two\nB=3'],
    ['${B:-x/${C}}${D-y}${E[0]}', '<B:-x/<C->><D-y>${E[0]}'],
  ]) {
    assert.is(readValue(written), value);
  }
});

test('an entry knows its line, and its location has no value in it', () => {
  const entries = parse('# Settings\n\nA="one\ntwo"\n  export B = s3cret\nspring.name=x');
  assert.equal(
    entries.map(({ location }) => `${location.line} ${location.text}`),
    ['3 A=…', '5 B=…', '6 spring.name=…'],
  );
});

test('a bad line is named without its value', () => {
  for (const line of ['s3cret words', 's3cret', 'KEY="s3cret', 'KEY="s3cret\nB="x"', "KEY='a' s3cret", '=s3cret']) {
    const report = refuses(() => parse(`A=1\n\n${line}\n`), '.env:3');
    assert.not.match(report, 's3cret');
  }
});

test('any texts, escaped in double quotes, are read back as they were', () => {
  holds([fc.array(textsOf(AWKWARD, 10))], (values) => {
    const lines = values.map((value, index) => `V${index}="${value.replace(/["\\$]/g, '\\$&')}"\n`);
    assert.equal(
      parse(lines.join('')).map(({ value }) => shown(value)),
      values,
    );
  });
});

test('any text is read or refused', () => {
  holds(
    [textsOf([...AWKWARD, 'A=', '\nB="', '${A:-'], 20)],
    (text) => void lib.collecting([], () => parse(text)),
    1000,
  );
});

test('a value that doubles itself is refused at the line where it passes the limit', () => {
  const addAll = (text) => {
    const size = new lib.DotenvSize();
    for (const entry of parse(text)) size.add(entry);
  };
  const doubling = (count) => `A=x\n${'A=${A}${A}\n'.repeat(count)}`;
  addAll(doubling(22));
  refuses(() => addAll(doubling(60)), 'over the limit of 5 MB', '.env:24');
  refuses(() => addAll(`${doubling(22)}B=\${C:-\${A}}`), 'With B filled in');
});

test.run();
