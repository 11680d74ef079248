import { Refusal } from '../base/problem.ts';
import type { Definitions } from '../taskfile/model.ts';
import { confirmationOf, Expansion } from './expansion.ts';
import { addressesOf, distinctHosts, type Host, HostResolver, withinLimit } from './hosts.ts';
import { allSteps, candidatesOf, type Plan, type Roll, type Step } from './plan.ts';
import { EVERY_HOST, type Selection, selectionTest } from './selection.ts';

/** Turns targets into steps and hosts, or refuses. Runs nothing and reads nothing. */
export function makePlan(
  definitions: Definitions,
  targets: string[],
  selection: Selection = EVERY_HOST,
  args: string[] = [],
): Plan {
  const resolver = new HostResolver(definitions);
  // Refuse a prelude for an unknown server: it would silently not run, and leave tasks in the wrong folder.
  for (const { on = [], location } of definitions.preludes ?? []) {
    const undefinedNames = on.filter((name) => !definitions.servers.has(name));
    resolver.hostsOf(undefinedNames, location);
  }
  const expansion = new Expansion(definitions, resolver);
  for (const target of targets) expansion.add(target);
  const { steps, rescues, rolls } = expansion;
  for (const roll of rolls) if (roll.over.length === 0) roll.over = sharedServers(roll, steps);

  const all = allSteps({ steps, rescues });
  if (rolls.length > 0 || selection.only || selection.except) selectHosts(expansion, selection, resolver);
  for (const step of all) {
    if (step.attributes.args) step.args = args;
    if (!step.attributes.once) continue;
    step.standIns = step.hosts.slice(1);
    step.hosts = step.hosts.slice(0, 1);
  }

  const asking = all.filter((step) => step.hosts.length > 0);
  const confirmations = [
    ...expansion.confirmations,
    ...asking.flatMap((step) => confirmationOf(step.task, step.attributes)),
  ];
  const rolledHosts = new Map(rolls.map((roll) => [roll, [...roll.hosts.values()]]));
  // In a roll, which host takes a `once` step is only known when the waves are cut.
  const hostLists = new Set(all.map((step) => (step.roll ? candidatesOf(step) : step.hosts)));
  const hosts = distinctHosts([...hostLists].flat());
  // A roll's load balancer does not count towards the limit on hosts.
  const counted = new Set(all.map((step) => (step.roll ? rolledHosts.get(step.roll) : step.hosts) ?? []));
  withinLimit(distinctHosts([...counted].flat()));
  return { targets, steps, rescues, confirmations, locks: [...expansion.locks.values()], hosts };
}

/** What a roll with no `over:` rolls over: the servers that all its remote steps have. */
function sharedServers({ name, location, from, to }: Roll, steps: Step[]): string[] {
  const remote = steps.slice(from, to + 1).filter(({ hosts }) => hosts.some(({ address }) => address.ssh));
  const spellings = [...new Set(remote.map(({ attributes }) => attributes.on?.toSorted().join()))];
  const servers = remote[0]?.attributes.on;
  if (servers && spellings.length === 1) return servers;
  const why = servers ? `its steps run on different servers (${spellings.join(' and ')})` : 'it has no remote step';
  throw new Refusal({
    message: `The macro ${name} does not say which hosts it rolls over, and ${why}`,
    hint: `Add over:${servers?.join() ?? 'SERVER'}, or whichever servers it is.`,
    location,
    mark: 'batch',
  });
}

/** Gives each roll its hosts, and leaves each step the hosts that `--only` and `--except` allow. */
function selectHosts(expansion: Expansion, selection: Selection, resolver: HostResolver): void {
  const { steps, rolls } = expansion;
  const serversOf = (some: Step[]) => some.flatMap(({ attributes }) => attributes.on ?? []);
  const rolled = new Map(rolls.map((roll) => [roll, resolver.hostsOf(roll.over, roll.location)]));
  const servers = new Set([...serversOf(steps), ...rolls.flatMap(({ over }) => over)]);
  const isWanted = selectionTest(selection, resolver.everyNamed([...servers]), resolver);
  // Filter before removing duplicates, so that an address in two servers belongs to the server that --only named.
  const choose = (names: string[], test: (host: Host) => boolean) =>
    distinctHosts(resolver.everyNamed(names).filter(test));

  const tests = new Map<Roll | undefined, (host: Host) => boolean>([[undefined, isWanted]]);
  for (const [roll, hosts] of rolled) {
    const addresses = new Set(addressesOf(hosts));
    refusePartlyRolledServers(roll, hosts, allSteps(expansion), resolver);
    for (const host of choose(roll.over, isWanted)) roll.hosts.set(host.address.text, host);
    // A load balancer has to take part in every wave, whichever hosts were chosen.
    tests.set(roll, (host) =>
      addresses.has(host.address.text) ? isWanted(host) && roll.hosts.has(host.address.text) : roll.hosts.size > 0,
    );
  }
  const hasRemoteHost = () => steps.some(({ hosts }) => hosts.some(({ address }) => address.ssh));
  const hadRemoteHost = hasRemoteHost();
  for (const step of allSteps(expansion))
    step.hosts = choose(step.attributes.on ?? [], tests.get(step.roll) ?? isWanted);

  const isEmptied = selection.except && hadRemoteHost && !hasRemoteHost();
  if (!isEmptied && steps.some(({ hosts }) => hosts.length > 0)) return;
  const flags = [selection.only && '--only', selection.except && '--except'].filter(Boolean).join(' and ');
  throw new Refusal({ message: `No host is left to run on${flags && ` after ${flags}`}` });
}

/** The hosts of such a server that are not rolled would run the step again in every wave, as a load balancer does. */
function refusePartlyRolledServers(roll: Roll, rolledHosts: Host[], steps: Step[], resolver: HostResolver): void {
  const rolled = new Set(addressesOf(rolledHosts));
  const repeating = steps.filter((step) => step.roll === roll && !step.attributes.once);
  const taskByServer = new Map(
    repeating.flatMap(({ task, attributes }) => attributes.on?.map((name) => [name, task] as const) ?? []),
  );
  for (const [server, task] of taskByServer) {
    const hosts = resolver.everyNamed([server]);
    if ([...hosts, ...rolledHosts].some(({ address }) => address.isPending)) continue;
    const outsiders = addressesOf(hosts).filter((address) => !rolled.has(address));
    if (outsiders.length === 0 || outsiders.length === hosts.length) continue;
    throw new Refusal({
      message: `${task.name} runs on ${server}, but ${roll.name} rolls over only some of that server's hosts`,
      hint: `${outsiders[0]} would run it again in every wave. Add ${server} to over:, and choose hosts with --only.`,
      location: roll.location,
      mark: 'over',
    });
  }
}
