import fc from 'fast-check';
import { AWKWARD, textsOf } from './random.js';

/** Words that would change how a task runs if they were code. */
const LOADED = [
  ...['TOKEN=x', ' $TOKEN', ' OUT=1', '; set +e', '; set -x', '; shopt -s extglob', ' expand_aliases', '; local X'],
  ...['; source .env', '; eval x', '; export $(x)', "; trap '' RETURN DEBUG EXIT", ' $PIPESTATUS', ' $FUNCNAME', ' $?'],
  ...['; unused', ' ${!X}', ' $FROM_CI', '; sudo su -', '; for x in y', ' BASH_XTRACEFD=5', ' __scotty_shell0', '<<E'],
];

/** A file that gives Scotty many decisions to make. `%TRACE` is where its tasks write. */
export const DECISIVE_FILE = `# @servers web=web
# @secret TOKEN
NAME=shop
if true; then
  LIST=(a
    b)
fi
say() {
  echo "$*" >> %TRACE
}
unused() {
  TOKEN=other
}
# @prelude
prepare() {
  . /dev/null
  PORT=80
}
# @task on:web export:OUT
first() {
  say "$NAME \${LIST[1]} $PORT $TOKEN"
  for n in 1 2; do
    true | true
    say "$n"
  done
  OUT=made
  bash
  say "inner $PORT"
  exit
}
# @task on:web
second() {
  !(false) &&
    say "$OUT"
  false
  say never
}
`;

/** Lists of comments for `withComments`. Each text is between ⟦ and ⟧, by which it is found again in a script. */
export function commentsFor(file) {
  const pieces = [...LOADED, ...LOADED, ...AWKWARD.filter((piece) => !/[\n\r]/.test(piece))];
  const line = fc.noBias(fc.nat(file.split('\n').length - 1));
  const comment = fc.record({ line, isBeside: fc.boolean(), text: textsOf(pieces, 6) });
  return fc.array(comment, { minLength: 1, maxLength: 12, size: 'max' });
}

/** Each comment goes above its line, or beside it. */
export function withComments(file, comments) {
  const lines = file.split('\n');
  for (const { line, isBeside, text } of comments) {
    lines[line] = isBeside ? `${lines[line]} # ⟦${text}⟧` : `# ⟦${text}⟧\n${lines[line]}`;
  }
  return lines.join('\n');
}
