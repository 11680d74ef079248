import { lstatSync, readdirSync, readlinkSync, renameSync, rmSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sample } from './support/random.js';
import { tool, until } from './support/tools.js';
import { onEveryServer, snapshot, timesIn } from './support/transfers.js';
import { afterUpload, anyTree, earlierVersionOf, entriesOf, writeTree } from './support/trees.js';

const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 12);
const STRUCK_TOOLS = ['tar', 'mkdir', 'mv', 'chmod', 'touch', 'stat', 'cut', 'find'];
const WAIT_FOR_TEST = 'until [ -e %DIR/go ] || [ ! -d %DIR ]; do sleep 0.02; done';

/** `there` is sh that runs before a tool of the server, which waits while `here` is done. */
const FAULTS = {
  'a tool fails': { there: 'exit 1' },
  'a tool dies': { there: 'kill -KILL $$' },
  'the disk fills': { there: "trap '' XFSZ; ulimit -f 8" },
  'the job is killed': { there: 'kill -KILL 0', leavesScratch: true },
  'Ctrl+C': { there: WAIT_FOR_TEST, here: (_, run) => run.signal('SIGINT') },
  'the line is cut': { there: WAIT_FOR_TEST, here: (p) => p.relay.cut() },
};

const anyCase = anyTree.chain((tree) => {
  // delete refuses a FROM that has no file.
  const from = { ...tree, index: { content: 'new', mode: 0o644, time: 1e9 } };
  return fc.record({
    from: fc.constant(from),
    to: fc.oneof(fc.constant({}), earlierVersionOf(from), earlierVersionOf(from)),
    basis: fc.oneof(fc.constant({}), earlierVersionOf(from), earlierVersionOf(from)),
    deletes: fc.boolean(),
    share: fc.nat(99),
  });
});

/** A moment is a count of the calls to these tools, so it means the same on a slow machine. */
function countToolCalls(p) {
  p.write('calls', '', 0o666);
  for (const name of STRUCK_TOOLS) {
    let real = tool(name);
    if (p.has(`../tools/${name}`)) {
      real = p.path(`../family/${name}`);
      p.write('../family/.made', '');
      renameSync(p.path(`../tools/${name}`), real);
    }
    p.program(name, `echo >> %DIR/calls; . %DIR/fault; exec ${real} "$@"`, '../tools');
  }
}

async function setFault(p, script, moment) {
  await p.shell('rm -rf go struck; : > calls; chmod 666 calls');
  const isFirstAtMoment = `[ "$(wc -l < %DIR/calls)" -gt ${moment} ] && ${tool('mkdir')} %DIR/struck 2>/dev/null`;
  p.write('fault', script ? `if ${isFirstAtMoment}; then ${script}; fi\n` : ':\n');
}

function writeCase(p, { from, to, basis, deletes }) {
  rmSync(p.path('case'), { recursive: true, force: true });
  const outside = { a: { content: 'one', mode: 0o644, time: 1e9 } };
  const expected = afterUpload(from, to, deletes) ?? {};
  for (const [name, tree] of Object.entries({ from, to, basis, outside, expected })) {
    writeTree(p.path(`case/${name}`), tree, p.path('case/outside'));
  }
  p.giveToDeploy('case');
  const words = `case/from %DIR/case/to basis:%DIR/case/basis exclude:kept ${deletes ? 'delete' : ''}`;
  p.moving(`@upload ${words}`, { hosts: 'far' });
}

/** After a cut, the server's half goes on tidying up. It works in TO. */
function serverIsDone(p) {
  return readdirSync('/proc').every((pid) => {
    try {
      return !readlinkSync(`/proc/${pid}/cwd`).startsWith(p.path('case'));
    } catch {
      return true;
    }
  });
}

const stateOf = (p, name) => [snapshot(p, `case/${name}`), timesIn(p, `case/${name}`)];
const isScratch = (path) => path.includes('.scotty-upload.');
/** From a line of a snapshot. */
const withoutMode = (description) => description?.replace(/^\d+/, '');

