import { medians, peakMemory, seconds, withPeak } from './measure.js';
import { addRow, inMegabytes, inSeconds, ratio } from './tables.js';

const MB = 1_000_000;

/** Times a transfer against tar and ssh. Each round starts with nothing at `there`, and its result is compared. */
async function race(project, title, { annotation, hosts, scotty = 'scotty run t', plain, check, rounds = 3 }) {
  project.file(`# @servers web=${hosts}\n${annotation ? `# ${annotation}\n` : ''}# @task parallel\nt() { :; }\n`);
  const side = (command) => async () => {
    await seconds(project, 'rm -rf there; mkdir there; sync');
    const time = await seconds(project, command);
    await seconds(project, check ?? 'diff -r here there');
    return time;
  };
  const times = await medians(project, { scotty: side(withPeak(scotty)), plain: side(plain) }, rounds);
  const memory = inMegabytes(peakMemory(project));
  addRow('transfers', title, inSeconds(times.scotty), inSeconds(times.plain), ratio(times.scotty, times.plain), memory);
}

const upload = (host) => ({
  hosts: host,
  annotation: '@upload here %DIR/there',
  plain: `tar -cf - -C here . | ssh ${host} tar -xf - -C %DIR/there`,
});
const download = (host) => ({
  hosts: host,
  annotation: '@download %DIR/here there',
  plain: `ssh -n ${host} tar -cf - -C %DIR/here . | tar -xf - -C there`,
});
const stdin = (host) => ({ ...upload(host), scotty: `scotty exec -- 'cat > %DIR/there/big' < here/big` });

function makeBigFile(project, size) {
  return seconds(project, `mkdir here; head -c ${size} /dev/urandom > here/big`);
}

export const TRANSFERS = {
  async far(project) {
    await makeBigFile(project, 50 * MB);
    await race(project, 'Upload 50 MB, 50 ms away', upload('far'));
    await race(project, 'Download 50 MB, 50 ms away', download('far'));
    await race(project, '50 MB on the stdin of `exec`, 50 ms away', stdin('far'));
  },

  async large(project) {
    await makeBigFile(project, 500 * MB);
    await race(project, 'Upload 500 MB, on loopback', upload('web'));
    await race(project, 'Download 500 MB, on loopback', download('web'));
    await race(project, '500 MB on stdin, on loopback', stdin('web'));
  },

  async files(project) {
    for (let n = 0; n < 10_000; n++) project.write(`here/${n % 100}/${n}.txt`, Buffer.alloc(1000, `${n} `));
    await race(project, 'Upload 10,000 files of 1 kB, 50 ms away', upload('far'));
    await race(project, 'Download the same', download('far'));
  },

  async spread(project) {
    await makeBigFile(project, 5 * MB);
    const unpack = 'mkdir %DIR/there/{} \\&\\& tar -xf - -C %DIR/there/{}';
    await race(project, 'Upload 5 MB to each of 20 hosts, 50 ms away', {
      hosts: Array.from({ length: 20 }, (_, index) => `far${index + 1}`).join(),
      annotation: '@upload here %DIR/there/$SCOTTY_HOST',
      plain: `seq -f far%g 20 | xargs -P20 -I{} sh -c 'tar -cf - -C here . | ssh {} ${unpack}'`,
      check: 'for n in {1..20}; do diff -r here there/far$n || exit; done',
    });
  },
};
