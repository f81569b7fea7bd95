import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { Provider } from 'oidc-provider';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { Unavailable } from '../../src/platform/refusal.ts';
import { Database } from '../../src/platform/store/database.ts';
import { JWT_BEARER, signer } from '../strangers/support.js';
import { APP, BILLING, CALLBACK, confidential, NOTES, PASSWORD, secretOf } from '../support/fixture.js';
import { basic, encode, VERIFIER } from '../support/remote.js';
import { useServer } from '../support/server.js';

const grant_types = ['client_credentials'];
const ODD_SECRET = 'a+b%2Fc:d=0123456789abcdef';
const key = await signer();
const clients = [
  { client_id: 'keyed', jwks: key.jwks, grant_types, apis: [NOTES] },
  confidential('lone', { grant_types, access_ttl: '1m' }),
  confidential('writer', { grant_types, apis: [NOTES], scope: ['notes:write'] }),
  confidential('a+b', { grant_types }),
  confidential('bound', { grant_types, dpop_bound_access_tokens: true }),
  { client_id: 'odd', client_secret: ODD_SECRET, grant_types, apis: [BILLING], roles: ['staff'] },
];
const maybe = (...values) => fc.constantFrom(undefined, undefined, ...values);
const right = (id) => basic(id, secretOf(id));

afterEach(() => vi.restoreAllMocks());

