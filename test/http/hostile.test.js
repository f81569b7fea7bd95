import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { createLink } from '../../src/core/users/links.ts';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { formsOf } from '../support/agent.js';
import { APP, BILLING, CALLBACK, NOTES, PASSWORD, secretOf } from '../support/fixture.js';
import { basic, VERIFIER } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { FORM, send } from './wire.js';

// For a longer search: FUZZ_SEED=7 FUZZ_RUNS=20000 npx vitest run test/http/hostile
const seed = Number(process.env.FUZZ_SEED ?? 20_749);
const numRuns = Number(process.env.FUZZ_RUNS ?? 600);

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const signer = {
  client_id: 'signer',
  jwks: { keys: [publicKey.export({ format: 'jwk' })] },
  grant_types: ['client_credentials'],
};
const tv = { client_id: 'tv', grant_types: [DEVICE_CODE], apis: [NOTES] };
const server = useServer((_origin, { clients }) => ({
  accounts: { registration: 'open' },
  aspnet_compat: { client_id: 'old-app' },
  mail: { smtp_url: 'smtp://127.0.0.1:1', from: 'id@example.com' },
  clients: [...clients, signer, tv],
}));

let user;
/** A browser with a session, its tokens, and the forms of a login, a consent and a sign-out that are open in it. */
let live;

async function approvedDevice(agent) {
  // Spoilt user codes count as guesses.
  await server.db.query('DELETE FROM allowances');
  const { body } = await server.request('/device/authorize', {
    method: 'POST',
    body: new URLSearchParams('client_id=tv'),
  });
  const [{ action, fields }] = formsOf((await agent.open(body.verification_uri)).text);
  await agent.send(action, { form: { ...fields, user_code: body.user_code, decision: 'allow' } });
  return { ...body, fields };
}

async function renew() {
  const agent = live?.agent ?? server.agent();
  for (const [key, { path }] of agent.cookies) if (path !== '/') agent.cookies.delete(key);
  const tokens = await server.codeFlow(user, { scope: 'openid profile' }, agent);
  const formAt = async (url) => formsOf((await agent.open(url)).text)[0];
  live = {
    agent,
    ...tokens,
    code: await server.code(user, {}, agent),
    login: await formAt(server.authorizeUrl({ prompt: 'login' })),
    consent: await formAt(server.authorizeUrl({ client_id: 'partner', prompt: 'consent' })),
    account: (await formAt(server.url('/account/profile'))).fields,
    logout: await formAt(server.url('/logout')),
    device: await approvedDevice(agent),
    registration: await createLink(server.db, {
      purpose: 'register',
      email: `${randomUUID()}@example.com`,
      data: { id: randomUUID(), username: '', hash: '', browser: '' },
      seconds: 600,
    }),
    forgot: (await formAt(server.url('/account/forgot'))).fields,
    reset: await createLink(server.db, { purpose: 'reset', userId: user.id, email: user.email, seconds: 600 }),
    invitation: await createLink(server.db, { purpose: 'invite', userId: user.id, email: user.email, seconds: 600 }),
    verification: await createLink(server.db, {
      purpose: 'verify',
      userId: user.id,
      email: user.email,
      data: { browser: '' },
      seconds: 600,
    }),
  };
}

beforeAll(async () => {
  user = await server.addUser({ roles: ['editor'] });
});

const at = ({ action }, from = '', to = '') => new URL(action).pathname.replace(from, to);
const bare = (path) => () => ['GET', path, {}];
const authorize = (method, more) => () => [
  method,
  '/authorize',
  Object.fromEntries(new URL(server.authorizeUrl(more)).searchParams),
];
const post = (path, params) => (spoilt) => ['POST', path, params(spoilt)];
const logout = () => ({ id_token_hint: live.id_token, post_logout_redirect_uri: `${APP}/bye` });
const credentials = () => ({ username: user.username, password: PASSWORD });

const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Really signed, so that its spoilt claims are looked at. */
function assertion(spoilt) {
  const exp = Math.floor(Date.now() / 1000) + 60;
  const claims = { iss: 'signer', sub: 'signer', aud: server.issuer, jti: randomUUID(), exp, ...spoilt };
  const input = `${part({ alg: 'ES256' })}.${part(claims)}`;
  const signature = sign('sha256', Buffer.from(input), { key: privateKey, dsaEncoding: 'ieee-p1363' });
  return `${input}.${signature.toString('base64url')}`;
}

