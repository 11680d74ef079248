// `npm run bench [NAME...]`. docs/performance.md has the method and the figures.
import { cpus } from 'node:os';
import { Project } from '../support/project.js';
import { ROOT, tool, until } from '../support/tools.js';
import { judge, medians, seconds, show } from './measure.js';
import { TRANSFERS } from './transfers.js';

const ROUND_TRIP_MS = 50;
const upTo = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1));
const smallTasks = (count, host) =>
  `# @servers web=${host}\n# @macro all ${upTo(count, (n) => `t${n}`).join(' ')}\n${upTo(count, (n) => `# @task on:web\nt${n}() { echo ${n}; }\n`).join('')}`;

const BENCHMARKS = {
  async tasks(project) {
    project.file(smallTasks(20, 'far'));
    project.write(
      'fabfile.py',
      'from fabric import task\n\n@task\ndef all(c):\n    for n in range(20):\n        c.run(f"echo {n}", in_stream=False)\n',
    );
    // Fabric's ssh library knows no HostKeyAlias, and accepts a new host by itself.
    project.write(
      'fabric_ssh',
      `Host far\n  HostName 127.0.0.1\n  Port ${project.relay.port}\n  IdentityFile %ROOT/key\n`,
    );
    const times = await medians(
      project,
      {
        scotty: 'scotty run all',
        'login per task': 'for n in {1..20}; do echo "echo $n" | ssh far bash -s; done',
        fabric: `${tool('fab')} -S fabric_ssh -H far all`,
        'one login': 'ssh far bash -s',
      },
      5,
    );
    const floor = times['one login'] + (20 * ROUND_TRIP_MS) / 1000;
    show('20 small tasks on one host, 50 ms away', { ...times, floor });
    judge('times faster than a login per task', times['login per task'] / times.scotty, { atLeast: 5 });
    judge('times faster than Fabric', times.fabric / times.scotty, { atLeast: 1.4 });
    judge('times the floor', times.scotty / floor, { atMost: 1.15 });
  },

  async hosts(project) {
    project.file(`# @servers web=${upTo(100, (n) => `far${n}`)}\n# @task on:web parallel\nt() { echo hello; }\n`);
    const times = await medians(
      project,
      {
        scotty: 'scotty run t',
        xargs: 'seq -f far%g 100 | xargs -P32 -I{} ssh -n {} echo hello',
        'held logins': `'${process.execPath}' '${ROOT}/tests/bench/held-logins.js'`,
      },
      3,
    );
    show('One task on 100 hosts, 50 ms away', times);
    judge('times xargs -P32 ssh', times.scotty / times.xargs, { atMost: 1.3 });
  },

  async deploy(project) {
    project.file(smallTasks(5, upTo(100, (n) => `far${n}`).join()).replaceAll('on:web', 'on:web parallel'));
    const onAll = (command) => `seq -f far%g 100 | xargs -P32 -I{} ssh -n {} ${command}`;
    const sides = { scotty: 'scotty run all', 'xargs for each task': `for n in {1..5}; do ${onAll('echo $n')}; done` };
    const times = await medians(project, sides, 3);
    show('Five tasks on 100 hosts, 50 ms away', times);
    judge('times xargs -P32 ssh for each task', times.scotty / times['xargs for each task'], { atMost: 1 });
  },

  ...TRANSFERS,

  async output(project) {
    project.file('# @servers web=web\n# @task on:web\nt() { seq 1000000; }\n');
    const times = await medians(project, { scotty: 'scotty run t | cat', ssh: 'ssh -n web seq 1000000 | cat' }, 15);
    show('1,000,000 lines, piped, on loopback', times);
    judge('times plain ssh', times.scotty / times.ssh, { atMost: 1.6 });
  },

  async start(project) {
    project.file(smallTasks(20, 'web'));
    // Without the wrapper on the project's PATH, whose shell only one side would pay for.
    const node = `'${process.execPath}'`;
    const times = await medians(
      project,
      { scotty: `${node} '${ROOT}/dist/scotty.cjs' tasks`, node: `${node} -e 0` },
      41,
    );
    show('scotty tasks', times);
    judge('times node -e 0', times.scotty / times.node, { atMost: 1.8 });
  },

  async memory(project) {
    project.file('# @servers web=web\n# @task on:web\nt() { yes "$(printf %099d 0)" | head -c 500000000; }\n');
    const slowReader = 'while [ "$(head -c 10000000 | wc -c)" -gt 0 ]; do sleep 0.2; done';
    const time = await seconds(
      project,
      `${tool('/usr/bin/time')} -f %M -o peak scotty run t | { sleep 3; ${slowReader}; }`,
    );
    show('500 MB of output to a slow reader', { scotty: time });
    judge('peak memory in MB', Number(project.read('peak')) / 1024, { atMost: 150 });
  },

  async loop(project) {
    const loop = 'for ((i = 0; i < 100000; i++)); do x=$i; done';
    project.file(`# @task on:local\nt() { ${loop}; }\n`);
    const live = async () => {
      project.write('took', '');
      project.terminal('TIMEFORMAT=%R; { time scotty run t 2>&1; } 2>took');
      return Number(await until(() => project.read('took')));
    };
    const times = await medians(project, { piped: 'scotty run t', live, bash: `bash -c '${loop}'` }, 5);
    show('A task that loops 100,000 times', times);
    judge('times plain bash, piped', times.piped / times.bash, { atMost: 12 });
    judge('times plain bash, in the live view', times.live / times.bash, { atMost: 12 });
  },

  async growth(project) {
    const printing = (lines) => `# @servers web=web\n# @task on:web\nall() { seq ${lines}; }\n`;
    const works = {
      'tasks run (100, 1,000)': [100, (size) => smallTasks(size, 'web'), 'run all'],
      'tasks in the file (5,000, 50,000)': [5000, (size) => smallTasks(size, 'web'), 'run t1'],
      'lines printed (2, 20 million)': [2_000_000, printing, 'run all'],
    };
    for (const [title, [size, make, command]] of Object.entries(works)) {
      const side = (name, factor) => {
        project.write(`${name}.sh`, make(size * factor));
        return `/usr/bin/time -f %M -o ${name}.peak scotty ${command} --path=${name}.sh | cat`;
      };
      const times = await medians(project, { once: side('once', 1), 'ten times': side('ten', 10) }, 3);
      show(`Ten times the ${title}`, times);
      judge('times as long', times['ten times'] / times.once, { atMost: 10 });
      judge('times the memory', project.read('ten.peak') / project.read('once.peak'), { atMost: 10 });
    }
  },
};

/** The first run of each command saves its compiled code, and a user makes that run only once. */
async function fillCodeCache(project) {
  project.write('warm.sh', '# @servers web=web\n# @upload warm.sh %DIR/warm\n# @task\nt() { :; }\n');
  for (const line of ['tasks', 'run t', 'exec'])
    await project.run(`${line} --path=warm.sh ${line === 'exec' ? '-- true' : ''}`);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of names) {
  if (!BENCHMARKS[name])
    throw new Error(`There is no benchmark ${name}. There are: ${Object.keys(BENCHMARKS).join(', ')}`);
  const project = await Project.create({ roundTripMs: ROUND_TRIP_MS });
  try {
    await fillCodeCache(project);
    await BENCHMARKS[name](project);
  } finally {
    project.remove();
  }
}
