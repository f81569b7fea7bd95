import { expect, onTestFinished, test, vi } from 'vitest';
import { readKeys, sealPurpose } from '../../src/core/keys/table.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { PASSWORD } from '../support/fixture.js';
import { basic, VERIFIER } from '../support/remote.js';
import { describeWithTool } from '../support/tools.js';
import { usePair } from './pair.js';

/** Every cell of every table, a bytea as its bytes. */
async function dumpPostgres(db) {
  const tables = await db.query('SELECT tablename FROM pg_tables WHERE schemaname = current_schema()');
  const rows = await Promise.all(tables.map(({ tablename }) => db.query(`SELECT * FROM "${tablename}"`)));
  const cells = rows.flat().flatMap(Object.values);
  return Buffer.concat(cells.map((cell) => (Buffer.isBuffer(cell) ? cell : Buffer.from(JSON.stringify(cell)))));
}

function dumpRedis(redis) {
  return redis.use(async (client) => {
    const keys = await client.keysBuffer('*');
    return Buffer.concat([...keys, ...(await Promise.all(keys.map((key) => client.getBuffer(key))))]);
  });
}

async function privateKeysOf({ db, config }) {
  const sealer = new Sealer(config.master_key);
  return (await readKeys(db)).map(({ kid, private_jwk }) => JSON.parse(sealer.open(private_jwk, sealPurpose(kid))));
}

/** A secret as it is, in the usual encodings, and as the bytes that it may itself encode. */
function disguisesOf(secret) {
  const bytes = [Buffer.from(secret), ...(/^[\w-]{21,}$/.test(secret) ? [Buffer.from(secret, 'base64url')] : [])];
  const encoded = bytes.flatMap((raw) => ['hex', 'base64', 'base64url'].map((encoding) => raw.toString(encoding)));
  return [...bytes, ...encoded, encodeURIComponent(secret), secret.replaceAll(' ', '+')];
}

const foundIn = (dump, secrets) =>
  [...secrets].filter((secret) => disguisesOf(secret).some((form) => dump.includes(form)));

/** Collects every code, token and cookie that a server hands out from now on. */
function overhear(secrets) {
  const realFetch = globalThis.fetch;
  vi.stubGlobal('fetch', async (...args) => {
    const response = await realFetch(...args);
    const { headers } = response;
    const said = [await response.clone().text(), headers.get('location'), ...headers.getSetCookie()].join('\n');
    const patterns = [/_token":"([^"]+)/g, /[?&]code=([^&\s]+)/g, /^[\w.-]+=([^;\s]{16,});/gm];
    for (const [, value] of patterns.flatMap((pattern) => [...said.matchAll(pattern)])) {
      secrets.add(value);
      // What is left of a token without its public parts is still a secret.
      secrets.add(value.split('.').at(-1));
    }
    return response;
  });
  onTestFinished(() => void vi.unstubAllGlobals());
}

describeWithTool('redis-server', 'secrets', () => {
  const pair = usePair({ withRedis: true });

  test('none is in a dump of Postgres or Redis, or in the log', async () => {
    const { a, b, redis } = pair;
    const mistyped = { password: 'a password with a slip in it', secret: 'a client secret with a slip in it' };
    const assertion = await pair.assertionForm();
    const secrets = new Set([
      ...[PASSWORD, VERIFIER, a.input.master_key, assertion.client_assertion, ...Object.values(mistyped)],
      ...[redis.password, new URL(a.input.database_url).password],
      ...a.input.clients.flatMap(({ client_id, client_secret: secret }) =>
        secret ? [secret, basic(client_id, secret).slice('Basic '.length)] : [],
      ),
    ]);
    const privateParts = (await privateKeysOf(a)).map((jwk) => jwk.d);
    expect(privateParts.filter(Boolean).length).toBeGreaterThanOrEqual(2);
    for (const part of privateParts) secrets.add(part);
    overhear(secrets);

    const user = await a.addUser();
    const agent = pair.alternatingAgent();
    const scope = 'openid offline_access notes:read';
    const first = await a.codeFlow(user, { scope }, agent);
    const { body: second } = await b.refresh(first.refresh_token);
    const unredeemed = await b.code(user, { client_id: 'partner', scope }, agent);
    const { body: direct } = await b.password(user, { scope });
    const { body: machine } = await a.clientCredentials();
    const answers = [
      await b.post('/token', assertion),
      await a.userinfo(second.access_token),
      await b.introspect(direct.access_token),
      await a.postAs('job', '/revoke', { token: machine.access_token }),
      await agent.open(a.url('/logout', { id_token_hint: first.id_token })),
      // A login in progress that holds a session's cookie.
      await agent.open(a.authorizeUrl({ prompt: 'login' })),
      await a.password(user, { password: mistyped.password }),
      await b.password({ username: PASSWORD }),
      await a.refresh(second.refresh_token, {}, 'partner'),
      await b.post('/token', assertion),
      await a.post('/token', { grant_type: 'client_credentials' }, { authorization: basic('job', mistyped.secret) }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 200, 400, 400, 400, 401, 401]);
    await a.agent().authorize(a.authorizeUrl(), user, { password: mistyped.password });
    const cookies = [...agent.cookies.values()].map(({ pair }) => pair.slice(pair.indexOf('=') + 1));
    expect([...secrets]).toEqual(
      expect.arrayContaining([unredeemed, second.refresh_token, first.id_token, ...cookies]),
    );

    const dumps = { postgres: await dumpPostgres(a.db), redis: await dumpRedis(redis) };
    await redis.kill();
    await a.logOf(await a.agent().open(a.authorizeUrl()));
    dumps.log = Buffer.from(JSON.stringify(a.log));

    // The search does find what is there.
    expect(foundIn(dumps.postgres, [user.email, '$argon2id$'])).toHaveLength(2);
    expect(foundIn(dumps.redis, [':interaction:', ':replay:'])).toHaveLength(2);
    expect(foundIn(dumps.log, ['invalid_client', 'Redis is unavailable'])).toHaveLength(2);
    for (const [name, dump] of Object.entries(dumps)) expect(foundIn(dump, secrets), name).toEqual([]);
  });
});
