import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { setPassword } from '../../src/core/users/set-password.ts';
import { findUserByName } from '../../src/core/users/user.ts';
import { parseConfig } from '../../src/server/config.ts';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';

// A stand-in for an operator's own API, at two paths.
let asked;
let answers;
const old = createServer(async (req, res) => {
  asked.push({ path: req.url, authorization: req.headers.authorization, ...(await json(req)) });
  const [status, body, headers] = answers[req.url] ?? [401];
  if (status) res.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
}).listen(0, '127.0.0.1');
await once(old, 'listening');
afterAll(() => old.close().closeAllConnections());
beforeEach(() => {
  [asked, answers] = [[], {}];
});

const at = (id) => ({ id, type: 'http', url: `http://127.0.0.1:${old.address().port}/${id}`, token: 'shared' });
const server = useServer({ upstreams: [at('first'), { ...at('second'), migrate: true, roles: { w: 'staff' } }] });
const grant = (username, password = 'old') => server.password({ username }, { password });
const paths = () => asked.splice(0).map(({ path }) => path);

test("a local user's password is sent nowhere, even a wrong one", async () => {
  const user = await server.addUser();
  expect([(await grant(user.email)).status, (await grant(user.username, PASSWORD)).status]).toEqual([400, 200]);
  expect(asked).toEqual([]);
});

test('a known user is checked by their own upstream alone', async () => {
  answers['/first'] = [200, { id: 7, name: 'Kim' }];
  expect((await grant('kim')).status).toBe(200);
  expect(asked.splice(0)).toEqual([
    { path: '/first', authorization: 'Bearer shared', username: 'kim', password: 'old' },
  ]);
  answers = { '/second': [200, { id: 7 }] };
  expect(await server.reasonOf(await grant('kim'))).toBe('wrong_password');
  expect(paths()).toEqual(['/first']);
});

test('a migrated user is local, and the old password does not outlive a new one', async () => {
  answers['/second'] = [200, { sub: 'm', username: 'mo', email: 'mo@example.com', roles: ['w'] }];
  const { sub, roles } = decodeJwt((await grant('mo')).body.access_token);
  expect([roles, paths()]).toEqual([['staff'], ['/first', '/second']]);
  expect(await findUserByName(server.db, 'mo@example.com')).toMatchObject({ id: sub, upstream: null });
  expect([(await grant('mo')).status, paths()]).toEqual([200, []]);
  await setPassword(server.db, server.hasher, server.config, sub, PASSWORD);
  expect((await grant('an alias of mo')).status).toBe(400);
});

test("migration takes neither a local user's name nor their address", async () => {
  const local = await server.addUser();
  answers['/second'] = [200, { id: 'twin', username: local.username, email: local.email }];
  const { sub } = decodeJwt((await grant('twin')).body.access_token);
  expect(await findUserByName(server.db, 'twin')).toMatchObject({ id: sub, email: null });
  expect(sub).not.toBe(local.id);
});

test('anything but a clear answer is an outage, which costs no allowance and asks no later upstream', async () => {
  const odd = [[500], [204], [307, '', { Location: '/second' }], [200, 'OK'], [200, { ok: false }]];
  for (const answer of [...odd, ...odd, [200, { id: 1, name: 'x'.repeat(2 ** 20) }]]) {
    answers['/first'] = answer;
    expect([(await grant('pat')).status, paths()]).toEqual([503, ['/first']]);
  }
  const agent = server.agent();
  const page = await agent.submit(await agent.open(server.url('/account')), { username: 'pat', password: 'old' });
  expect([page.status, page.text]).toEqual([503, expect.stringContaining('first cannot be reached')]);
});

test('a silent upstream is given up on, and local users sign in meanwhile', async () => {
  answers['/first'] = [];
  const waiting = grant('slow');
  expect((await server.password(await server.addUser())).status).toBe(200);
  expect(await server.reasonOf(await waiting)).toContain('no answer in 5 s');
}, 20_000);

test('a sign-in from before a migration goes on after it', async () => {
  answers = { '/second': [200, { id: 'early', username: 'early' }] };
  await server.server.reload(await parseConfig({ ...server.input, upstreams: [at('second')] }));
  const { refresh_token } = (await grant('early')).body;
  await server.server.reload(server.config);
  await grant('early');
  expect(await findUserByName(server.db, 'early')).toMatchObject({ upstream: null });
  expect((await server.refresh(refresh_token)).status).toBe(200);
});
