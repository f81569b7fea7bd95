import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { searchUsers } from '../../src/core/users/search.ts';
import { useServer } from '../support/server.js';

const server = useServer();
const names = async (search) => (await searchUsers(server.db, { limit: 50, ...search })).users.map((u) => u.username);

beforeAll(async () => {
  // The trigger would claim the names a row at a time.
  const fill = `
    ALTER TABLE users DISABLE TRIGGER claim_sign_in_names;
    WITH made AS (
      INSERT INTO users (id, username, username_key, email, email_key, disabled, created_at, updated_at)
      SELECT 'id' || n, 'bulk' || n, 'bulk' || n, 'm' || n || '@x.test', 'm' || n || '@x.test', n % 5000 = 0, now(), now()
      FROM generate_series(1, 100000) n RETURNING id, username_key, email_key)
    INSERT INTO sign_in_names SELECT unnest(ARRAY[username_key, email_key]), id FROM made;
    ALTER TABLE users ENABLE TRIGGER claim_sign_in_names;
    INSERT INTO user_roles SELECT 'id' || n, 'staff' FROM generate_series(1, 100000, 5) n;
    INSERT INTO user_roles VALUES ('id77', 'editor'), ('id99999', 'viewer');
    ANALYZE`;
  await server.db.transaction((tx) => tx.query(fill), { timeoutMs: 120_000 });
  for (const [username, email] of [
    ['Straße', 'zed@example.com'],
    ['a_b', 'a_b@example.com'],
    ['axb', null],
    ['a%', null],
    ['id7-fan', null],
  ]) {
    await server.addUser({ username, email });
  }
  for (const [username, attributes] of Object.entries({
    p1: { name: 'Noor Haddad' },
    p2: { given_name: 'JOSÉ', family_name: "O'Brien-Müller" },
    p3: { name: 'Łukasz ØDEGÅRD Weiß' },
    p4: { name: 'Ольга ΠΑΠΑΔΌΠΟΥΛΟΣ' },
    p5: { name: '山田太郎', nickname: `@x.test ${'y'.repeat(5000)}` },
    haddad: { family_name: 'Haddad' },
  })) {
    await server.addUser({ username, email: `${username}@People.example`, attributes });
  }
}, 120_000);

test.each([
  [{ query: 'STRASS' }, ['Straße']],
  [{ query: 'ZED@' }, ['Straße']],
  [{ query: 'a_' }, ['a_b']],
  [{ query: 'a%' }, ['a%']],
  [{ query: '%' }, []],
  [{ query: '\\' }, []],
  [{ query: 'a\0' }, []],
  [{ query: 'id7' }, ['bulk7', 'id7-fan']],
  [{ query: 'Noor Haddad' }, ['p1']],
  [{ query: 'hadd, no' }, ['p1']],
  [{ query: 'haddad' }, ['haddad', 'p1']],
  [{ query: 'jose muller' }, ['p2']],
  [{ query: 'O’Brien' }, ['p2']],
  [{ query: 'obrien' }, ['p2']],
  [{ query: 'lukasz odegard weiss' }, ['p3']],
  [{ query: 'ОЛЬГА παπαδοπουλος' }, ['p4']],
  [{ query: '太郎' }, ['p5']],
  [{ query: '@EXAMPLE.com' }, ['a_b', 'Straße']],
  [{ query: 'example.com' }, ['a_b', 'Straße']],
  [{ query: '@example.co' }, []],
  [{ query: '@x.test', role: 'viewer' }, ['bulk77', 'bulk99999']],
  [{ query: "noor' | !x:* \\" }, []],
  [{ role: 'viewer' }, ['bulk77', 'bulk99999']],
  [{ query: 'bulk1', disabled: true }, ['bulk10000', 'bulk100000', 'bulk15000']],
])('%j finds %j', async (search, expected) => {
  expect(await names(search)).toEqual(expected);
});

test.each(['a', 'id7', 'm1234', 'haddad', 'people.example'])(
  'pages of one give each match of %s once',
  async (query) => {
    const seen = [];
    let cursor;
    do {
      const page = await searchUsers(server.db, { query, limit: 1, cursor });
      seen.push(...page.users.map((user) => user.username));
      cursor = page.next;
    } while (cursor);
    expect(seen.length).toBeGreaterThan(1);
    expect(seen).toEqual(await names({ query }));
  },
);

test('any text can be searched for', async () => {
  const text = fc.oneof(
    fc.string(),
    fc.string({ unit: 'binary' }),
    fc.string().map((rest) => `@${rest}`),
  );
  await fc.assert(
    fc.asyncProperty(text, async (query) => Array.isArray(await names({ query, limit: 1 }))),
    { seed: 24, numRuns: 60 },
  );
});

test.each(['!', 'AAAA', 'PgA', 'Pv8'])('the cursor %s is refused', async (cursor) => {
  await expect(names({ cursor })).rejects.toThrow('cursor');
});

const nodesOf = (plan) => [plan, ...(plan.Plans ?? []).flatMap(nodesOf)];
const rowsRead = (node) => (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'];

test.each([
  {},
  { query: 'b' },
  { query: 'BULK777' },
  { query: 'm5' },
  { query: 'id500' },
  { query: 'nobody' },
  { query: 'noor haddad' },
  { query: '@people.example' },
  { query: '@x.test' },
  { disabled: true },
  { disabled: false },
  { role: 'viewer' },
  { role: 'staff' },
])('among 100,000 users, %j reads few rows, by index, on early and late pages', async (search) => {
  const nodes = [];
  const explaining = {
    async query(sql, params) {
      const [row] = await server.db.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${sql}`, params);
      nodes.push(...nodesOf(row['QUERY PLAN'][0].Plan));
      return server.db.query(sql, params);
    },
  };
  const late = (await searchUsers(server.db, { query: 'bulk9', limit: 1 })).next;
  const { next } = await searchUsers(explaining, { ...search, limit: 10 });
  for (const cursor of [next, late]) await searchUsers(explaining, { ...search, limit: 10, cursor });

  const scans = nodes.filter((node) => ['users', 'sign_in_names', 'user_roles'].includes(node['Relation Name']));
  expect(scans.length).toBeGreaterThan(2);
  expect(scans.map((node) => node['Node Type'])).not.toContain('Seq Scan');
  expect(Math.max(...scans.map(rowsRead))).toBeLessThan(2000);
});
