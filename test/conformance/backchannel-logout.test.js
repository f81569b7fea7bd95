import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { deleteUser, disableUser, signOutUser } from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { parseConfig } from '../../src/server/config.ts';
import { sweepExpired } from '../../src/server/jobs.ts';
import { Server } from '../../src/server/server.ts';
import { signedIn } from '../login/pages.js';
import { CALLBACK, confidential, PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { travel, useServer } from '../support/server.js';

/** One listener stands for all the apps, each at its own path. `answers` overrides how one of them replies. */
let received = [];
let answers = {};
const apps = createServer(async (req, res) => {
  const [app, token] = [req.url.slice(1), new URLSearchParams(await text(req)).get('logout_token')];
  received.push({ app, token, type: req.headers['content-type'], ...(token && decodeJwt(token)) });
  (answers[app] ?? (() => res.end()))(res);
}).listen(0, '127.0.0.1');
await once(apps, 'listening');
afterAll(() => apps.close().closeAllConnections());

const app = (id) =>
  confidential(id, {
    redirect_uris: [CALLBACK],
    grant_types: ['authorization_code', 'password', 'refresh_token'],
    backchannel_logout_uri: `http://127.0.0.1:${apps.address().port}/${id}`,
  });
const server = useServer({ apis: [], clients: ['web', 'wiki', 'shop'].map(app) });
afterEach(async () => {
  await server.db.query('DELETE FROM logout_notices');
  [received, answers] = [[], {}];
});

const until = (condition) => vi.waitUntil(condition, { interval: 10, timeout: 15_000 });
const sidOf = ({ id_token }) => decodeJwt(id_token).sid;
const queued = () => server.db.query('SELECT client_id FROM logout_notices');
const warning = (user, attempt) =>
  until(() => server.log.find((line) => line.sub === user.id && line.attempt === attempt && line.reason));

/** Who was told of which session, once nothing is left to send. */
async function told() {
  await until(async () => (await queued()).length === 0);
  return received.map(({ app, sid }) => `${app} ${sid}`).sort();
}

test("a sign-out sends a signed logout token with the ID token's sub and sid, which a refresh keeps", async () => {
  const { user, agent, tokens } = await signedIn(server);
  const sid = sidOf(tokens);
  expect([sid, sidOf((await server.refresh(tokens.refresh_token)).body)]).toEqual([expect.any(String), sid]);
  await agent.signOut();
  expect(await told()).toEqual([`web ${sid}`]);

  const [{ token, type }] = received;
  const keys = createLocalJWKSet((await server.request('/jwks')).body);
  const { payload } = await jwtVerify(token, keys, { algorithms: ['RS256'], typ: 'logout+jwt', maxTokenAge: 60 });
  expect(type).toBe('application/x-www-form-urlencoded');
  expect(payload).toEqual({
    iss: server.issuer,
    aud: 'web',
    sub: user.id,
    sid,
    iat: expect.any(Number),
    exp: expect.any(Number),
    jti: expect.any(String),
    events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
  });
});

test.each([
  ['a sign-out', (agent) => agent.signOut()],
  ['a change of user', async (agent) => server.code(await server.addUser(), { prompt: 'login' }, agent)],
])('%s tells each app of that session once, even one whose grant is gone, and no other', async (_name, end) => {
  const { user, agent, tokens } = await signedIn(server);
  await server.codeFlow(user, { scope: 'openid offline_access', prompt: 'login' }, agent);
  const wiki = await server.codeFlow(user, { client_id: 'wiki' }, agent);
  await server.postAs('wiki', '/revoke', { token: wiki.refresh_token });
  await server.codeFlow(user, { client_id: 'shop' });
  await end(agent);
  expect(await told()).toEqual([`web ${sidOf(tokens)}`, `wiki ${sidOf(wiki)}`]);
});

test.each([
  ['disabling', disableUser],
  ['deleting', deleteUser],
  ['signing out', signOutUser],
  ['a new password for', (db, id) => setPassword(db, server.hasher, server.config, id, `new ${PASSWORD}`)],
])('%s a user tells the apps of their sessions, and those with only a grant', async (_name, end) => {
  const {
    user,
    agent,
    tokens: offline,
  } = await signedIn(server, { client_id: 'wiki', scope: 'openid offline_access' });
  await agent.signOut();
  await told();
  received = [];
  const web = await server.codeFlow(user);
  await server.password(user, {}, 'shop');
  await end(server.db, user.id);
  expect(await told()).toEqual(['shop undefined', `web ${sidOf(web)}`, `wiki ${sidOf(offline)}`]);
  expect(received.map(({ sub }) => sub)).toEqual(Array(3).fill(user.id));
});

describe('delivery', () => {
  /** A user with this many sessions, each signed in to `web`. */
  async function withSessions(count) {
    const user = await server.addUser();
    await server.db.query(
      `INSERT INTO sessions (uid, cookie_hash, user_id, user_epoch, payload, idle_seconds, expires_at, ends_at, client_ids)
       SELECT $1::text || n, convert_to($1::text || n, 'utf8'), $1, 0, '{}', 60, $2, $2, '{web}' FROM generate_series(1, $3) n`,
      [user.id, new Date(Date.now() + 60_000), count],
    );
    return user;
  }

  test('of what was ended while no server ran is shared by replicas, and each notice goes once', async () => {
    const user = await withSessions(60);
    await server.server.stop();
    await disableUser(server.db, user.id);
    const config = await parseConfig({ ...server.input, listen: `127.0.0.1:${await freePort()}`, log_level: 'error' });
    const replica = new Server(config);
    onTestFinished(() => replica.stop());
    await Promise.all([server.restart(), replica.start()]);
    const all = await told();
    expect([all.length, new Set(all).size]).toEqual([60, 60]);
  });

  test('to an app that hangs delays neither a sign-out nor other apps, and outlasts a restart', async () => {
    const { user, agent } = await signedIn(server);
    await server.codeFlow(user, { client_id: 'wiki' }, agent);
    answers.web = () => {};
    const busy = await withSessions(20);
    await signOutUser(server.db, busy.id);
    await until(() => received.length === 8);
    expect((await agent.signOut()).text).toContain('You are signed out');
    await until(() => received.some(({ app }) => app === 'wiki'));
    expect(received).toHaveLength(9);

    await server.server.stop();
    expect((await warning(busy, 1)).reason).toMatch(/the server is stopping/);
    [received, answers] = [[], {}];
    await server.restart();
    travel(2, 'seconds');
    expect((await told()).filter((one) => one.startsWith('web'))).toHaveLength(21);
  });

  test('is tried again with a growing pause and a fresh token, follows no redirect, and is given up', async () => {
    const { user, agent } = await signedIn(server);
    answers.web = (res) => res.writeHead(307, { location: '/wiki' }).end();
    travel(0, 'seconds');
    await agent.signOut();
    const pause = ({ retry_at }) => Date.parse(retry_at) - Date.now();
    expect(pause(await warning(user, 1))).toBe(1000);
    answers.web = (res) => res.destroy();
    travel(1, 'seconds');
    expect(pause(await warning(user, 2))).toBe(2000);
    answers.web = (res) => res.writeHead(503).end();
    travel(3598, 'seconds');
    expect(await warning(user, 3)).toMatchObject({ msg: expect.stringContaining('never'), reason: 'it answered 503' });
    expect([await queued(), received.map(({ app }) => app)]).toEqual([[], ['web', 'web', 'web']]);
    expect(new Set(received.map(({ jti }) => jti)).size).toBe(3);
    expect(JSON.stringify(server.log)).not.toContain(received[0].token);
  });

  test('is not repeated to an app that refuses the token', async () => {
    const { user, agent } = await signedIn(server);
    answers.web = (res) => res.writeHead(400).end();
    await agent.signOut();
    expect([(await warning(user, 1)).reason, await queued()]).toEqual(['it answered 400', []]);
  });
});

test.each(['/backchannel', 'ftp://app.example.com/', 'https://a:b@app.example.com/', 'https://app.example.com/#x'])(
  'the config refuses %s',
  async (backchannel_logout_uri) => {
    const clients = [{ ...app('web'), backchannel_logout_uri }];
    await expect(parseConfig({ ...server.input, clients })).rejects.toThrow(/backchannel_logout_uri/);
  },
);

test('disabling a user tells an app whose session here ended long ago', async () => {
  const { user } = await signedIn(server);
  travel(60, 'days');
  await sweepExpired(server.db);
  await disableUser(server.db, user.id);
  expect(await told()).toEqual(['web undefined']);
});
