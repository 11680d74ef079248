import { sha256 } from '../base/sha256.ts';
import { addressesOf, type Host } from '../plan/hosts.ts';
import { type Plan, rollsOf } from '../plan/plan.ts';
import { hasGap } from './gaps.ts';
import type { SavedRun } from './state-file.ts';

const LOCAL_ADDRESSES = ['127.0.0.1', 'localhost', 'local'];

/** A hash of each remote server's name and address in a plan. An address may hold a secret, so it is not stored. */
export function serverMarks(plan: Plan): string[] {
  const pairs = new Set(remoteHostsOf(plan).map(({ server, address }) => JSON.stringify([server, address.text])));
  return [...pairs].map((pair) => sha256(pair).slice(0, 16)).sort();
}

/** A hash of each step's hosts and of the rolls. It can be compared even where the saved addresses are secret. */
export function hostsMark(plan: Plan): string {
  const rolls = rollsOf(plan).map(({ from, to, hosts }) => [from, to, ...hosts.keys()]);
  return sha256(JSON.stringify([plan.steps.map(({ hosts }) => addressesOf(hosts)), rolls]));
}

/** Whether a plan has the steps and hosts of a saved run, whose progress is kept by position. */
export function isSamePlan(plan: Plan, saved: Pick<SavedRun, 'steps' | 'hostsMark' | 'only'>): boolean {
  const hasSameTasks =
    JSON.stringify(plan.steps.map(({ task }) => task.name)) === JSON.stringify(saved.steps.map(({ task }) => task));
  if (!hasSameTasks || saved.hostsMark) return hasSameTasks && saved.hostsMark === hostsMark(plan);
  return plan.steps.every(({ hosts, roll }, index) => {
    const before = saved.steps[index]?.hosts ?? [];
    // In version 1, --only also kept another server with the same addresses. That server's steps now have no hosts.
    return !roll && (addressesOf(hosts).join() === before.join() || (saved.only !== null && hosts.length === 0));
  });
}

/** Whether a new run makes a saved one out of date. A run on staging does not do that to one on production. */
export function supersedes(plan: Plan, saved: SavedRun): boolean {
  const ours = saved.servers ? serverMarks(plan) : addressesOf(remoteHostsOf(plan));
  const savedAddresses = saved.steps.flatMap(({ hosts }) => hosts).filter((host) => !LOCAL_ADDRESSES.includes(host));
  // Version 1 cannot compare an address that was a secret. Dropping the run is safer than resuming a stale one.
  if (!saved.servers && savedAddresses.some(hasGap)) return true;
  const theirs = new Set(saved.servers ?? savedAddresses);
  return ours.some((mark) => theirs.has(mark)) || (ours.length === 0 && theirs.size === 0);
}

function remoteHostsOf(plan: Plan): Host[] {
  const lists = new Set(plan.steps.map(({ hosts }) => hosts));
  const rolled = rollsOf(plan).flatMap(({ hosts }) => [...hosts.values()]);
  return [...[...lists].flat(), ...rolled].filter(({ address }) => address.ssh);
}
