// The tables of docs/performance.md.

const COLUMNS = {
  tasks: ['Work', 'Scotty', 'Compared with', 'Ratio'],
  changes: ['Work', 'Scotty', 'Compared with', 'Ratio of time', 'Ratio of bytes'],
  transfers: ['Work', 'Scotty', 'tar and ssh', 'Ratio', 'Memory'],
  growth: ['Ten times the', 'Time grows by', 'Memory'],
};

const rows = Object.fromEntries(Object.keys(COLUMNS).map((table) => [table, []]));

/** The row is also shown at once, on stderr, since the tables take minutes to fill. */
export function addRow(table, ...cells) {
  rows[table].push(cells);
  console.error(lineOf(cells));
}

/** Rows for Scotty's time against each of the others, which are named as the table names them. */
export function addComparison(work, { scotty, ...others }) {
  for (const [index, [name, time]] of Object.entries(others).entries()) {
    const own = index === 0 ? [work, inSeconds(scotty)] : ['', ''];
    addRow('tasks', ...own, `${name}, ${inSeconds(time)}`, ratio(scotty, time));
  }
}

export function printTables() {
  for (const [table, columns] of Object.entries(COLUMNS)) {
    const lines = [columns, columns.map(() => '---'), ...rows[table]].map(lineOf);
    if (rows[table].length > 0) console.log(`\n${lines.join('\n')}`);
  }
}

export function inSeconds(time) {
  return `${time.toFixed(time < 0.2 ? 3 : 2)} s`;
}

export function inMegabytes(bytes) {
  return `${(bytes / 1e6).toFixed(bytes < 1e7 ? 2 : 0)} MB`;
}

export function ratio(ours, theirs) {
  return (ours / theirs).toFixed(2);
}

function lineOf(cells) {
  return `|${cells.map((cell) => (cell ? ` ${cell} ` : ' ')).join('|')}|`;
}
