import { mkdir, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { usageOf } from '../../src/core/clients/usage/index.ts';
import { UsageRecorder } from '../../src/core/clients/usage/recorder.ts';
import { reseal } from '../../src/core/keys/reseal.ts';
import { TOKEN_EXCHANGE } from '../../src/platform/config/built-ins.ts';
import { hashSecret } from '../../src/platform/config/secrets.ts';
import { Database } from '../../src/platform/store/database.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { parseConfig } from '../../src/server/config.ts';
import { differences, masked } from '../../src/tools/plan/differences.ts';
import { plan } from '../../src/tools/plan/plan.ts';
import { grantor } from '../support/cli.js';
import { APP, BILLING, CALLBACK, NOTES, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { travel, useServer } from '../support/server.js';

const usageUnder = (config) => usageOf(server.db, config, [...config.clients.values()]);
const SECRETS = ['an-unused-secret', secretOf('job'), 'raw+secret%'];
const NEW_KEY = 'another master key of 32 characters or more';
const CDN = 'https://cdn.example.com';
const set = (id, keys) => (input) => ({
  clients: input.clients.map((client) => (client.client_id === id ? { ...client, ...keys } : client)),
});
const drop = (id) => (input) => ({ clients: input.clients.filter((client) => client.client_id !== id) });
const server = useServer((_origin, base) => set('job', { client_secret: SECRETS })(base));
const proposed = (change) => ({ ...server.input, ...change(server.input) });
const planOf = async (change) => plan(server.config, await parseConfig(proposed(change)));

beforeAll(async () => {
  const user = await server.addUser();
  const { body } = await server.clientCredentials({ scope: 'notes:read made-up' });
  await server.post('/token', { grant_type: 'client_credentials' }, { authorization: basic('job', SECRETS[2]) });
  await server.introspect(body.access_token);
  const agent = server.agent();
  await server.codeFlow(user, {}, agent);
  await agent.open(server.url('/logout', { client_id: 'web', post_logout_redirect_uri: `${APP}/bye` }));
  await server.redeem(await server.code(user, { client_id: 'spa' }, agent), {}, 'spa');
  await server.code(user, { client_id: 'mobile', redirect_uri: 'http://127.0.0.1:4567/cb' }, agent);
  const { refresh_token } = await server.codeFlow(user, { client_id: 'spa' }, agent);
  await server.postAs('spa', '/token', { grant_type: 'refresh_token', refresh_token }, { origin: CDN });
  const pushed = await server.postAs(
    'partner',
    '/par',
    Object.fromEntries(new URL(server.authorizeUrl({ client_id: 'partner' })).searchParams),
  );
  await server
    .agent()
    .authorize(server.url('/authorize', { client_id: 'partner', request_uri: pushed.body.request_uri }), user);

  // None of these is a use.
  await server.post('/token', { grant_type: 'client_credentials' }, { authorization: basic('billing-api', 'wrong') });
  await server.clientCredentials({}, 'nobody');
  await server.agent().open(server.authorizeUrl({ client_id: 'intranet' }));
  await server.agent().open(server.url('/logout', { client_id: 'intranet', post_logout_redirect_uri: `${APP}/bye` }));
  await server.postAs('old-app', '/revoke', { token: 'junk' });
  await server.password(user, { password: 'wrong' }, 'old-app');
  await server.restart();
});

test('only what succeeded is recorded, as the file has it, and a stop writes it', async () => {
  const usage = await usageUnder(server.config);
  const rows = await server.db.query('SELECT DISTINCT client_id FROM client_usage ORDER BY 1');
  expect(rows.map((row) => row.client_id)).toEqual(['job', 'mobile', 'notes-api', 'partner', 'spa', 'web']);
  expect(usage.get('job').secrets).toEqual([null, expect.any(Date), expect.any(Date)]);
  expect(Object.keys(usage.get('job').scopes)).toEqual(['notes:read']);
  expect(Object.keys(usage.get('mobile').redirect_uris)).toEqual(['http://127.0.0.1/cb']);
});

test.each([
  [drop('job'), /^removes the client `job`, which got a token 4 minutes ago$/],
  [set('job', { client_secret: SECRETS.slice(0, 2) }), /secret number 3/],
  [set('job', { apis: [BILLING] }), /API `https:\/\/notes/],
  [set('job', { scope: 'billing:read' }), /scope `notes:read`/],
  [set('job', { dpop_bound_access_tokens: true }), /requires DPoP/],
  [set('web', { redirect_uris: [`${CALLBACK}/`] }), /redirect URI/],
  [set('web', { post_logout_redirect_uris: [] }), /post-logout URI/],
  [set('web', { require_pushed_authorization_requests: true }), /requires pushed/],
  [set('spa', { grant_types: ['authorization_code'] }), /grant type `refresh_token`/],
  [set('spa', { allowed_origins: [] }), /origin `https:\/\/cdn/],
  [set('spa', { client_secret: 'now-it-has-one' }), /turns confidential/],
  [({ apis }) => ({ apis: apis.map((api) => ({ ...api, served_by: [] })) }), /`notes-api` the place in served_by/],
  [() => ({ issuer: 'https://id.example.com' }), /changes the issuer/],
  [() => ({ master_key: NEW_KEY }), /drops a master key that still seals/],
])('a change breaks something in use: %#', async (change, message) => {
  travel(4, 'minutes');
  const { ok, effects } = await planOf(change);
  expect([ok, effects[0].message]).toEqual([false, expect.stringMatching(message)]);
});

test.each([
  drop('intranet'),
  set('job', { client_secret: SECRETS.slice(1).reverse() }),
  set('job', { apis: [NOTES] }),
  set('web', { grant_types: ['authorization_code', 'refresh_token'] }),
  set('partner', { require_pushed_authorization_requests: true }),
  set('mobile', { redirect_uris: ['http://127.0.0.1:99/cb'] }),
  ({ master_key }) => ({ master_key: [NEW_KEY, master_key] }),
])('a change breaks nothing in use: %#', async (change) => {
  const result = await planOf(change);
  expect(result.effects.filter((effect) => effect.breaks)).toEqual([]);
  expect(result.differences).not.toEqual([]);
});

test('use counts for 30 days', async () => {
  travel(29, 'days');
  expect((await planOf(drop('job'))).ok).toBe(false);
  travel(2, 'days');
  expect(await planOf(drop('job'))).toMatchObject({
    ok: true,
    effects: [{ message: expect.stringContaining('31 days ago') }],
  });
});

test('changed secrets are listed and masked, in keys of the future too', async () => {
  const keys = { master_key: NEW_KEY, database_url: 'postgres://u:hunter2@db/x?password=hunter2' };
  const config = await parseConfig({ ...proposed(set('web', { client_secret: 'hunter2' })), ...keys });
  const found = differences(server.config, { ...config, tls: { key: 'hunter2' }, later: { bind_password: 'hunter2' } });
  expect(JSON.stringify(found)).not.toMatch(/hunter2|master key|Buffer/);
  expect(Object.fromEntries(found.map((one) => [one.path, one.needs_restart]))).toEqual({
    'clients[web].client_secret': false,
    master_key: false,
    later: false,
    database_url: true,
    tls: true,
  });
});

test("no part of a URL's password shows, however it is escaped", () => {
  const password = fc.string({ unit: fc.constantFrom(...'Z@/?#:%&') });
  const hidden = (text) =>
    [`redis://u:${text}@host/0`, `postgres://u@host/db?password=${text}`].every(
      (url) => !masked(url, ['redis_url']).includes('Z'),
    );
  fc.assert(fc.property(password, hidden), { seed: 1 });
});

test("use waits out an outage, and a secret's record holds no hash and outlives the master key", async () => {
  const [old, recorder, down] = [server.input.master_key, new UsageRecorder(), new Database(server.input.database_url)];
  const hash = hashSecret(secretOf('billing-api'));
  await down.close();
  recorder.noteSecret('billing-api', hash);
  await expect(recorder.flush(down, new Sealer([old]))).rejects.toThrow();
  await recorder.flush(server.db, new Sealer([old]));
  expect(JSON.stringify(await server.db.query('SELECT value FROM client_usage'))).not.toContain(hash.toString('hex'));
  await reseal({ db: server.db, sealer: new Sealer([NEW_KEY, old]) });
  onTestFinished(() => reseal({ db: server.db, sealer: new Sealer([old, NEW_KEY]) }));
  const usage = await usageUnder({ ...server.config, master_key: [NEW_KEY] });
  expect(usage.get('billing-api').secrets).toEqual([expect.any(Date)]);
  expect(usage.get('job').secrets[0]).toBeNull();
});

test('the commands print it, exit by it, and write nothing', async () => {
  const cwd = await mkdtemp(join(tmpdir(), 'grantor-plan-'));
  onTestFinished(() => rm(cwd, { recursive: true }));
  await mkdir(join(cwd, 'next'));
  const fresh = { issuer: 'https://id.example.com' };
  const files = {
    'grantor.yaml': server.input,
    'new.json': proposed(drop('job')),
    'bad.json': { isuer: 1 },
    'a.json': fresh,
    'next/a.json': fresh,
  };
  for (const [name, input] of Object.entries(files)) await writeFile(join(cwd, name), JSON.stringify(input));
  const [breaks, bad, same, list] = await Promise.all(
    ['plan new.json', 'plan bad.json --json', 'plan next/a.json --config a.json', 'clients list'].map((line) =>
      grantor(line.split(' '), { cwd }),
    ),
  );
  expect([breaks.status, bad.status, same.status]).toEqual([1, 1, 0]);
  expect(breaks.stdout).toMatch(/^- clients\[job\]: .*\n\nBREAKS +removes the client `job`/);
  expect(JSON.parse(bad.stdout).problems).toContainEqual(expect.objectContaining({ path: 'isuer' }));
  expect(same.stdout).toContain('No differences.');
  expect(list.stdout).toMatch(/^job .* 1: never, 2: .* ago, 3: .* ago$/m);
  expect(await readdir(cwd)).not.toContain('data');
});

test('an exchange uses the key that signed for it, and the place in served_by', async () => {
  const pairs = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
  const keys = await Promise.all(
    pairs.map(async (pair, n) => ({ ...(await exportJWK(pair.publicKey)), kid: `k${n}` })),
  );
  const relay = { client_id: 'relay', jwks: { keys }, grant_types: [TOKEN_EXCHANGE], apis: [BILLING] };
  const { apis, clients } = server.input;
  await server.restart({ apis: apis.map((api) => ({ ...api, served_by: ['relay'] })), clients: [...clients, relay] });
  const { body } = await server.password(await server.addUser(), { scope: 'notes:read' });
  const { status } = await server.post('/token', {
    grant_type: TOKEN_EXCHANGE,
    subject_token: body.access_token,
    subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await new SignJWT({ iss: 'relay', sub: 'relay', aud: server.issuer, jti: 'one' })
      .setProtectedHeader({ alg: 'ES256', kid: 'k0' })
      .setExpirationTime('1m')
      .sign(pairs[0].privateKey),
  });
  expect(status).toBe(200);
  await server.restart();
  const keeping = (key) => planOf(set('relay', { jwks: { keys: [key] } }));
  expect([(await keeping(keys[0])).ok, (await keeping(keys[1])).ok]).toEqual([true, false]);
  const { served } = (await usageUnder(server.config)).get('relay');
  expect(Object.keys(served)).toEqual([NOTES]);
});