describe.each(['RS256', 'ES256'])('with %s', (algorithm) => {
  const server = useServer((_origin, base) => ({ clients: [...base.clients, ...clients], keys: { algorithm } }));
  let jwks;
  let lastRefreshToken;
  beforeAll(async () => {
    jwks = createLocalJWKSet((await server.request('/jwks')).body);
  });

  /** All that a caller and the log see, less what differs between any two requests. */
  async function seen(route, authorization, body) {
    const headers = { ...(authorization && { authorization }), 'content-type': 'application/x-www-form-urlencoded' };
    const answer = await server.request(route, { method: 'POST', body: String(body), headers });
    // No request here has an Origin, so the headers of CORS say nothing.
    const rest = [...answer.headers].filter(([name]) => !/^(date|x-request-id|access-control-.*)$/.test(name));
    const { time, ms, request_id, ...logged } = await server.logOf(answer);
    const { access_token, id_token, refresh_token, ...fields } = answer.body;
    lastRefreshToken = refresh_token;
    if (!access_token) return { status: answer.status, headers: rest, fields, logged };
    const tokens = await Promise.all([access_token, id_token].map((token) => token && opened(token)));
    return { status: answer.status, headers: rest, fields, logged, tokens, refreshes: Boolean(refresh_token) };
  }

  async function opened(token) {
    const { protectedHeader, payload } = await jwtVerify(token, jwks);
    const { jti, gid, iat, exp, auth_time, ...claims } = payload;
    return { protectedHeader, claims, ttl: exp - iat, kinds: [jti, gid, auth_time].map((claim) => typeof claim) };
  }

  /** A field that nobody knows sends a request through the provider, which ignores it. */
  async function expectSameAnswers(route, callers, fields) {
    const property = fc.asyncProperty(fc.constantFrom(...callers), fc.record(fields), async (caller, form) => {
      const body = String(encode(form));
      expect(await seen(route, caller, body)).toEqual(await seen(route, caller, `${body}&unknown=1`));
    });
    await fc.assert(property, { seed: 8, numRuns: 80 });
  }

  test('client credentials get the answer that the provider gives', async () => {
    const callers = ['job', 'job', 'lone', 'writer', 'bound', 'web'].map(right);
    await expectSameAnswers(
      '/token',
      [...callers, basic('odd', ODD_SECRET), basic('%6Fdd', encodeURIComponent(ODD_SECRET))],
      {
        grant_type: fc.constant('client_credentials'),
        scope: maybe('notes:read', 'notes:write notes:read', 'billing:read', 'openid', 'notes:read  notes:read', ''),
        resource: maybe(NOTES, BILLING, server.issuer, [NOTES, NOTES]),
        client_id: maybe(undefined, undefined, 'job'),
      },
    );
  });

  test('introspection gets the answer that the provider gives', async () => {
    const { access_token, refresh_token, id_token } = await server.codeFlow(await server.addUser());
    const own = (await server.clientCredentials()).body.access_token;
    await expectSameAnswers('/introspect', ['notes-api', 'web', 'job', 'billing-api', 'spa'].map(right), {
      token: maybe(access_token, access_token, own, own, refresh_token, id_token, [own, own], 'é%'),
      token_type_hint: maybe('refresh_token'),
      client_id: maybe(undefined, undefined, 'web'),
    });
  });

  test('a secret by post, and an assertion, get the answer that the provider gives', async () => {
    const assertion = (more) =>
      key.sign({ iss: 'keyed', sub: 'keyed', aud: server.issuer, jti: randomUUID(), ...more });
    const signed = async (more, client_id) => ({
      client_id,
      client_assertion: await assertion(more),
      client_assertion_type: JWT_BEARER,
    });
    const used = await signed();
    await server.post('/token', { grant_type: 'client_credentials', ...used });
    const credentials = [
      () => ({ client_id: 'job', client_secret: secretOf('job') }),
      () => ({ client_id: 'odd', client_secret: ODD_SECRET }),
      () => ({ client_secret: secretOf('job') }),
      () => ({ client_id: 'job' }),
      () => ({ client_id: 'keyed', client_secret: 'any' }),
      () => signed(),
      () => signed({ aud: server.url('/token') }, 'keyed'),
      () => signed({ aud: 'other' }),
      () => signed({}, 'job'),
      () => signed({ iss: 'job' }),
      () => signed({ exp: 1 }),
      () => used,
    ];
    for (const make of credentials) {
      for (const scope of [undefined, 'notes:read', 'openid']) {
        const ask = async (more) =>
          seen('/token', undefined, encode({ grant_type: 'client_credentials', scope, ...(await make()), ...more }));
        expect(await ask()).toEqual(await ask({ unknown: '1' }));
      }
    }
  });

  test("a code, a refresh and a password get the provider's answer and tokens", async () => {
    const attributes = { name: 'Noor', department: 'Sales', badge: 7, address: { country: 'NL' } };
    const [user, agent] = [await server.addUser({ roles: ['editor'], attributes }), server.agent()];
    const login = fc.record({
      client_id: fc.constantFrom('web', 'web', 'partner', 'spa'),
      scope: fc.constantFrom(
        'openid',
        'notes:read email',
        'openid profile email hr address roles notes:write',
        'offline_access openid',
      ),
      resource: maybe(BILLING, [NOTES, BILLING]),
      nonce: maybe('n-1'),
      claims: maybe('{"id_token":{"email":null,"badge":null}}'),
    });
    const rarely = (...values) => fc.oneof({ weight: 5, arbitrary: fc.constant({}) }, fc.constantFrom(...values));
    const slip = rarely(
      { code_verifier: 'x'.repeat(43) },
      { code_verifier: undefined },
      { redirect_uri: APP },
      { redirect_uri: undefined },
      { resource: NOTES },
      { resource: BILLING },
      { scope: 'openid' },
      { client_id: 'old-app' },
    );
    const run = async (asked, slips, more) => {
      const { client_id, scope } = asked;
      const ask = async (form, index) => {
        const body = encode({ client_id, ...form, ...slips[index], ...more });
        return seen('/token', client_id === 'spa' ? undefined : right(client_id), body);
      };
      const ofOpenid = scope.includes('openid') ? {} : { claims: undefined, nonce: undefined };
      const code = await server.code(user, { ...asked, ...ofOpenid }, agent);
      const redemption = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, code_verifier: VERIFIER };
      const first = await ask(redemption, 0);
      const refresh = { grant_type: 'refresh_token', refresh_token: lastRefreshToken ?? 'none' };
      const password = { grant_type: 'password', username: user.username, password: PASSWORD, scope };
      return [first, await ask(refresh, 1), await ask(refresh, 2), await ask(password, 2), await ask(redemption, 0)];
    };
    const property = fc.asyncProperty(login, fc.tuple(slip, slip, slip), async (asked, slips) => {
      expect(await run(asked, slips)).toEqual(await run(asked, slips, { unknown: '1' }));
    });
    await fc.assert(property, { seed: 18, numRuns: 25 });
  });

  test.each(['lone', 'a+b'])('each wrong secret for %s counts once', async (id) => {
    const ask = async (secret) =>
      (await server.post('/token', { grant_type: 'client_credentials' }, { authorization: basic(id, secret) })).status;
    for (let count = 0; count < 19; count++) expect(await ask('wrong')).toBe(401);
    expect([await ask(secretOf(id)), await ask('wrong'), await ask(secretOf(id))]).toEqual([200, 401, 429]);
  });

  test('a store that fails is not asked a second time', async () => {
    const { refresh_token } = await server.codeFlow(await server.addUser());
    const client_assertion = await key.sign({ iss: 'keyed', sub: 'keyed', aud: server.issuer, jti: randomUUID() });
    const writes = vi.spyOn(Database.prototype, 'sharedTransaction').mockRejectedValue(new Unavailable('down'));
    const form = { grant_type: 'client_credentials', client_assertion, client_assertion_type: JWT_BEARER };
    const statuses = [(await server.refresh(refresh_token)).status, (await server.post('/token', form)).status];
    expect([statuses, writes.mock.calls.length]).toEqual([[503, 503], 2]);
  });

  test('a slow request to /authorize leaves a newer sign-in as it is', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    await agent.authorize(server.authorizeUrl(), user, { remember: 'yes' });
    const { sharedTransaction } = Database.prototype;
    vi.spyOn(Database.prototype, 'sharedTransaction').mockImplementationOnce(async function (work) {
      await agent.authorize(server.authorizeUrl({ prompt: 'login' }), user);
      return sharedTransaction.call(this, work);
    });
    await server.code(undefined, {}, agent);
    expect(await server.db.query('SELECT idle_seconds FROM sessions WHERE user_id = $1', [user.id])).toEqual([
      { idle_seconds: 43_200 },
    ]);
    expect(await server.code(undefined, { prompt: 'none' }, agent)).toBeTruthy();
  });

  test('the plain requests do not reach the provider', async () => {
    const user = await server.addUser();
    const code = await server.code(user);
    const handed = vi.spyOn(Provider.prototype, 'handleRequest');
    expect(await server.isActive((await server.clientCredentials()).body.access_token)).toBe(true);
    const { refresh_token } = (await server.redeem(code)).body;
    const client_assertion = await key.sign({ iss: 'keyed', sub: 'keyed', aud: server.issuer, jti: randomUUID() });
    const form = { grant_type: 'client_credentials' };
    const answers = [
      await server.refresh(refresh_token),
      await server.password(user),
      await server.post('/token', { ...form, client_id: 'job', client_secret: secretOf('job') }),
      await server.post('/token', { ...form, client_assertion, client_assertion_type: JWT_BEARER }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    expect(handed).not.toHaveBeenCalled();
    await server.clientCredentials({ unknown: '1' });
    expect(handed).toHaveBeenCalledOnce();
  });
});
