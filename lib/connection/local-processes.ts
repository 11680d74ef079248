import { readFileSync } from 'node:fs';
import { capture } from '../base/spawn.ts';

/** `0` only asks whether anything is left. */
export type StopSignal = 'TERM' | 'KILL' | '0';
/** `ended` means that the job was over before TERM came. */
export type GroupState = 'alive' | 'empty' | 'ended';

// When sudo is killed, its monitor gives the command two seconds and then kills that too.
const SUDO_AFTERMATH_MS = 2_700;

interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
  isZombie: boolean;
}

/**
 * The processes of a local job on a terminal. Only the terminal's foreground group may read from it, so such a job
 * shares our process group, and has to be told apart from us and from what was there before.
 */
export class ProcessFamily {
  #outsiders = new Set<number>();
  /** Remembered between looks: once a parent has died, `ps` no longer links its children to the job. */
  #members: number[] | undefined;
  #owesTerm = false;
  #hiddenKilledAt: number | undefined;

  async noteOutsiders(): Promise<void> {
    this.#owesTerm = false;
    this.#members = undefined;
    this.#hiddenKilledAt = undefined;
    this.#outsiders = new Set((await listProcesses()).map(({ pid }) => pid));
  }

  /**
   * Signals the job's processes, and answers as the dispatcher does. A job that has had the terminal's Ctrl+C is left to
   * its own traps, which a second signal would run twice or cut short; TERM is then for what it leaves behind.
   * `outOfReach` are the processes of other users, such as sudo starts.
   */
  async signal(
    name: StopSignal,
    leader: number,
    wasSignalled: () => boolean,
    spareIfEnded: boolean,
  ): Promise<{ state: GroupState; outOfReach: number[] }> {
    const rows = await listProcesses();
    const members = this.#membersAmong(rows, this.#members ?? [leader]);
    this.#members = members;
    if (spareIfEnded && !members.includes(leader)) return { state: 'ended', outOfReach: [] };
    this.#owesTerm ||= name === 'TERM';
    const isTermDue = this.#owesTerm && !(wasSignalled() && members.includes(leader));
    if (isTermDue) this.#owesTerm = false;
    const gentle = isTermDue ? 'TERM' : '0';
    const outOfReach = members.filter((pid) => send(pid, name === 'KILL' ? name : gentle) === 'forbidden');
    // With hidepid, a member that `ps` leaves out is a sudo, and what it has started cannot be watched.
    const hasHidden = rows.length > 0 && members.some((member) => !rows.some(({ pid }) => pid === member));
    if (name === 'KILL' && hasHidden) this.#hiddenKilledAt ??= Date.now();
    const mayLinger = Date.now() < (this.#hiddenKilledAt ?? 0) + SUDO_AFTERMATH_MS;
    return { state: members.length > 0 || mayLinger ? 'alive' : 'empty', outOfReach };
  }

  /** Those already known, the orphans that have appeared in our group since the job started, and all their children. */
  #membersAmong(rows: ProcessRow[], known: number[]): number[] {
    const ours = rows.find(({ pid }) => pid === process.pid)?.group;
    const inGroup = new Set(rows.filter(({ group }) => group === ours).map(({ pid }) => pid));
    const isOrphan = ({ pid, parent }: ProcessRow) =>
      inGroup.has(pid) && !inGroup.has(parent) && !this.#outsiders.has(pid);
    const members = new Set([...known, ...rows.filter(isOrphan).map(({ pid }) => pid)]);
    for (const member of members) {
      const listed = rows.filter(({ parent }) => parent === member).map(({ pid }) => pid);
      for (const child of [...listed, ...childrenFromProc(member)]) members.add(child);
    }
    const zombies = new Set(rows.filter(({ isZombie }) => isZombie).map(({ pid }) => pid));
    return [...members].filter((pid) => !zombies.has(pid) && send(pid, '0') !== 'gone');
  }
}

/** None where there is no `ps`. */
async function listProcesses(): Promise<ProcessRow[]> {
  const { text } = await capture(['ps', '-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'stat=']);
  return [...text.matchAll(/^ *(\d+) +(\d+) +(\d+) +(\S)/gm)].map(([, pid, parent, group, state]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    isZombie: state === 'Z',
  }));
}

/** With hidepid, `ps` leaves out what sudo started, but its parent still names it. */
function childrenFromProc(pid: number): number[] {
  try {
    return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g)?.map(Number) ?? [];
  } catch {
    return [];
  }
}

function send(pid: number, name: StopSignal): 'sent' | 'forbidden' | 'gone' {
  try {
    process.kill(pid, name === '0' ? 0 : `SIG${name}`);
    return 'sent';
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM' ? 'forbidden' : 'gone';
  }
}
