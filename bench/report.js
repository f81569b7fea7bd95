const round = (number, digits = 0) => (Number.isFinite(number) ? Number(number.toFixed(digits)) : '');

/** A side with a note gets a number, and the note stands below the table. */
function print(title, rows, columnsOf) {
  const noted = rows.filter(({ note }) => note);
  const label = (row) => (row.note ? `${row.name} [${noted.indexOf(row) + 1}]` : row.name);
  console.log(`\n${title}`);
  console.table(Object.fromEntries(rows.map((row) => [label(row), columnsOf(row)])));
  for (const [at, { note }] of noted.entries()) console.log(`[${at + 1}] ${note}.`);
}

export function printWork(work, sides) {
  print(work, sides, (side) => ({
    'requests/s': round(side.rate),
    'p99 ms': round(side.p99, 1),
    'processor ms': round(side.cpuMs, 3),
    'rate, first to this': round(side.rateRatio, 2),
    'p99, first to this': round(side.p99Ratio, 2),
  }));
}

export function printCosts(costs) {
  const rows = Object.entries(costs).map(([name, cost]) => ({ ...cost, name: `${name} ${cost.version ?? ''}`.trim() }));
  print('start and resident memory', rows, (cost) => ({
    'ready s': round(cost.readySeconds, 1),
    'idle MB': round(cost.idleMb),
    'highest MB': round(cost.peakMb),
    'its Postgres MB': round(cost.postgresMb),
  }));
  const [many, few] = [costs['many-stored'], costs['ten-stored']];
  if (many && few) {
    const ratio = (key) => round(many[key] / few[key], 2);
    console.log(`100,000 stored clients to ten: ready ${ratio('readySeconds')}, idle memory ${ratio('idleMb')}`);
  }
}
