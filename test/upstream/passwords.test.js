import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { findUserByName } from '../../src/core/users/user.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';

// A stand-in for two case-sensitive systems, where every account's password is "old".
let asked;
let accounts;
let down;
const old = createServer(async (req, res) => {
  const { username, password } = await json(req);
  const account = `${req.url}/${username}`;
  asked.push(account);
  if (req.url === down) res.writeHead(500).end();
  else if (password === 'old' && accounts[account]) res.end(JSON.stringify(accounts[account]));
  else res.writeHead(401).end();
}).listen(0, '127.0.0.1');
await once(old, 'listening');
afterAll(() => old.close().closeAllConnections());

const at = (id) => ({ id, type: 'http', url: `http://127.0.0.1:${old.address().port}/${id}`, token: 'shared' });
const server = useServer({ upstreams: [at('first'), { ...at('second'), migrate: true }] });
beforeEach(() => {
  [asked, accounts, down] = [[], {}, undefined];
});
const grant = async (username, password = 'old') => (await server.password({ username }, { password })).status;
async function fail(name, times, status = 400) {
  for (let guess = 0; guess < times; guess++) expect(await grant(name, 'wrong')).toBe(status);
}

test('no local sign-in refills the allowance of the linking form', async () => {
  const agent = server.agent();
  const form = await agent.submit(await agent.authorize(server.url('/account/links'), await server.addUser()));
  const guess = async () => (await agent.submit(form, { username: 'eve', password: 'wrong' })).status;
  for (let count = 0; count < 9; count++) await guess();
  for (const username of ['link first eve', 'first:eve', 'eve']) {
    // As an older build could store it.
    const { id } = await server.addUser();
    await server.db.query('UPDATE users SET username = $2, username_key = $2 WHERE id = $1', [id, username]);
    expect(await grant(username, PASSWORD)).toBe(200);
  }
  await guess();
  expect([await guess(), asked]).toEqual([429, Array(10).fill('/first/eve')]);
});

test('a refusal counts although a later upstream is down', async () => {
  down = '/second';
  await fail('pat', 10, 503);
  expect(await grant('pat')).toBe(429);
});

test('a sign-in as Alice leaves the failures of alice', async () => {
  accounts = { '/first/alice': { id: 1 }, '/first/Alice': { id: 2 } };
  expect(await grant('alice')).toBe(200);
  await fail('alice', 9);
  expect([await grant('Alice'), await grant('Alice')]).toEqual([200, 200]);
  await fail('alice', 1);
  expect(await grant('alice')).toBe(429);
});

test.each([
  ['bob@x.com', { username: 'bob' }, { username: 'bob', email: 'bob@x.com', emailVerified: false }],
  ['cy@x.com', { username: 'cy', email: 'cy@y.com' }, { username: 'cy@x.com', email: 'cy@y.com' }],
  ['deedee', { username: 'dee' }, { username: 'deedee', email: null }],
])('%s signs in locally after migration', async (typed, answer, user) => {
  accounts[`/second/${typed}`] = { id: typed, ...answer };
  expect([await grant(typed), await grant(typed), asked.length]).toEqual([200, 200, 2]);
  expect(await findUserByName(server.db, typed)).toMatchObject({ ...user, upstream: null });
});

test('a prefixed name goes to its upstream alone, and neither namesake refills the other', async () => {
  await server.addUser({ username: 'sam' });
  accounts['/first/sam'] = { id: 'sam' };
  expect([await grant('first:sam'), await grant('first:sam'), await grant('sam')]).toEqual([200, 200, 400]);
  expect(asked).toEqual(['/first/sam', '/first/sam']);
  await fail('first:sam', 8);
  expect(await grant('sam', PASSWORD)).toBe(200);
  await fail('first:sam', 2);
  expect(await grant('first:sam')).toBe(429);

  await server.addUser({ username: 'tom' });
  accounts['/first/tom'] = { id: 'tom' };
  await fail('tom', 9);
  expect(await grant('first:tom')).toBe(200);
  await fail('tom', 1);
  expect(await grant('tom', PASSWORD)).toBe(429);
});

test("a name at an upstream's domain goes to it alone, and no other upstream's user takes one", async () => {
  await server.restart({ upstreams: [at('first'), { ...at('second'), domains: ['two.example'] }] });
  onTestFinished(() => server.restart({ upstreams: [at('first'), { ...at('second'), migrate: true }] }));
  accounts = { '/first/sly': { id: 'sly', username: 'zoe@two.example' }, '/second/zoe@two.example': { id: 'zoe' } };
  expect([await grant('sly'), await grant('zoe@two.example'), await grant('x@TWO.example')]).toEqual([200, 200, 400]);
  expect(asked).toEqual(['/first/sly', '/second/zoe@two.example', '/second/x@TWO.example']);
  expect((await findUserByName(server.db, 'zoe@two.example')).upstream).toBe('second');
});

test("someone whose name is a user's id goes on signing in upstream, and does not migrate", async () => {
  const { id } = await server.addUser();
  accounts[`/second/${id}`] = { id: 'namesake' };
  expect([await grant(id), await grant(id)]).toEqual([200, 200]);
  expect(await findUserByName(server.db, id)).toBeUndefined();
  expect((await findUserByName(server.db, `second:${id}`)).upstream).toBe('second');
});

test('a prefix buys no more guesses', async () => {
  await fail('uma', 5);
  await fail('FIRST: Uma', 5);
  expect([await grant('uma'), await grant('first:uma')]).toEqual([429, 429]);
});
