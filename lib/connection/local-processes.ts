import { capture } from '../base/spawn.ts';

interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
}

/**
 * The processes of a local job on a terminal. Only the terminal's foreground group may read from it, so such a job
 * shares our process group, and has to be told apart from us and from what was there before.
 */
export class ProcessFamily {
  #outsiders = new Set<number>();
  #owesTerm = false;

  async noteOutsiders(): Promise<void> {
    this.#owesTerm = false;
    this.#outsiders = new Set((await listProcesses()).map(({ pid }) => pid));
  }

  /**
   * Signals the job's processes, and answers as the dispatcher does. A job that has had the terminal's Ctrl+C is left to
   * its own traps, which a second signal would run twice or cut short; TERM is then for what it leaves behind.
   */
  async signal(
    name: 'TERM' | 'KILL' | '0',
    leader: number,
    wasSignalled: () => boolean,
    spareIfEnded: boolean,
  ): Promise<'alive' | 'empty' | 'ended'> {
    const rows = await listProcesses();
    const members = rows.length > 0 ? this.#membersAmong(rows, leader) : [leader];
    if (spareIfEnded && !members.includes(leader)) return 'ended';
    this.#owesTerm ||= name === 'TERM';
    const isTermDue = this.#owesTerm && !(wasSignalled() && members.includes(leader));
    if (isTermDue) this.#owesTerm = false;
    const reached = members.filter((pid) => send(pid, name === 'KILL' ? name : isTermDue ? 'TERM' : '0'));
    return reached.length > 0 ? 'alive' : 'empty';
  }

  /** The leader, the orphans that have appeared in our group since it started, and all their children. */
  #membersAmong(rows: ProcessRow[], leader: number): number[] {
    const ours = rows.find(({ pid }) => pid === process.pid)?.group;
    const inGroup = new Set(rows.filter(({ group }) => group === ours).map(({ pid }) => pid));
    const isOrphan = ({ pid, parent }: ProcessRow) =>
      inGroup.has(pid) && !inGroup.has(parent) && !this.#outsiders.has(pid);
    const members = rows.filter((row) => row.pid === leader || isOrphan(row)).map(({ pid }) => pid);
    for (const member of members) members.push(...rows.filter(({ parent }) => parent === member).map(({ pid }) => pid));
    return members;
  }
}

/** Living processes; none where there is no `ps`. */
async function listProcesses(): Promise<ProcessRow[]> {
  const { text } = await capture(['ps', '-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'stat=']);
  return [...text.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]/gm)].map(([, pid, parent, group]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
  }));
}

function send(pid: number, name: string): boolean {
  try {
    return process.kill(pid, name === '0' ? 0 : `SIG${name}`);
  } catch {
    return false;
  }
}
