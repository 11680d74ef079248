import { ROOT, tool, until } from '../support/tools.js';
import { medians, peakMemory, ROUND_TRIP_MS, seconds, withPeak } from './measure.js';
import { addComparison, addRow, inMegabytes, ratio } from './tables.js';

const upTo = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1));
const smallTasks = (count, host) =>
  `# @servers web=${host}\n# @macro all ${upTo(count, (n) => `t${n}`).join(' ')}\n${upTo(count, (n) => `# @task on:web\nt${n}() { echo ${n}; }\n`).join('')}`;
const onAllHosts = (command) => `seq -f far%g 100 | xargs -P32 -I{} ssh -n {} ${command}`;

export const TASKS = {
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
    const sides = {
      scotty: 'scotty run all',
      'A login for each task': 'for n in {1..20}; do echo "echo $n" | ssh far bash -s; done',
      Fabric: `${tool('fab')} -S fabric_ssh -H far all`,
      'One login and 20 round trips': async () =>
        (await seconds(project, 'ssh far bash -s')) + (20 * ROUND_TRIP_MS) / 1000,
    };
    addComparison('20 small tasks on one host, 50 ms away', await medians(project, sides, 3));
  },

  async local(project) {
    project.file(smallTasks(20, 'local'));
    const sides = { scotty: 'scotty run all', 'Plain bash for each': 'for n in {1..20}; do bash -ec "echo $n"; done' };
    addComparison('20 small tasks on this machine', await medians(project, sides, 15));
  },

  async loop(project) {
    const loop = 'for ((i = 0; i < 100000; i++)); do x=$i; done';
    project.file(`# @task on:local\nt() { ${loop}; }\n`);
    const inLiveView = async () => {
      project.write('took', '');
      project.terminal('TIMEFORMAT=%R; { time scotty run t 2>&1; } 2>took');
      return Number(await until(() => project.read('took')));
    };
    const times = await medians(project, { piped: 'scotty run t', live: inLiveView, bash: `bash -c '${loop}'` }, 5);
    addComparison('A loop of 100,000, piped', { scotty: times.piped, 'Plain bash': times.bash });
    addComparison('The same in the live view', { scotty: times.live, 'Plain bash': times.bash });
  },

  async hosts(project) {
    project.file(`# @servers web=${upTo(100, (n) => `far${n}`)}\n# @task on:web parallel\nt() { echo hello; }\n`);
    const sides = {
      scotty: 'scotty run t',
      '`xargs -P32 ssh`': onAllHosts('echo hello'),
      'Held logins': `'${process.execPath}' '${ROOT}/tests/bench/held-logins.js'`,
    };
    addComparison('One task on 100 hosts, 50 ms away', await medians(project, sides, 3));
  },

  async deploy(project) {
    project.file(smallTasks(5, upTo(100, (n) => `far${n}`).join()).replaceAll('on:web', 'on:web parallel'));
    const sides = {
      scotty: 'scotty run all',
      '`xargs -P32 ssh` for each task': `for n in {1..5}; do ${onAllHosts('echo $n')}; done`,
    };
    addComparison('Five tasks on 100 hosts, 50 ms away', await medians(project, sides, 3));
  },

  async output(project) {
    project.file('# @servers web=web\n# @task on:web\nt() { seq 1000000; }\n');
    const sides = { scotty: 'scotty run t | cat', 'Plain `ssh`': 'ssh -n web seq 1000000 | cat' };
    addComparison('1,000,000 lines, piped, on loopback', await medians(project, sides, 15));
  },

  async start(project) {
    project.file(smallTasks(20, 'web'));
    // Without the wrapper on the project's PATH, whose shell only one side would pay for.
    const node = `'${process.execPath}'`;
    const sides = { scotty: `${node} '${ROOT}/dist/scotty.cjs' tasks`, '`node -e 0`': `${node} -e 0` };
    addComparison('`scotty tasks`', await medians(project, sides, 41));
  },

  async memory(project) {
    project.file('# @servers web=web\n# @task on:web\nt() { yes "$(printf %099d 0)" | head -c 500000000; }\n');
    const slowReader = 'while [ "$(head -c 10000000 | wc -c)" -gt 0 ]; do sleep 0.2; done';
    await seconds(project, `${withPeak('scotty run t')} | { sleep 3; ${slowReader}; }`);
    addRow('tasks', '500 MB of output to a slow reader', `${inMegabytes(peakMemory(project))} of memory`, '', '');
  },

  async growth(project) {
    const printing = (lines) => `# @servers web=web\n# @task on:web\nall() { seq ${lines}; }\n`;
    const works = {
      'Tasks run (100 to 1,000)': [100, (size) => smallTasks(size, 'web'), 'run all'],
      'Tasks in the file (5,000 to 50,000)': [5000, (size) => smallTasks(size, 'web'), 'run t1'],
      'Lines printed (2 to 20 million)': [2_000_000, printing, 'run all'],
    };
    for (const [title, [size, make, command]] of Object.entries(works)) {
      const side = (name, factor) => {
        project.write(`${name}.sh`, make(size * factor));
        return `${withPeak(`scotty ${command} --path=${name}.sh`, name)} | cat`;
      };
      const times = await medians(project, { few: side('few', 1), many: side('many', 10) }, 3);
      const memory = ['few', 'many'].map((name) => inMegabytes(peakMemory(project, name)));
      addRow('growth', title, ratio(times.many, times.few), memory.join(' to '));
    }
  },
};