/** For each file, the first of the names that it has. */
function hardLinksIn(p, name, paths) {
  const inodes = paths.map((path) => lstatSync(p.path(`case/${name}/${path}`)).ino);
  return inodes.map((inode) => paths[inodes.indexOf(inode)]);
}

function assertArrived(p, where) {
  assert.equal(stateOf(p, 'to'), stateOf(p, 'expected'), where);
  const files = Object.keys(timesIn(p, 'case/from')).filter((path) => !path.includes('kept'));
  assert.equal(hardLinksIn(p, 'to', files), hardLinksIn(p, 'from', files), where);
}

function assertWhole(p, old, mayHaveScratch, where) {
  const [now, from] = [snapshot(p, 'case/to'), snapshot(p, 'case/from')];
  for (const [path, description] of Object.entries(now)) {
    const versions = [old[path], from[path]].map(withoutMode);
    assert.ok(isScratch(path) ? mayHaveScratch : versions.includes(withoutMode(description)), `${path}: ${where}`);
  }
  const [expected, isFolder] = [snapshot(p, 'case/expected'), (description) => withoutMode(description) === ''];
  for (const path of Object.keys(old)) {
    if (path in expected && isFolder(old[path]) === isFolder(expected[path]))
      assert.ok(path in now, `${path}: ${where}`);
  }
}

/** The files that have to be sent at most. A name that is a hard link follows the first one, wherever that was found. */
function mostChanged({ from, to, basis }) {
  const [inTo, inBasis] = [to, basis].map((tree) => new Map(entriesOf(tree)));
  const isThere = (path, { content }) => [inTo, inBasis].some((entries) => entries.get(path)?.content === content);
  const files = entriesOf(from).filter(([path, entry]) => 'content' in entry && !path.includes('kept'));
  return files.filter(([path, entry]) => entry.isHardLink || inTo.get(path)?.children || !isThere(path, entry)).length;
}

onEveryServer(
  'TO ends as a whole upload would leave it, or the task fails with every file whole',
  async (p, family) => {
    countToolCalls(p);
    const struck = new Set();
    for (const [round, example] of sample(anyCase, ROUNDS, family + 1).entries()) {
      const [what, fault] = Object.entries(FAULTS)[round % Object.keys(FAULTS).length];
      const canArrive = afterUpload(example.from, example.to, example.deletes) !== null;
      const others = () => ['from', 'basis', 'outside'].map((name) => stateOf(p, name));

      writeCase(p, example);
      const [old, othersBefore] = [snapshot(p, 'case/to'), others()];
      await setFault(p);
      const calm = await p.run('run t --json', canArrive ? 0 : 1);
      if (canArrive) {
        assertArrived(p, `round ${round}`);
        assert.ok(calm.events('transfer')[0].changed <= mostChanged(example), `round ${round} sent too much`);
      } else assertWhole(p, old, false, `round ${round}`);
      assert.equal(others(), othersBefore, `round ${round}`);
      p.takeTrace();

      const moment = Math.floor((p.read('calls').length * example.share) / 100);
      writeCase(p, example);
      await setFault(p, fault.there, moment);
      const run = p.start('run t');
      await until(() => p.has('struck') || run.code !== undefined);
      fault.here?.(p, run);
      p.write('go', '');
      await run.exits();
      await until(() => serverIsDone(p));

      const where = `round ${round}, ${what} at call ${moment}:\n${run.text}`;
      if (p.has('struck')) struck.add(what);
      if (p.takeTrace().length > 0 || run.code === 0) assertArrived(p, where);
      // With delete, a file waits under another name while a folder has its place.
      else assertWhole(p, old, fault.leavesScratch || example.deletes, where);
      assert.equal(others(), othersBefore, where);
    }
    assert.equal([...struck].sort(), Object.keys(FAULTS).sort());
  },
);

test.run();
