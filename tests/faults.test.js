import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { sample } from './support/random.js';
import { until } from './support/tools.js';

const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 6);
const NAMES = ['a', 'b', 'c', 'd', 'e'];
const ON = { a: 'web', b: 'web parallel', c: 'local', d: 'web parallel', e: 'web' };
const EXPECTED = NAMES.flatMap((name) => (name === 'c' ? ['c local'] : [`${name} far1`, `${name} far2`]));
const task = (name) => `# @task on:${ON[name]}\n${name}() { note start; seq 2000; sleep 0.05; note end; }`;
const WAVES = ['far1 far2', 'far3'];
// In a roll, the local step `c` tells its waves apart by SCOTTY_BATCH.
const EXPECTED_OF_ROLL = WAVES.flatMap((wave) =>
  ['a', 'c', 'd'].flatMap((name) =>
    (name === 'c' ? ['local'] : wave.split(' ')).map((host) => `${name} ${host} ${wave}`),
  ),
);
const FILE = [
  '# @servers web=far1,far2',
  `# @macro all lock:x ${NAMES.join(' ')}`,
  'note() { echo "$1 $SCOTTY_TASK $SCOTTY_HOST" >> %TRACE; }',
  ...NAMES.map(task),
].join('\n');
const ROLLING_FILE = FILE.replace('far1,far2', 'far1,far2,far3')
  .replace(NAMES.join(' '), 'batch:2 a c d')
  .replace('$SCOTTY_HOST', '$SCOTTY_HOST $SCOTTY_BATCH');
const RUNS = [
  { kind: 'a run', file: FILE, expected: EXPECTED },
  { kind: 'a roll', file: ROLLING_FILE, expected: EXPECTED_OF_ROLL },
];

/** The processes that this test's runs have started, here or on its server: both have a home inside the project. */
function processesOf(p) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!readFileSync(`/proc/${pid}/environ`, 'latin1').includes(`HOME=${p.root}/`)) return [];
      const command = readFileSync(`/proc/${pid}/cmdline`, 'latin1').replaceAll('\0', ' ').trim();
      const isRemote = readFileSync(`/proc/${pid}/environ`, 'latin1').includes('ON_SERVER=yes');
      return /^(?:\S*tmux|sleep 120|bash --norc -c trap : INT)/.test(command)
        ? []
        : { pid: Number(pid), command, isRemote };
    } catch {
      return [];
    }
  });
}

function killOne(p, choice, matches, signal = 'SIGKILL') {
  const candidates = processesOf(p).filter(matches);
  const victim = candidates[choice % candidates.length];
  try {
    if (victim) process.kill(victim.pid, signal);
  } catch {
    // It has ended by itself since we looked.
  }
}

const STRIKES = {
  'the connection is cut': (p) => p.relay.cut(),
  'ssh is killed': (p, choice) => killOne(p, choice, ({ command }) => /^\S*ssh -F/.test(command)),
  'a remote shell is killed': (p, choice) =>
    killOne(p, choice, ({ command, isRemote }) => isRemote && /bash/.test(command)),
  'Scotty is interrupted': (_, __, terminal) => terminal.keys('C-c'),
  'Scotty is terminated': (p, choice) => killOne(p, choice, ({ command }) => command.includes('scotty.cjs'), 'SIGTERM'),
};

const CASES = RUNS.flatMap((run) => Object.entries(STRIKES).map(([what, strike]) => ({ ...run, what, strike })));

for (const [index, { kind, file, expected, what, strike }] of CASES.entries()) {
  scenario(
    `whenever ${what} in ${kind}: nothing runs twice, 0 means all ran, nothing is left, the terminal is sane`,
    async (p) => {
      // A moment is a count of finished lines and then a wait, so that a slow machine spreads them just as well.
      const moment = fc.record({ lines: fc.nat(expected.length * 2 - 1), waitMs: fc.nat(79), choice: fc.nat() });
      const codes = [];
      p.file(file);
      // A strike can miss, as when it hits a shell that was only waiting, so there are more rounds until one lands.
      for (const [round, { lines, waitMs, choice }] of sample(moment, Math.max(ROUNDS, 40), index + 1).entries()) {
        if (round >= ROUNDS && codes.some(Boolean)) break;
        const terminal = p.terminal(`scotty run all ${file === FILE ? '' : '--continue'}`);
        await terminal.shows('Running');
        await until(() => lines === 0 || (p.has('../trace') && p.read('../trace').split('\n').length > lines));
        await sleep(waitMs);
        strike(p, choice, terminal);
        const code = await terminal.exits();
        await until(
          () => processesOf(p).length === 0,
          () => `no process is left: ${JSON.stringify(processesOf(p))}`,
        );
        const trace = p.takeTrace();
        const where = `round ${round}, exit ${code}: ${trace}\n${terminal.screen().slice(-800)}`;
        assert.is(new Set(trace).size, trace.length, where);
        const unfinished = expected.filter((done) => !trace.includes(`end ${done}`));
        if (code === 0) assert.equal(unfinished, [], where);
        const firstWaveFailed = unfinished.some((done) => done.endsWith(` ${WAVES[0]}`));
        assert.not.ok(
          firstWaveFailed && trace.some((line) => line.endsWith(WAVES[1])),
          `a later wave started: ${where}`,
        );
        assert.not.match(terminal.screen(), 'unexpectedly', where);
        codes.push(code);
      }
      assert.ok(codes.some(Boolean), 'no strike ever landed');
      await p.run('run all');
    },
    { roundTripMs: 10 },
  );
}

test.run();
