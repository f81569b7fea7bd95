import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { disableUser } from '../../src/core/users/changes.ts';
import { useServer } from '../support/server.js';

const server = useServer();

test('it gives the same tokens as the code flow', async () => {
  const user = await server.addUser({ roles: ['editor'], attributes: { department: 'Maps' } });
  const params = { scope: 'openid profile email roles notes:read notes:write' };
  const lasting = (tokens) =>
    [tokens.access_token, tokens.id_token]
      .map(decodeJwt)
      .map(({ sid, iat, exp, jti, gid, auth_time, ...rest }) => rest);
  const [direct, browser] = [(await server.password(user, params)).body, await server.codeFlow(user, params)];
  expect(lasting(direct)).toEqual(lasting(browser));
  expect(decodeJwt(direct.id_token)).not.toHaveProperty('sid');
  expect(Object.keys(direct).sort()).toEqual(Object.keys(browser).sort());
  expect(direct.scope).toBe(params.scope);
});

test('it takes the e-mail address, in any letter case, from a public client', async () => {
  const user = await server.addUser({ email: 'noor@example.com' });
  const { body } = await server.password({ username: 'Noor@Example.com' }, {}, 'old-app');
  expect(decodeJwt(body.access_token).sub).toBe(user.id);
});

test.each(['spa', 'job'])('%s does not list it, and cannot use it', async (clientId) => {
  expect((await server.password(await server.addUser(), {}, clientId)).body.error).toBe('unauthorized_client');
});

test('every refusal looks the same to the caller, and the log tells them apart', async () => {
  const [user, disabled] = [await server.addUser(), await server.addUser()];
  await disableUser(server.db, disabled.id);
  const refusals = {
    unknown_user: await server.password({ username: 'nobody' }),
    wrong_password: await server.password(user, { password: 'not the password' }),
    disabled: await server.password(disabled),
    role_required: await server.password(user, {}, 'intranet'),
  };
  for (const [reason, answer] of Object.entries(refusals)) {
    expect([answer.status, answer.body]).toEqual([400, { ...refusals.unknown_user.body, error: 'invalid_grant' }]);
    expect(await server.reasonOf(answer)).toBe(reason);
  }
});

test('require_roles sees included roles', async () => {
  expect((await server.password(await server.addUser({ roles: ['editor'] }), {}, 'intranet')).status).toBe(200);
});

test.each([{ username: undefined }, { password: '' }, { password: ['a', 'b'] }])('%j is malformed', async (params) => {
  expect((await server.password({ username: 'someone' }, params)).body.error).toBe('invalid_request');
});

test('an unencoded percent sign is part of the password, and stays out of the log', async () => {
  const password = 'sure-about-this-100%';
  const { username } = await server.addUser({ password });
  const answer = await server.request('/token', {
    method: 'POST',
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: `grant_type=password&client_id=old-app&username=${username}&password=${password}`,
  });
  expect(answer.status).toBe(200);
  await server.logOf(answer);
  expect(JSON.stringify(server.log)).not.toContain('sure-about');
});
