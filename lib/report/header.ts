import type { UsedOption } from '../plan/used-options.ts';
import type { RunStart } from '../run/events.ts';
import { columns, duration, fit, lineWidthOn, listUpTo, listWithin, oneLine, type Style, widthOf } from './style.ts';

const VERBS = { run: 'Running', resume: 'Resuming', pretend: 'Pretending to run' };
const SERVERS_SHOWN = 8;
const WIDEST_VALUE = 60;

/** What a run starts with: what it runs and where, each server's addresses, and the options and locks that it uses. */
export function describeHeader(start: RunStart, { bold, dim }: Style): string {
  const { targets, hosts, servers, usedOptions, locks, mode, failedAt } = start;
  const shownOptions = usedOptions.filter(({ value, source }) => value !== '' || source !== 'default');
  const shownServers = servers.filter(([name, [first, second]]) => name !== first || second).slice(0, SERVERS_SHOWN);
  const names = [
    ...shownServers.map(([name]) => name),
    ...shownOptions.map(({ name }) => `--${name}`),
    failedAt ? 'stopped' : 'lock',
  ];
  const room = lineWidthOn('stdout') - Math.max(...names.map(widthOf)) - 4;

  const optionRow = ({ name, value, source }: UsedOption) => {
    const shown = fit(oneLine(shownValue(value)), Math.min(WIDEST_VALUE, Math.max(10, room - source.length - 2)));
    return [`--${name}`, `${shown}  ${dim(source)}`];
  };
  const rows = [
    ...shownServers.map(([name, addresses]) => [oneLine(name), oneLine(listWithin(addresses, room))]),
    ...shownOptions.map(optionRow),
    ...locks.map((name) => ['lock', oneLine(name)]),
    ...(failedAt ? [['stopped', `${duration(Date.now() - Date.parse(failedAt))} ago`]] : []),
  ];
  const where =
    listUpTo(servers.map(([name]) => name)) + (hosts.length > servers.length ? ` (${hosts.length} hosts)` : '');
  return `${[`${VERBS[mode]} ${bold(oneLine(targets.join(' ')))} on ${oneLine(where)}`, ...columns(rows)].join('\n')}\n`;
}

function shownValue(value: UsedOption['value']): string {
  if (typeof value === 'string') return value || '""';
  return value ? 'on' : 'off';
}
