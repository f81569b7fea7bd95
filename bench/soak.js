// npm run soak -- [--minutes N]
// A steady mix of requests, with lifetimes short enough for rows to expire. It fails if memory or a table keeps growing.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { inScratchFolder } from '../scripts/trial.js';
import { SCOPE, USER } from './fixture.js';
import { authorizeUrl, codeFlow, newBrowser } from './flows.js';
import { withDatabase } from './population.js';
import { startGrantor } from './start.js';
import { ask, post } from './wrk.js';

const SETTINGS = {
  tokens: { access_ttl: '30s', refresh_idle: '1m' },
  sessions: { idle: '1m' },
  keys: { rotate_every: '30s', retain: '1m' },
  audit: { retain: '1m' },
};
/** Their rows have a fixed life that is longer than a soak. So they grow, and are only held to having no expired row. */
const LONG_LIVED = ['refusals', 'refusal_counts', 'short_lived'];
const TOLERANCE = { memory: 1.05, rows: 1.15, slackRows: 20 };

const minutes = Number(parseArgs({ options: { minutes: { type: 'string', default: '20' } } }).values.minutes);
if (!(minutes >= 8)) throw new Error('--minutes takes 8 or more, as the first rows need some minutes to expire.');

/** How often in a second to do what. */
function loadOn(server) {
  const token = (form) => ask({ url: `${server.url}/token`, form: { scope: SCOPE, ...form } });
  const introspect = ({ access_token }) => ask({ url: `${server.url}/introspect`, form: { token: access_token } });
  const answered = async (status, path, form) => {
    const response = await post({ url: server.url + path, form });
    const text = await response.text();
    if (response.status !== status) throw new Error(`${path} answered ${response.status} ${text}`);
  };
  async function use(first) {
    let tokens = first;
    for (let round = 0; round < 5; round++) {
      tokens = await token({ grant_type: 'refresh_token', refresh_token: tokens.refresh_token });
      for (let call = 0; call < 5; call++) await introspect(tokens);
    }
    await answered(200, '/revoke', { token: tokens.access_token });
  }
  return [
    [40, async () => introspect(await token({ grant_type: 'client_credentials' }))],
    [1, async () => use(await token({ grant_type: 'password', username: USER.name, password: USER.password }))],
    [1, async () => use(await codeFlow(server, newBrowser()))],
    [1, () => newBrowser().open(authorizeUrl(server))],
    [5, () => answered(400, '/token', { grant_type: 'refresh_token', refresh_token: randomUUID() })],
  ];
}

async function countRows(db) {
  const tables = await db.query(
    `SELECT table_name AS name, bool_or(column_name = 'expires_at') AS expires FROM information_schema.columns
     WHERE table_schema = current_schema() GROUP BY 1 ORDER BY 1`,
  );
  const counts = {};
  for (const { name, expires } of tables) {
    const overdue = expires ? "count(*) FILTER (WHERE expires_at < now() - interval '30 s')" : '0';
    const [row] = await db.query(`SELECT count(*)::integer AS rows, ${overdue}::integer AS overdue FROM ${name}`);
    if (row.overdue > 0) throw new Error(`${row.overdue} expired rows of ${name} were not swept.`);
    counts[name] = row.rows;
  }
  return counts;
}

/** The mean of each figure in each quarter. The first quarter is for filling up, so the last is set against the second. */
function judge(samples) {
  const quarter = Math.floor(samples.length / 4);
  const mean = (name, at) =>
    samples.slice(at * quarter, (at + 1) * quarter).reduce((sum, one) => sum + one[name], 0) / quarter;
  const names = Object.keys(samples[0]).filter((name) => mean(name, 3) > 0);
  console.table(Object.fromEntries(names.map((name) => [name, [0, 1, 2, 3].map((at) => Math.round(mean(name, at)))])));
  const allowed = (name) =>
    name === 'resident MB' ? mean(name, 1) * TOLERANCE.memory : mean(name, 1) * TOLERANCE.rows + TOLERANCE.slackRows;
  const growing = names.filter((name) => !LONG_LIVED.includes(name) && mean(name, 3) > allowed(name));
  if (growing.length > 0) throw new Error(`Still growing: ${growing.join(', ')}.`);
}

await inScratchFolder(async (folder) => {
  const server = await startGrantor(folder, 'grantor', { settings: SETTINGS });
  const failures = [];
  const timers = loadOn(server).map(([rate, work]) =>
    setInterval(() => work().catch((error) => failures.push(error)), 1000 / rate),
  );
  try {
    const samples = [];
    await withDatabase(server, async (db) => {
      while (samples.length < minutes * 6 && failures.length === 0) {
        await sleep(10_000);
        samples.push({ 'resident MB': await server.residentMb(), ...(await countRows(db)) });
      }
    });
    if (failures.length > 0) throw failures[0];
    judge(samples);
    console.log(`Flat for ${minutes} minutes, and no request failed.`);
  } finally {
    for (const timer of timers) clearInterval(timer);
    await server.stop();
  }
});