/** A good request for each route. The property spoils a few parts of one, so that it gets past the first checks. */
const GOOD = {
  authorize: authorize('GET'),
  'authorize by POST': authorize('POST'),
  'authorize a third party': authorize('GET', { client_id: 'partner', response_mode: 'form_post' }),
  'authorize a native app': authorize('GET', { client_id: 'mobile', redirect_uri: 'http://127.0.0.1:9/cb' }),
  login: () => ['POST', at(live.login), { ...live.login.fields, ...credentials() }],
  consent: () => ['POST', at(live.consent), live.consent.fields],
  register: () => [
    'POST',
    `${at(live.login)}/register`,
    { ...live.login.fields, ...credentials(), email: 'a@b.example' },
  ],
  'stop waiting': () => ['POST', `${at(live.login)}/registered/continue`, live.login.fields],
  'registration link': post('/register/confirm', () => ({ token: live.registration, ...credentials() })),
  'verification link': post('/verify', () => ({ token: live.verification, password: PASSWORD })),
  passkey: () => ['POST', `${at(live.login)}/passkey`, { ...live.login.fields, challenge: 'AAAA', id: 'AAAA' }],
  'login page': () => ['GET', at(live.login), {}],
  resume: () => ['GET', at(live.login, 'interaction', 'authorize'), {}],
  logout: () => ['GET', '/logout', logout()],
  'logout by POST': post('/logout', logout),
  confirm: post('/logout/confirm', () => live.logout.fields),
  code: post('/token', () => ({
    grant_type: 'authorization_code',
    code: live.code,
    redirect_uri: CALLBACK,
    code_verifier: VERIFIER,
  })),
  refresh: post('/token', () => ({ grant_type: 'refresh_token', refresh_token: live.refresh_token })),
  password: post('/token', () => ({ grant_type: 'password', ...credentials() })),
  machine: post('/token', () => ({ grant_type: 'client_credentials' })),
  assertion: post('/token', (spoilt) => ({
    client_assertion: assertion(spoilt),
    grant_type: 'client_credentials',
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
  })),
  'device authorization': post('/device/authorize', () => ({ client_id: 'tv', scope: 'openid' })),
  'device page': () => ['GET', '/device', { user_code: live.device.user_code }],
  'device confirmation': post('/device', () => ({
    ...live.device.fields,
    user_code: live.device.user_code,
    decision: 'allow',
  })),
  profile: post('/account/profile', () => ({ ...live.account, name: 'Ada' })),
  'end device': post('/account/devices/end', () => ({ ...live.account, id: 'unknown' })),
  disconnect: post('/account/apps', () => ({ ...live.account, id: 'spa' })),
  'new password': post('/account/password', () => ({ ...live.account, new_password: 'short' })),
  download: post('/account/data', () => live.account),
  'delete account': post('/account/delete', () => ({ ...live.account, confirm: 'no' })),
  'reset page': () => ['GET', '/account/reset', { token: live.reset }],
  reset: post('/account/reset', () => ({ token: live.reset, password: PASSWORD })),
  invitation: post('/account/invite', () => ({ token: live.invitation, password: PASSWORD })),
  forgot: post('/account/forgot', () => ({ ...live.forgot, username: 'nobody' })),
  'device poll': post('/token', () => ({
    grant_type: DEVICE_CODE,
    client_id: 'tv',
    device_code: live.device.device_code,
  })),
  'register an old app': post('/api/Account/Register', () => ({
    Email: 'a@b.example',
    Password: PASSWORD,
    ConfirmPassword: PASSWORD,
  })),
  introspect: post('/introspect', () => ({ token: live.access_token })),
  revoke: post('/revoke', () => ({ token: live.refresh_token })),
  'forward-auth': () => ['GET', '/forward-auth', { api: NOTES, role: 'editor' }],
  userinfo: post('/userinfo', () => ({ access_token: live.access_token })),
};
const PLAIN = `/ /jwks /healthz /readyz /userinfo /logout/success /assets/style.css /assets/submit.js /assets/passkey.js
  /account/factors /account/factors/totp /account/factors/passkey /account/factors/passkey/remove /interaction/ /authorize/
  /account /account/devices /account/apps /account/signed-in /account/deleted /account/password/changed
  /admin /admin/users /admin/users/x /admin/roles /admin/clients /admin/keys /admin/audit /admin/explain /assets/console.css
  /api/Account/UserInfo /api/Account/ChangePassword /api/Account/Logout
  /upstream/work/callback /account/links /account/links/work /account/links/work/back
  /admin/api /admin/api/users /admin/api/openapi.json
  /account/email /verify /register/confirm /device/done /device/unknown /.well-known/openid-configuration /.well-known/oauth-authorization-server`;

