// Uploads to a server that has much of the tree already.
import { appendFileSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tool } from '../support/tools.js';
import { startLine } from './line.js';
import { medians, peakMemory, ROUND_TRIP_MS, seconds, withPeak } from './measure.js';
import { addRow, inMegabytes, inSeconds, ratio } from './tables.js';

const MEGABITS = 20;

const uploading = (host, words) => `# @servers web=${host}\n# @upload ${words}\n# @task\nt() { :; }\n`;

function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : [])).sort();
}

/** Real packages that are on this machine anyway, without the compilers and linters, which no app ships. */
async function copyPackages(project, folder) {
  const npm = join(realpathSync(tool('npm')), '../..');
  await seconds(project, `mkdir ${folder}; cp -a '${npm}' '${ROOT}/node_modules' ${folder}`);
  await seconds(project, `find ${folder} -type f -size +4M -delete`);
}

/** As after a fresh checkout and build: every file has a new time, one in a hundred is edited, and a bundle is new. */
async function rebuild(project, folder) {
  for (const [index, path] of filesIn(project.path(folder)).entries()) {
    if (index % 100 === 0) appendFileSync(path, `// Edit ${index}\n`);
  }
  await seconds(project, `cp '${ROOT}/dist/program.cjs' ${folder}/bundle-2.js`);
  await seconds(project, `find ${folder} -type f -exec touch {} +`);
}

/** Times Scotty against another command on the line, and counts their bytes both ways. `there` is the result. */
async function race(project, line, title, { words, other, command, before = 'rm -rf there; mkdir there' }) {
  project.file(uploading('far-home', words));
  const bytes = {};
  const side = (name, work) => async () => {
    await seconds(project, `${before}; sync`);
    const bytesBefore = line.bytes();
    const time = await seconds(project, work);
    bytes[name] = line.bytes() - bytesBefore;
    await seconds(project, 'diff -r --no-dereference here there');
    return time;
  };
  const times = await medians(project, { scotty: side('scotty', 'scotty run t'), other: side('other', command) }, 3);
  const figures = (name) => `${inSeconds(times[name])}, ${inMegabytes(bytes[name])}`;
  const ratios = [times, bytes].map((both) => ratio(both.scotty, both.other));
  addRow('changes', title, figures('scotty'), `${other}, ${figures('other')}`, ...ratios);
}

export const UPLOADS = {
  async changes(project) {
    const line = project.keep(await startLine(project.server.port, { roundTripMs: ROUND_TRIP_MS, megabits: MEGABITS }));
    project.configure(`Host far-home\n  Port ${line.port}`);
    await copyPackages(project, 'here');
    await seconds(project, 'cp -a here live; ln -s live current');
    await rebuild(project, 'here');

    const count = filesIn(project.path('here')).length.toLocaleString('en-US');
    await seconds(project, 'find here -type f -exec cat {} + | wc -c > size');
    await race(project, line, `The first upload of ${count} files, ${inMegabytes(Number(project.read('size')))}`, {
      words: 'here %DIR/there',
      other: '`tar -cz` and `ssh`',
      command: 'tar -czf - -C here . | ssh far-home tar -xzf - -C %DIR/there',
    });
    await race(project, line, 'The same again, unchanged', {
      words: 'here %DIR/there',
      other: '`rsync -azc`',
      command: `${tool('rsync')} -azc here/ far-home:%DIR/there`,
      before: ':',
    });
    await race(project, line, 'Rebuilt, into a new release', {
      words: 'here %DIR/there basis:%DIR/current',
      other: '`rsync -azc --copy-dest`',
      command: `${tool('rsync')} -azc --copy-dest=%DIR/current here/ far-home:%DIR/there`,
    });
  },

  async many(project) {
    const works = {
      'Files in a first upload': (size) => `${size} %DIR/${size}-live`,
      'Files that are there already': (size) => `${size} %DIR/${size}-live delete`,
      'Files copied from a basis': (size) => `${size} %DIR/${size}-new basis:%DIR/${size}-live`,
    };
    for (const size of [10_000, 100_000]) {
      for (let n = 0; n < size; n++) project.write(`${size}/package-${Math.floor(n / 50)}/module-${n}.js`, `${n}`);
    }
    for (const [title, wordsFor] of Object.entries(works)) {
      const measure = async (size) => {
        project.file(uploading('web', wordsFor(size)));
        await seconds(project, 'sync');
        return { time: await seconds(project, withPeak('scotty run t')), memory: inMegabytes(peakMemory(project)) };
      };
      const [few, many] = [await measure(10_000), await measure(100_000)];
      addRow('growth', `${title} (10,000 to 100,000)`, ratio(many.time, few.time), `${few.memory} to ${many.memory}`);
    }
    await seconds(project, 'diff -r 100000 100000-live && diff -r 100000 100000-new');
  },
};
