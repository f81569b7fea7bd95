// npm run bench -- [--rounds N] [--seconds N] [WORK...]
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { findTool } from '../scripts/tools.js';
import { inScratchFolder } from '../scripts/trial.js';
import { SITE } from './fixture.js';
import { driveFlows } from './flows.js';
import { startGrantor, startOther } from './start.js';
import { WORKS } from './works.js';
import { drive } from './wrk.js';

const GRANTORS = {
  grantor: {},
  'many-clients': { clients: 10_000 },
  'ten-stored': { stored: 10 },
  'many-stored': { stored: 100_000 },
  sites: { settings: { sites: [{ id: 'wiki', url: SITE, public_paths: ['/health'] }] } },
  es256: { settings: { keys: { algorithm: 'ES256' } } },
  thousand: { users: 1000 },
  million: { users: 1_000_000 },
};
const WARM_UP_SECONDS = 4;

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, seconds: { type: 'string', default: '4' } },
  allowPositionals: true,
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const chosen = positionals.length > 0 ? positionals : Object.keys(WORKS);

function refuse(message) {
  console.error(message);
  process.exit(2);
}
if (![rounds, seconds].every((n) => Number.isInteger(n) && n > 0)) refuse('--rounds and --seconds take a count.');
if (!chosen.every((work) => Object.hasOwn(WORKS, work))) refuse(`The works are ${Object.keys(WORKS).join(', ')}.`);
if (!findTool('wrk')) refuse('Put wrk on the PATH. Debian has it in the package wrk.');

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
const round = (number, digits = 0) => Number(number.toFixed(digits));

async function measure(request, duration, folder) {
  if (request.flows) return driveFlows(request.flows, duration);
  const [result] = await Promise.all([
    drive(request, duration, folder),
    request.during && drive(request.during, duration),
  ]);
  return result;
}

/** The sides take turns in every round, so that a change in the machine's load meets them all. */
async function compare(sides, folder, afterEach) {
  const runs = Object.entries(sides).map(([name, request]) => ({ name, request, results: [] }));
  for (const { request } of runs) await measure(request, WARM_UP_SECONDS, folder);
  for (let done = 0; done < rounds; done++) {
    for (const { request, results } of runs) {
      results.push(await measure(request, seconds, folder));
      await afterEach();
    }
  }
  const first = runs[0].results;
  const row = (results) => ({
    'requests/s': round(median(results.map(({ rate }) => rate))),
    'p99 ms': round(median(results.map(({ p99 }) => p99)), 1),
    'rate, first to this': round(median(results.map(({ rate }, at) => first[at].rate / rate)), 2),
    'p99, first to this': round(median(results.map(({ p99 }, at) => first[at].p99 / p99)), 2),
  });
  return Object.fromEntries(runs.map(({ name, results }) => [name, row(results)]));
}

await inScratchFolder(async (folder) => {
  const servers = new Map();
  const costs = {};
  const atStart = new Map();
  async function server(name, ...args) {
    if (!servers.has(name)) {
      const started = await (GRANTORS[name]
        ? startGrantor(folder, name, GRANTORS[name])
        : startOther(folder, name, ...args));
      servers.set(name, started);
      const idle = round(await started.residentMb());
      atStart.set(name, { readySeconds: started.readySeconds, idle });
      costs[name] = { 'ready s': round(started.readySeconds, 1), 'idle MB': idle, 'highest MB': idle };
    }
    return servers.get(name);
  }
  async function noteMemory() {
    for (const [name, { peakMb }] of servers) {
      costs[name]['highest MB'] = Math.max(costs[name]['highest MB'], round(await peakMb()));
    }
  }

  console.log(`Node ${process.version}, ${availableParallelism()} cores, medians of ${rounds} x ${seconds} s`);
  try {
    for (const work of chosen) {
      console.log(`\n${work}`);
      console.table(await compare(await WORKS[work](server), folder, noteMemory));
    }
    console.log('\nstart and resident memory, without Postgres');
    console.table(costs);
    const [many, few] = [atStart.get('many-stored'), atStart.get('ten-stored')];
    if (many && few) {
      const ratio = (key) => round(many[key] / few[key], 2);
      console.log(`100,000 stored clients to ten: ready ${ratio('readySeconds')}, idle memory ${ratio('idle')}`);
    }
  } finally {
    await Promise.all([...servers.values()].map(({ stop }) => stop()));
  }
});
