import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';
import { ROOT } from '../support/tools.js';

const { decodeMarker, MARKER_KINDS, withDescriptorNumbers } = await importSource(
  'bash/markers.ts',
  'base/descriptors.ts',
);

test('the kinds that bash sends are those that are decoded', () => {
  const paths = readdirSync(`${ROOT}/lib`, { recursive: true }).filter((path) => /\.(?:sh|ts)$/.test(path));
  const sent = paths.flatMap((path) => {
    const code = readFileSync(`${ROOT}/lib/${path}`, 'utf8').replace(/^\s*(?:#|\/\/|\/?\*[* ]).*/gm, '');
    const inBash =
      /(?<=__scotty_tell (?:\$\{2-)?|__scotty_tell_variable [^\s;]+ |(?:^|then|else) *answer )[a-z][a-z-]*/gm;
    return code.match(path.endsWith('.sh') ? inBash : /(?<=\btell\(')[a-z-]+/g) ?? [];
  });
  assert.equal([...new Set(sent)].sort(), MARKER_KINDS.toSorted());
});

test('fields are read once, into names and types', () => {
  assert.equal(decodeMarker(['end', '3', '7', '']), { kind: 'end', code: 3, job: '7', wasSignalled: false });
  assert.equal(decodeMarker(['folder', '/caf\xc3\xa9']), { kind: 'folder', path: '/café' });
  for (const kind of ['no-such-kind', 'constructor']) assert.is(decodeMarker([kind]), undefined);
});

test('a variable whose two copies differ has no value', () => {
  assert.is(decodeMarker(['variable', 'A', '-x', '0', 'one', 'one']).variable.value, 'one');
  assert.equal(decodeMarker(['variable', 'A', '-x', '0', 'one', 'onoise']), {
    kind: 'variable',
    name: 'A',
    variable: undefined,
  });
});

test('descriptors are named in our bash, and numbered when it is sent', () => {
  assert.is(withDescriptorNumbers('a >&"$FD_MARKERS" {FD_MARKERS}>&- /fd/$FD_MARKERS'), 'a >&187 187>&- /fd/187');
  assert.throws(() => withDescriptorNumbers('$FD_OTHER'), /no descriptor called OTHER/);
});

test.run();
