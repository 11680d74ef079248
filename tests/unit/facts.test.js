import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const { factsOf, helpersUsedBy, setsBeforeUse } = await importSource('bash/facts.ts', 'bash/order-of-use.ts');

const helper = (name, body) => ({ name, code: { text: `${name}() {\n${body}\n}`, locate: () => undefined } });
const listed = (code, fact) => [...factsOf(code)[fact]].sort().join(' ');

test('every way of setting a variable counts, and a word that only looks like one does not', () => {
  const code = `a=1; export b=2 unset_one; read -rp prompt c d; for e in 1; do :; done; printf -v f x
    : \${g:=1}; ((h = 1, i++)); mapfile -n 3 j; getopts ab k; eval 'l=1'; trap 'm=1' EXIT; builtin declare n=1
    grep no= .env; echo "no=1"; no=1 env # no=1`;
  assert.is(listed(code, 'assigns'), 'a b c d e f g h i j k l m n');
});

test('a local variable, and one that builds on itself, replaces nothing', () => {
  const code = 'f() { local a; a=1; declare b=1; declare -g c=1; }; d=$d:x; e+=1; g=${g:-1}; h=1';
  assert.is(listed(code, 'replaces'), 'c h');
  assert.is(listed(code, 'assignsGlobally'), 'c d e g h');
  assert.is(listed(code, 'locals'), 'a b');
});

test('variables are read in words, arithmetic, heredocs and traps, but not in single quotes or comments', () => {
  const code = `echo $a "\${b%x}" $((c + $d)) $(echo $e # $no\n) '$no'; trap 'rm $f' EXIT; cat <<X <<'Y'\n$g\nX\n$no\nY`;
  assert.is(listed(code, 'reads'), 'a b c d e f g');
});

test('a default or a test allows a variable to be unset', () => {
  const code = 'echo ${a:-1} ${b+x} ${no:?}; [ -n "$c" ]; [[ -z ${d} || -v e ]]; [ "$no" = x ]';
  assert.is(listed(code, 'allowsUnset'), 'a b c d e');
});

test('a name in a string is mentioned, and one in a comment is not', () => {
  const { mentions } = factsOf(`docker run -e A "$(x # NO\n)" 'env.B' # NO\ncat <<'X'\nC\nX\nlog:info`);
  assert.equal(
    ['A', 'B', 'C', 'log:info', 'NO'].map((name) => mentions.has(name)),
    [true, true, true, true, false],
  );
});

test('shell options and traps are told by their long names', () => {
  const code = 'set -euo pipefail +x; shopt -s extglob; shopt -q no; echo set +e; trap x 0 return; trap - INT';
  assert.is(listed(code, 'turnsOn'), 'errexit extglob nounset pipefail');
  assert.is(listed(code, 'turnsOff'), 'xtrace');
  assert.is(listed(code, 'traps'), 'EXIT RETURN');
});

test('only a command loads code', () => {
  for (const code of ['. ./x', 'if a; then \\source x; fi', 'builtin eval "$x"']) assert.ok(factsOf(code).loadsCode);
  assert.not(factsOf('echo "; source x"; git add . x # ; eval y').loadsCode);
  assert.ok(factsOf('export $(cat .env)').setsUnnamed);
});

test('helpers count where they are named, also through one another', () => {
  const helpers = [helper('a', 'b'), helper('b', 'X=1'), helper('c', 'Y=1')];
  assert.equal(helpersUsedBy(['trap a EXIT # c'], helpers), helpers.slice(0, 2));
  assert.equal([...factsOf(['a', 'Z=1'], helpers).assigns], ['Z', 'X']);
});

test('a variable is set before its use only if that always happens', () => {
  const helpers = [helper('load', 'cd /; T=$(cat f)'), helper('own', 'local T; T=1')];
  const check = (code) => setsBeforeUse('T', ['cd /', code], helpers);
  for (const code of ['T=1; echo $T', 'export T=1', 'load; echo $T', 'read -r T <f']) assert.ok(check(code), code);
  for (const code of [
    'echo $T; T=1',
    'a || T=1',
    'T=${T:-1}',
    'cat <<E\n$T\nE\nT=1',
    'own; echo $T',
    'T=1 a; b $T',
    'grep T= f',
    'b',
  ]) {
    assert.not(check(code), code);
  }
});

test.run();
