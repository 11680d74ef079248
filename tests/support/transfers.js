import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import * as assert from 'uvu/assert';
import { scenario } from './project.js';
import { SERVER_BIN, tool } from './tools.js';

/** Names that a shell, a list of lines or a tar could mistreat, as bytes. */
export const ODD_NAMES = [
  ' spaced ',
  'two\nlines',
  'ends in a line\n',
  '-C',
  '--exclude=x',
  '@archive',
  'c:drive',
  'back\\nslash',
  "it's $(x) `y` *",
  'caf\xc3\xa9',
  'latin\xe9\xff',
  'control\x01\x7f',
  'dot.',
  'l'.repeat(250),
];

/** A test that logs in as the ordinary user. `p.moving` writes a file whose task `t` has these annotations. */
export function transferScenario(name, body, options) {
  const prepared = (p) => {
    mkdirSync(p.path('../tools'));
    p.write('../server/home/.bashrc', 'export PATH=%ROOT/tools:$PATH\n');
    p.moving = (annotations, { hosts = 'web', attributes = '', body = 'echo body >> %TRACE' } = {}) => {
      const lines = [annotations].flat().map((annotation) => `# ${annotation}\n`);
      p.file(`# @servers web=${hosts}\n${lines.join('')}# @task on:web ${attributes}\nt() { ${body}; }\n`);
    };
    return body(p);
  };
  scenario(name, prepared, { ordinary: true, ...options });
}

/** Each gives the server's PATH a family of tools. */
const TOOL_FAMILIES = {
  GNU: () => {},
  // As on a Mac. Its stat and mv are not to be had here, so scripts give GNU's their manners.
  BSD(p) {
    symlinkSync(tool('bsdtar'), p.path('../tools/tar'));
    tool('shasum');
    for (const name of ['sha256sum', 'openssl']) p.program(name, 'exit 127', '../tools');
    const stat = `
      [ "$1" = -f ] || exit 1
      format=$(echo "$2" | sed 's/%z/%s/; s/%p/10%04a/; s/%m/%Y/; s/%l/%h/')
      shift 2
      exec ${tool('stat')} -c "$format" "$@"`;
    const mv = `
      for to; do :; done
      for from; do
        if [ -L "$from" ] && [ "$from" -ef "$to/\${from##*/}" ]; then echo "mv: $from is identical" >&2; exit 1; fi
      done
      exec ${tool('mv')} "$@"`;
    for (const [name, script] of Object.entries({ stat, mv })) p.program(name, script, '../tools');
  },
  async BusyBox(p) {
    await p.shell(`${tool('busybox')} --install -s %ROOT/tools`);
    p.program('openssl', 'exit 127', '../tools');
  },
};

/** The same test with each family of tools on the server. The body also gets that family's number. */
export function onEveryServer(name, body) {
  for (const [index, [family, install]] of Object.entries(TOOL_FAMILIES).entries()) {
    transferScenario(`${name} (${family})`, async (p) => {
      await install(p);
      await body(p, index);
    });
  }
}

/** Leaves the server a PATH that has every program but these. */
export async function removeTools(p, names) {
  const preferred = SERVER_BIN ? `ln -sf ${SERVER_BIN.path}/* .` : ':';
  await p.shell(`cd %ROOT/tools; ln -sf /usr/bin/* .; ${preferred}; rm ${names.join(' ')}`);
  p.write('../server/home/.bashrc', 'export PATH=%ROOT/tools\n');
}

/** Runs the task `t`, and gives the JSON event of its upload. `relayed` is what the relay has carried meanwhile. */
export async function runUpload(p) {
  const before = p.relay.bytes;
  const run = await p.run('run t --json');
  assert.equal(run.events('output'), []);
  return { ...run.events('transfer')[0], relayed: p.relay.bytes - before };
}

/** Puts a script in the place of the server's tar. In it, `real` is the true one. */
export function standInForTar(p, script) {
  const real = `real() { ${tool('tar')} "$@"; }`;
  p.program('tar', `${real}\n[ "$1" != --version ] || { real "$@"; exit; }\n${script}`, '../tools');
}

/** A filter that passes on the first bytes, makes the file `stalled`, and holds the rest until there is a file `go`. */
export function stallAfter(byteCount) {
  const wait = 'until [ -e %DIR/go ] || [ ! -d %DIR ]; do sleep 0.05; done';
  return `{ dd bs=${byteCount} count=1 iflag=fullblock status=none; echo x > %DIR/stalled; ${wait}; cat; }`;
}

/** Makes each odd name in `folder`: as a folder, as a file in that, and as a symlink in the folder `links`. */
export function writeOddNames(p, folder) {
  const at = (path) => Buffer.from(`${p.path(folder)}/${path}`, 'latin1');
  mkdirSync(at('links'), { recursive: true });
  for (const name of ODD_NAMES) {
    mkdirSync(at(name));
    writeFileSync(at(`${name}/${name}`), name, 'latin1');
    symlinkSync(Buffer.from(`../${name}/${name}`, 'latin1'), at(`links/${name}`));
  }
}

/** All that is below a folder, by path: each thing's mode and content, or where it points. */
export function snapshot(p, folder, prefix = '') {
  const at = (path) => Buffer.from(`${p.path(folder)}/${path}`, 'latin1');
  const found = {};
  for (const name of readdirSync(at(prefix), 'latin1').sort()) {
    const path = prefix + name;
    const stats = lstatSync(at(path));
    const mode = (stats.mode & 0o7777).toString(8);
    if (stats.isSymbolicLink()) found[path] = `-> ${readlinkSync(at(path), 'latin1')}`;
    else if (stats.isDirectory()) Object.assign(found, { [path]: mode }, snapshot(p, folder, `${path}/`));
    else found[path] = `${mode} ${stats.isFile() ? readFileSync(at(path), 'latin1') : 'special'}`;
  }
  return found;
}

/** The time of each plain file below a folder, in whole seconds. */
export function timesIn(p, folder) {
  const stats = pathsIn(p, folder).map((path) => [path, lstatSync(Buffer.from(`${p.path(folder)}/${path}`, 'latin1'))]);
  const files = stats.filter(([, entry]) => entry.isFile());
  return Object.fromEntries(files.map(([path, { mtimeMs }]) => [path, Math.floor(mtimeMs / 1000)]));
}

export function pathsIn(p, folder) {
  return Object.keys(snapshot(p, folder)).sort();
}

/** Files, each with whether `EXCLUDE` leaves it out. */
export const EXCLUDE = 'exclude:*.map,node_modules,.*,/top,a*z,cache/*.tmp,logs/,deep/**/x,v?.[0-9]';
export const EXCLUDED = [
  'a.map',
  'js/b.map',
  'js/node_modules/x/y',
  '.env',
  'js/.git/HEAD',
  'top',
  'js/abcz',
  'cache/1.tmp',
  'js/logs/today',
  'deep/x',
  'deep/1/2/x',
  'vé.1',
];
export const NOT_EXCLUDED = [
  'a.mapping',
  'js/app.js',
  'js/my_node_modules/x',
  'js/top',
  'a/z',
  'cache/sub/2.tmp',
  'js/cache/3.tmp',
  'deep/1/2/y',
  'v1.x',
];

export function filesIn(p, folder) {
  const files = Object.entries(snapshot(p, folder)).filter(([, description]) => description.includes(' '));
  return files.map(([path]) => Buffer.from(path, 'latin1').toString()).sort();
}
