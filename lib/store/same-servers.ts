import { sha256 } from '../base/sha256.ts';
import { addressesOf, type Host } from '../plan/hosts.ts';
import type { Plan } from '../plan/plan.ts';
import type { SavedRun } from './state-file.ts';

const LOCAL_ADDRESSES = ['127.0.0.1', 'localhost', 'local'];

/** A mark for each remote server's name and address in a plan. They are hashed, as an address may hold a secret. */
export function serverMarks(plan: Plan): string[] {
  const pairs = new Set(remoteHostsOf(plan).map(({ server, address }) => JSON.stringify([server, address.text])));
  return [...pairs].map((pair) => sha256(pair).slice(0, 16)).sort();
}

/** Whether a new run makes a saved one out of date. A run on staging does not do that to one on production. */
export function supersedes(plan: Plan, saved: SavedRun): boolean {
  const ours = saved.servers ? serverMarks(plan) : addressesOf(remoteHostsOf(plan));
  const savedAddresses = saved.steps.flatMap(({ hosts }) => hosts).filter((host) => !LOCAL_ADDRESSES.includes(host));
  const theirs = new Set(saved.servers ?? savedAddresses);
  return ours.some((mark) => theirs.has(mark)) || (ours.length === 0 && theirs.size === 0);
}

function remoteHostsOf({ steps }: Plan): Host[] {
  const lists = new Set(steps.map(({ hosts }) => hosts));
  return [...lists].flat().filter(({ address }) => address.ssh);
}
