// `npm run bench -- [NAME...]` prints the tables of docs/performance.md, which also has the method.
import { cpus } from 'node:os';
import { Project } from '../support/project.js';
import { ROUND_TRIP_MS } from './measure.js';
import { printTables } from './tables.js';
import { TASKS } from './tasks.js';
import { TRANSFERS } from './transfers.js';
import { UPLOADS } from './uploads.js';

const BENCHMARKS = { ...TASKS, ...UPLOADS, ...TRANSFERS };

/** The first run of each command saves its compiled code, and a user makes that run only once. */
async function fillCodeCache(project) {
  project.write('warm/file', '');
  project.write('warm.sh', '# @servers web=web\n# @upload warm %DIR/warmed\n# @task\nt() { :; }\n');
  for (const line of ['tasks', 'run t', 'exec'])
    await project.run(`${line} --path=warm.sh ${line === 'exec' ? '-- true' : ''}`);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`There is no benchmark ${unknown}. There are: ${Object.keys(BENCHMARKS).join(', ')}`);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
try {
  for (const name of names) {
    const project = await Project.create({ roundTripMs: ROUND_TRIP_MS });
    try {
      await fillCodeCache(project);
      await BENCHMARKS[name](project);
    } finally {
      project.remove();
    }
  }
} finally {
  printTables();
}