const words = (text) => fc.constantFrom(...text.split(/\s+/));
const prototypeName = words('__proto__ constructor prototype toString hasOwnProperty length');
const awkward = fc.constantFrom('', ' ', '\0', 'a\0b', '%', '\r\n', '<"\'>', '-1', '0', '1e999', 'x'.repeat(3000));
const meaningful = words(`web partner spa job signer mobile openid offline_access notes:write admin:write none login
  consent select_account create code token id_token form_post fragment S256 RS256 ES256 HS256 at+jwt password
  refresh_token ${NOTES} ${BILLING} ${CALLBACK} urn:grantor:admin http://[ http://127.0.0.1:99999/cb`);
const word = fc.oneof(prototypeName, awkward, meaningful, fc.string({ unit: 'binary' }));
const anyJson = fc.oneof(
  word,
  fc.jsonValue({ maxDepth: 2 }),
  fc.array(word, { maxLength: 2 }),
  fc.dictionary(prototypeName, fc.constantFrom(null, 1), { maxKeys: 2 }),
);
const objectOf = (keys, values) => fc.dictionary(fc.oneof(words(keys), prototypeName), values, { maxKeys: 3 });
const claimRequest = fc.oneof(anyJson, objectOf('essential value values', fc.oneof(fc.constant(true), anyJson)));
const claims = objectOf('id_token userinfo', fc.oneof(anyJson, objectOf('sub acr auth_time email', claimRequest))).map(
  (value) => JSON.stringify(value),
);
const over = (good, keys) =>
  fc.oneof(
    { weight: 5, arbitrary: objectOf(keys, anyJson).map((spoilt) => ({ ...good, ...spoilt })) },
    { weight: 1, arbitrary: anyJson },
  );
const jwt = fc
  .tuple(
    over({ alg: 'ES256' }, 'alg kid typ crit b64'),
    over({ iss: 'signer', sub: 'signer', aud: 'web', jti: 'j', exp: 4e9 }, 'iss sub aud exp nbf jti gid client_id'),
    fc.constantFrom('', 'AAAA', 'A'.repeat(86)),
  )
  .map(([header, payload, signature]) => `${part(header)}.${part(payload)}.${signature}`);
const value = fc.oneof(
  word,
  word,
  jwt,
  fc.array(meaningful).map((list) => list.join(' ')),
);

const parameter =
  words(`client_id client_secret client_assertion client_assertion_type grant_type scope resource audience
  redirect_uri response_type response_mode state nonce prompt max_age login_hint ui_locales claims_locales acr_values
  code code_verifier code_challenge code_challenge_method request request_uri registration authorization_details dpop_jkt
  token token_type_hint refresh_token access_token username password remember csrf xsrf decision logout
  post_logout_redirect_uri`);
