import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds, textsOf } from '../support/random.js';
import { importSource } from '../support/source.js';

const modules = ['base/bytes.ts', 'base/marker-reader.ts', 'base/mask.ts', 'run/line-buffer.ts'];
const { LineBuffer, MarkerReader, Masker, toBytes, toText } = await importSource(...modules);

test('any bytes survive being read as text', () => {
  const pieces = ['a', '\xc3\xa9', '\xf0\x9f\x98\x80', '\xff', '\xc3', '\x80', '\xe2\x82', '\xed\xa0\x80', '\xf4\x90'];
  holds([textsOf(pieces, 8)], (bytes) => toBytes(toText(bytes)) === bytes, 1000);
  assert.is(toText('caf\xc3\xa9 \xff'), 'café \udcff');
});

test('a line that never ends is split, and not inside a character', () => {
  const buffer = new LineBuffer();
  const bytes = toBytes('€'.repeat(200_000));
  const lines = (buffer.push(bytes) + buffer.end()).split('\n').slice(0, -1);
  assert.is(lines.length, 3);
  assert.is(lines.map(toText).join(''), '€'.repeat(200_000));
});

test('output cut at any byte gives the same lines, markers and masking', () => {
  const secrets = ['abcab', 'bca', 'line-one\nline-two'];
  const marker = (...fields) => `\x1ftoken<\0${fields.join('\0')}\0\x1ftoken>\0`;
  const read = (chunks) => {
    const [masker, buffer, seen] = [new Masker(() => secrets), new LineBuffer(), { lines: '', markers: [] }];
    const take = (bytes, isLast) => {
      seen.lines += buffer.push(masker.push(bytes, isLast));
    };
    const reader = new MarkerReader('token', take, (fields) => seen.markers.push(fields));
    for (const chunk of [...chunks, marker('end')]) reader.push(chunk);
    take('', true);
    return { ...seen, lines: seen.lines + buffer.end() };
  };
  const outputs = textsOf([...'abc\n\x1f<\0', ...secrets, '\x1ftok', 'line-one', '\xe2\x82\xac'], 8);
  const part = fc.record({ output: outputs, field: textsOf(['a', '\n', '\x1f'], 4) });
  const isReadAlike = (parts) => {
    const stream = parts.map(({ output, field }) => output + marker('at', field)).join('');
    const whole = read([stream]);
    const masked = new Masker(() => secrets).push(parts.map(({ output }) => output).join(''), true);
    assert.equal(whole.markers, [...parts.map(({ field }) => ['at', field]), ['end']]);
    assert.is(whole.lines, masked.replace(/([^\n])$/, '$1\n'));
    for (const secret of secrets) assert.not.match(whole.lines, secret);
    assert.equal(read([...stream]), whole);
    for (let at = 1; at < stream.length; at++) assert.equal(read([stream.slice(0, at), stream.slice(at)]), whole);
  };
  holds([fc.tuple(part, part, part)], isReadAlike, 300);
});

test.run();
