import { spawn } from 'node:child_process';

/** Runs a bash command in the project to its end, and gives the seconds it took. */
export function seconds(project, command) {
  const started = performance.now();
  const options = { cwd: project.dir, env: project.env, stdio: ['ignore', 'ignore', 'inherit'], detached: true };
  const child = spawn('bash', ['--norc', '-o', 'pipefail', '-c', project.fill(command)], options);
  return new Promise((resolve, reject) => {
    child.on('exit', (code) =>
      code === 0 ? resolve((performance.now() - started) / 1000) : reject(new Error(`${command} exited ${code}`)),
    );
  });
}

/** The median of each side. Sides take turns, so that a slow spell of the machine falls on all of them. */
export async function medians(project, sides, rounds) {
  const samples = Object.fromEntries(Object.keys(sides).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, side] of Object.entries(sides)) {
      samples[name].push(await (typeof side === 'string' ? seconds(project, side) : side()));
    }
  }
  return Object.fromEntries(
    Object.entries(samples).map(([name, times]) => [name, times.sort((a, b) => a - b)[times.length >> 1]]),
  );
}

export function show(title, times) {
  const list = Object.entries(times).map(([name, time]) => `${name} ${time.toFixed(time < 1 ? 3 : 2)} s`);
  console.log(`\n${title}\n  ${list.join(', ')}`);
}

/** Prints a figure beside its goal. A missed goal fails the benchmark. */
export function judge(label, value, { atMost, atLeast }) {
  const isMet = atMost === undefined ? value >= atLeast : value <= atMost;
  const goal = `goal: ${atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`}`;
  console.log(`  ${isMet ? 'met   ' : 'MISSED'} ${label}: ${value.toFixed(2)} (${goal})`);
  if (!isMet) process.exitCode = 1;
}