/** A name that is a number picks one of the good request's own. A value of null removes it. */
const change = fc.oneof(
  fc.tuple(fc.oneof(parameter, parameter, fc.nat(9), word), fc.option(fc.oneof(value, fc.tuple(value, value)))),
  fc.tuple(words('scope resource audience state nonce prompt max_age login_hint acr_values'), value),
  fc.tuple(fc.constant('claims'), claims),
  fc.tuple(words('id_token_hint client_assertion token'), jwt),
);
const headerText = value.map((text) =>
  Buffer.from(text)
    .toString('latin1')
    .replace(/[^ -~\x80-\xff]/g, ''),
);
const header = fc.oneof(
  fc.tuple(words('origin accept content-type content-encoding host dpop if-none-match x-forwarded-for'), headerText),
  fc.tuple(words('access-control-request-method access-control-request-headers authorization cookie'), headerText),
  fc.tuple(fc.constant('content-type'), words(`application/json ${FORM['content-type']};charset=nope text/plain;=`)),
  fc.tuple(
    fc.constant('authorization'),
    fc.tuple(word, word).map(([id, secret]) => basic(id, secret)),
  ),
  fc.tuple(
    fc.constant('authorization'),
    fc.tuple(words('Bearer DPoP Basic'), headerText).map((two) => two.join(' ')),
  ),
);
const rarely = (arbitrary) => fc.oneof({ weight: 6, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const hostileRequest = fc.record({
  route: fc.oneof(
    { weight: 8, arbitrary: fc.constantFrom(...Object.keys(GOOD)) },
    { weight: 1, arbitrary: words(PLAIN) },
  ),
  changes: fc.array(change, { maxLength: 2 }),
  spoilt: objectOf('jti exp nbf iat aud', anyJson),
  client: fc.constantFrom(undefined, 'web', 'web', 'job'),
  cookies: fc.oneof(fc.constantFrom('live', 'live', 'none'), fc.constant('live'), headerText),
  accept: fc.constantFrom('text/html', '*/*'),
  method: rarely(words('GET HEAD POST PUT PATCH DELETE OPTIONS TRACE PROPFIND')),
  suffix: rarely(words('/ // %00 %ff % /.. /__proto__ ;x ?%=% \\')),
  headers: rarely(fc.array(header, { minLength: 1, maxLength: 2 })),
  rawTail: rarely(words('% %00 =%ff &&& a[b]=c')),
});

function cookieHeader(cookies, path) {
  const held = [...live.agent.cookies.values()].filter((cookie) => path.startsWith(cookie.path));
  if (cookies === 'none') return '';
  return held.map(({ pair }) => (cookies === 'live' ? pair : `${pair.split('=')[0]}=${cookies}`)).join('; ');
}

function build({ route, changes, spoilt, client, cookies, accept, method, suffix = '', headers = [], rawTail }) {
  const [goodMethod, path, good] = (GOOD[route] ?? bare(route))(spoilt);
  const params = new URLSearchParams(good);
  for (const [key, values] of changes) {
    const names = Object.keys(good);
    const name = typeof key === 'number' ? String(names[key % names.length]) : key;
    params.delete(name);
    for (const one of [values ?? []].flat()) params.append(name, one);
  }
  const encoded = params + (rawTail ? `&${rawTail}` : '');
  const authenticates =
    client && ['/token', '/introspect', '/revoke'].includes(path) && route !== 'assertion' && route !== 'device poll';
  const inBody = goodMethod === 'POST';
  return {
    target: path + suffix + (inBody ? '' : `?${encoded}`),
    method: method ?? goodMethod,
    body: inBody ? encoded : undefined,
    headers: {
      accept,
      cookie: cookieHeader(cookies, path),
      ...(inBody && FORM),
      ...(authenticates && { authorization: basic(client, secretOf(client)) }),
      ...(path === '/forward-auth' && { authorization: `Bearer ${live.access_token}` }),
      ...Object.fromEntries(headers),
    },
  };
}

/** Goes on as a browser would, since a bad value may only hurt once the login resumes. */
async function follow({ headers }) {
  const location = headers.get('location');
  if (!location?.startsWith(server.url('/')) || location.length > 12_000) return;
  const { agent } = live;
  for (const line of headers.get('set-cookie')?.split(/,(?=\w)/) ?? []) {
    const [, pair, name, path] = /^(([^=]*)[^;]*); path=([^;]*)/.exec(line);
    agent.cookies.set(`${name} ${path}`, { pair, path });
  }
  return agent.authorize(location, user);
}

test('no request gives a 500, a server_error or an error in the log', { timeout: 60_000 + numRuns * 50 }, async () => {
  const reached = new Set();
  let stale = true;
  const property = fc.asyncProperty(hostileRequest, async (hostile) => {
    if (stale) await renew();
    server.log.length = 0;
    const { target, ...init } = build(hostile);
    const answer = await send(server.origin, target, init);
    await server.logOf(answer);
    const last = await follow(answer);
    if (last) await server.logOf(last);
    if (answer.status < 400) reached.add(hostile.route);
    // These use up or end something that later cases need.
    stale =
      answer.status < 400 &&
      /^(code|revoke|confirm|logout|login|consent|reset|invitation|verification|registration)/.test(hostile.route);
    expect(server.log.filter(({ level, status }) => level >= 50 || status >= 500)).toEqual([]);
    expect(`${answer.headers.get('location')} ${answer.body} ${last?.location}`).not.toContain('server_error');
  });
  const unspoilt = { changes: [], spoilt: {}, client: 'web', cookies: 'live', accept: 'text/html' };
  const examples = Object.keys(GOOD).map((route) => [{ ...unspoilt, route }]);
  await fc.assert(property, { seed, numRuns, examples, endOnFailure: true });
  // The search means little if it is always turned away at the door.
  expect(Object.keys(GOOD).filter((route) => !reached.has(route))).toEqual([]);
});

test.each(['sub', 'acr', 'auth_time'])(
  'a request for the claim %s that is not an object is no server_error',
  async (name) => {
    await renew();
    for (const request of ['text', 1, true, ['a']]) {
      const claims = JSON.stringify({ id_token: { [name]: request } });
      const { location } = await live.agent.open(server.authorizeUrl({ claims }));
      expect([null, 'invalid_request'], claims).toContain(location?.searchParams.get('error'));
    }
  },
);
