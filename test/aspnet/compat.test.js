import fc from 'fast-check';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { findUserByName } from '../../src/core/users/user.ts';
import { checkConfig } from '../../src/server/config.ts';
import { APP, baseConfig, PASSWORD, secretOf } from '../support/fixture.js';
import { basic } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { enrolTotp } from '../support/totp.js';

const NEW = 'a quite different string of words';
const DENIED = { Message: 'Authorization has been denied for this request.' };

const server = useServer((_origin, { clients }) => ({
  aspnet_compat: { client_id: 'old-app' },
  accounts: { registration: 'open', default_roles: ['viewer'] },
  clients: clients.map((client) => (client.client_id === 'old-app' ? { ...client, allowed_origins: [APP] } : client)),
}));
beforeEach(() => server.db.query('DELETE FROM allowances'));

const token = ({ username }, more, headers) =>
  server.post('/Token', { grant_type: 'password', username, password: PASSWORD, ...more }, headers);
const bearer = ({ body }) => ({ authorization: `Bearer ${body.access_token}` });
const userInfo = (headers) => server.request('/api/Account/UserInfo', { headers });
const call = (action, model, headers) =>
  server.request(`/api/Account/${action}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json; charset=utf-8', ...headers },
    body: typeof model === 'string' ? model : JSON.stringify(model),
  });
const register = (Email, Password = PASSWORD) => call('Register', { Email, Password, ConfirmPassword: Password });
const change = (headers, OldPassword, NewPassword = NEW) =>
  call('ChangePassword', { OldPassword, NewPassword, ConfirmPassword: NewPassword }, headers);

function modelState({ status, body }) {
  expect([status, body.Message]).toEqual([400, 'The request is invalid.']);
  return body.ModelState;
}

describe('/Token', () => {
  test('a password or refresh grant with no client gets the extra fields', async () => {
    const user = await server.addUser();
    const first = await token({ username: user.email });
    const second = await server.post('/TOKEN', {
      grant_type: 'refresh_token',
      refresh_token: first.body.refresh_token,
    });
    for (const { body } of [first, second]) {
      const { iat, exp, client_id } = decodeJwt(body.access_token);
      expect([client_id, body.userName]).toEqual(['old-app', user.username]);
      expect([body['.issued'], body['.expires']]).toEqual([iat, exp].map((at) => new Date(at * 1000).toUTCString()));
    }
  });

  test('field names in any case, an empty client_id and a stale bearer token do no harm', async () => {
    const form = { Grant_Type: 'password', userName: (await server.addUser()).username, Password: PASSWORD };
    expect((await server.post('/Token', { ...form, client_id: '' }, { authorization: 'Bearer old' })).status).toBe(200);
  });

  test('a request that names a client, or another grant or endpoint, is treated as usual', async () => {
    const user = await server.addUser();
    const named = [
      await token(user, { client_id: 'old-app' }),
      await token(user, {}, { authorization: basic('web', secretOf('web')) }),
    ];
    for (const { status, body } of named) expect([status, body.userName]).toEqual([200, undefined]);
    const refused = [
      await token(user, { client_id: 'nobody' }),
      await token(user, { client_secret: 'a secret' }),
      await token(user, {}, { authorization: basic('web', 'wrong') }),
      await token(user, { grant_type: 'client_credentials' }),
      await server.post('/revoke', { grant_type: 'password', token: 'x' }),
    ];
    for (const { body } of refused) expect(body.error).toBe('invalid_client');
    const stolen = { grant_type: 'refresh_token', refresh_token: named[1].body.refresh_token };
    expect((await server.post('/Token', stolen)).body.error).toBe('invalid_grant');
  });

  test('a second factor holds, also against a token from before it', async () => {
    const user = await server.addUser();
    const earlier = bearer(await token(user));
    await enrolTotp(server, user);
    expect(await server.reasonOf(await token(user))).toBe('second_factor_missing');
    expect(await server.reasonOf(await change(earlier, PASSWORD))).toBe('second_factor_missing');
  });
});

describe('/api/Account', () => {
  test('an app registers, signs in, reads the user and signs out', async () => {
    const username = 'ann@example.com';
    const form = { email: username, PASSWORD, confirmPassword: PASSWORD };
    expect(await server.post('/API/account/register', form)).toMatchObject({ status: 200, body: '' });
    expect(await findUserByName(server.db, username)).toMatchObject({ roles: ['viewer'], emailVerified: false });
    const tokens = await token({ username });
    expect((await userInfo(bearer(tokens))).body).toEqual({
      Email: username,
      HasRegistered: true,
      LoginProvider: null,
    });
    expect((await call('Logout', undefined, bearer(tokens))).status).toBe(200);
    expect((await userInfo(bearer(tokens))).status).toBe(401);
    expect((await server.refresh(tokens.body.refresh_token, {}, 'old-app')).body.error).toBe('invalid_grant');
  });

  test('Register puts its refusals into ModelState', async () => {
    expect(modelState(await call('Register', { Password: 'short' }))).toEqual({
      'model.Email': ['The Email field is required.'],
      'model.Password': ['The Password must be at least 15 characters long.'],
      'model.ConfirmPassword': ['The password and confirmation password do not match.'],
    });
    const { email } = await server.addUser();
    expect(modelState(await register(email))).toEqual({
      '': [`Name ${email} is already taken.`, `Email '${email}' is already taken.`],
    });
    expect(modelState(await register('bo@example.com', 'a'.repeat(20)))[''][0]).toContain('too common');
    expect(modelState(await call('Register', '{'))).toHaveProperty('model');
  });

  test('ChangePassword needs the current password, keeps the rules and ends every token', async () => {
    const user = await server.addUser();
    const headers = bearer(await token(user));
    expect(modelState(await change(headers, 'wrong'))).toEqual({ '': ['Incorrect password.'] });
    expect(modelState(await change(headers, '', 'short'))).toEqual({
      'model.OldPassword': ['The Current password field is required.'],
      'model.NewPassword': ['The New password must be at least 15 characters long.'],
    });
    expect(modelState(await change(headers, PASSWORD, 'a'.repeat(20)))[''][0]).toContain('too common');
    expect((await change(headers, PASSWORD)).status).toBe(200);
    expect((await userInfo(headers)).status).toBe(401);
    expect([(await token(user)).status, (await token(user, { password: NEW })).status]).toEqual([400, 200]);
  });

  test('wrong passwords at ChangePassword and /Token share one throttle', async () => {
    const user = await server.addUser();
    const headers = bearer(await token(user));
    let answer;
    for (let tries = 0; tries < 20 && answer?.status !== 429; tries += 1) answer = await change(headers, 'wrong');
    expect(answer.body.Message).toContain('Try again');
    expect((await token(user)).status).toBe(429);
  });

  test("only that client's unbound user tokens are accepted", async () => {
    const user = await server.addUser();
    const { publicKey, privateKey } = await generateKeyPair('ES256');
    const dpop = await new SignJWT({ htm: 'POST', htu: server.url('/token'), jti: 'one' })
      .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
      .setIssuedAt()
      .sign(privateKey);
    const bound = await token(user, {}, { dpop });
    expect(bound.body.token_type).toBe('DPoP');
    for (const headers of [{}, ...[bound, await server.password(user), await server.clientCredentials()].map(bearer)]) {
      for (const answer of [
        await userInfo(headers),
        await call('Logout', {}, headers),
        await change(headers, PASSWORD),
      ]) {
        expect([answer.status, answer.body, answer.headers.get('www-authenticate')]).toEqual([401, DENIED, 'Bearer']);
      }
    }
  });

  test("CORS is open to the client's origins, refusals included", async () => {
    const allowed = ({ headers }) => headers.get('access-control-allow-origin');
    const asking = { origin: APP, 'access-control-request-headers': 'authorization' };
    const preflight = await server.request('/api/Account/Logout', { method: 'OPTIONS', headers: asking });
    expect([preflight.status, preflight.headers.get('access-control-allow-headers')]).toEqual([204, 'authorization']);
    const answers = [preflight, await userInfo({ origin: APP }), await token({ username: 'x' }, {}, { origin: APP })];
    expect(answers.map(allowed)).toEqual([APP, APP, APP]);
    expect(allowed(await userInfo({ origin: 'https://other.example.com' }))).toBeNull();
  });

  test('any JSON gets a refusal in the same shape', async () => {
    const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(PASSWORD, 'a\0@b.example', '\ud800'));
    const fields = fc.dictionary(fc.constantFrom('Email', 'UserName', '__proto__'), value);
    const model = fields.map((some) => ({ ...some, Password: 'a'.repeat(20), ConfirmPassword: 'a'.repeat(20) }));
    const property = fc.asyncProperty(fc.oneof(model, value), async (body) => {
      expect(Object.keys(modelState(await call('Register', JSON.stringify(body))))).not.toEqual([]);
    });
    await fc.assert(property, { seed: 7, numRuns: 60 });
  });

  test('with mail, Register tells nothing of an address, and the account exists once the link is used', async () => {
    const smtp = await startSmtp();
    onTestFinished(() => smtp.close());
    await server.restart({ mail: { smtp_url: smtp.url, from: 'id@example.com' } });
    const [username, known] = ['cy@example.com', await server.addUser({ emailVerified: true })];
    for (const answer of [await register(username), await register(known.email)]) {
      expect([answer.status, answer.body, answer.headers.get('set-cookie')]).toEqual([200, '', null]);
    }
    expect((await token({ username })).body.error).toBe('invalid_grant');
    const agent = server.agent();
    await agent.submit(await agent.open((await smtp.next(username)).link), { password: PASSWORD });
    expect((await token({ username })).status).toBe(200);
  });

  test('closed registration holds', async () => {
    await server.restart({ accounts: {} });
    expect(await register('di@example.com')).toMatchObject({
      status: 403,
      body: { Message: expect.stringContaining('closed') },
    });
  });
});

test('it is off unless configured', async () => {
  await server.restart({ aspnet_compat: undefined });
  expect([(await token(await server.addUser())).status, (await userInfo()).status]).toEqual([401, 404]);
});

test.each([
  ['nobody', 'is not the client_id'],
  ['web', 'public client'],
  ['spa', 'password in its grant_types'],
])('the config refuses %s as the client', async (client_id, message) => {
  const input = { ...baseConfig(), issuer: 'https://id.example.com', aspnet_compat: { client_id } };
  expect((await checkConfig(input, '.')).mistakes).toMatchObject([
    { path: ['aspnet_compat', 'client_id'], message: expect.stringContaining(message) },
  ]);
});
