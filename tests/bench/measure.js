import { spawn } from 'node:child_process';
import { tool } from '../support/tools.js';

export const ROUND_TRIP_MS = 50;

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

/** The command, so that `peakMemory` can tell afterwards what it used. */
export function withPeak(command, name = 'peak') {
  return `${tool('/usr/bin/time')} -f %M -o ${name} ${command}`;
}

/** In bytes. */
export function peakMemory(project, name = 'peak') {
  return Number(project.read(name)) * 1024;
}
