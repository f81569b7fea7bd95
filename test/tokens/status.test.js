import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { revokeClient } from '../../src/core/tokens/revocation.ts';
import { deleteUser, disableUser, enableUser, signOutUser, takeRole } from '../../src/core/users/changes.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { sweepExpired } from '../../src/server/jobs.ts';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const server = useServer();
const signIn = async (user) => (await server.password(user ?? (await server.addUser()), { scope: 'openid' })).body;
const revoke = (token, clientId = 'web', rest = {}) => server.postAs(clientId, '/revoke', { token, ...rest });

describe('introspection', () => {
  test("answers the token's client and its API, and nobody else", async () => {
    const { access_token, refresh_token } = await signIn();
    const askers = ['web', 'notes-api', 'billing-api', 'partner', 'spa'];
    const verdicts = (token) => Promise.all(askers.map((id) => server.isActive(token, id)));
    expect(await verdicts(access_token)).toEqual([true, true, false, false, false]);
    expect(await verdicts(refresh_token)).toEqual([true, false, false, false, false]);
    const refused = await server.introspect(access_token, 'billing-api');
    expect(refused.body).toEqual({ active: false });
    expect(await server.reasonOf(refused)).toMatch(/served_by/);
  });

  test('tells a third party the username only if it was granted profile', async () => {
    const user = await server.addUser();
    const seenBy = async (id, scope) =>
      (await server.introspect((await server.password(user, { scope }, 'partner')).body.access_token, id)).body
        .username;
    expect(await seenBy('partner', 'openid')).toBeUndefined();
    expect([await seenBy('partner', 'profile'), await seenBy('notes-api', 'openid')]).toEqual([
      user.username,
      user.username,
    ]);
  });

  test('needs client authentication and a token', async () => {
    const { access_token: token } = await signIn();
    expect((await server.post('/introspect', { token })).status).toBe(401);
    expect((await server.post('/introspect', { token, client_id: 'notes-api' })).status).toBe(401);
    expect((await server.introspect(undefined)).body.error).toBe('invalid_request');
    expect((await server.introspect([token, token])).body.error).toBe('invalid_request');
  });

  test('describes a refresh token until it is replaced', async () => {
    const user = await server.addUser({ roles: ['viewer'] });
    const { refresh_token } = await signIn(user);
    const expected = { active: true, sub: user.id, username: user.username, roles: ['viewer'], client_id: 'web' };
    expect((await server.introspect(refresh_token, 'web')).body).toMatchObject(expected);
    await server.refresh(refresh_token);
    expect(await server.isActive(refresh_token, 'web')).toBe(false);
  });

  test('gives each of many concurrent callers the answer for their own token', async () => {
    const [kept, revoked, ended] = [await signIn(), await signIn(), await signIn()];
    const own = (await server.clientCredentials()).body.access_token;
    const tokens = Array(8).fill([revoked.access_token, kept.access_token, ended.access_token, own]).flat();
    const subjects = () => Promise.all(tokens.map(async (token) => (await server.introspect(token)).body.sub));
    expect(await subjects()).toEqual(tokens.map((token) => decodeJwt(token).sub));

    await Promise.all([revoke(revoked.access_token), revoke(ended.refresh_token)]);
    const expected = [undefined, decodeJwt(kept.access_token).sub, undefined, 'job'];
    expect(await subjects()).toEqual(Array(8).fill(expected).flat());
  });

  test('refuses whatever is not our own, unexpired access token', async () => {
    const { access_token, id_token } = await signIn();
    const [claims, header] = [decodeJwt(access_token), decodeProtectedHeader(access_token)];
    const [head, body, signature] = access_token.split('.');
    const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const forgeries = [
      id_token,
      claims.jti,
      `${encoded({ ...header, alg: 'none' })}.${body}.`,
      `${head}.${encoded({ ...claims, roles: ['editor'] })}.${signature}`,
      await new SignJWT(claims).setProtectedHeader(header).sign((await generateKeyPair('RS256')).privateKey),
      await new SignJWT(claims).setProtectedHeader({ ...header, alg: 'HS256' }).sign(Buffer.alloc(32)),
    ];
    for (const token of forgeries) {
      expect(await server.isActive(token, 'web')).toBe(false);
      expect((await server.userinfo(token)).status).toBe(401);
    }
    expect(await server.isActive(access_token)).toBe(true);
    travel(601, 'seconds');
    expect(await server.reasonOf(await server.introspect(access_token))).toBe('the access token has expired');
  });
});

describe('revocation', () => {
  test('of an access token ends that token alone', async () => {
    const { access_token, refresh_token } = await signIn();
    const own = (await server.clientCredentials()).body.access_token;
    expect((await revoke(access_token, 'web', { token_type_hint: 'refresh_token' })).status).toBe(200);
    await revoke(own, 'job');
    expect([await server.isActive(access_token), await server.isActive(own)]).toEqual([false, false]);
    expect((await server.userinfo(access_token)).status).toBe(401);
    expect(await server.isActive((await server.refresh(refresh_token)).body.access_token)).toBe(true);
  });

  test('of a refresh token, even a replaced one, ends its grant', async () => {
    const first = await signIn();
    const { body } = await server.refresh(first.refresh_token);
    await revoke(first.refresh_token);
    expect(await server.isActive(body.access_token)).toBe(false);
    expect((await server.refresh(body.refresh_token)).body.error).toBe('invalid_grant');
  });

  test("is refused for another client's token, and succeeds for an unknown one", async () => {
    const { access_token, refresh_token } = await signIn();
    for (const token of [access_token, refresh_token]) expect((await revoke(token, 'partner')).status).toBe(400);
    expect(await server.isActive(access_token)).toBe(true);
    for (const token of ['unknown', 'a.b.c']) expect((await revoke(token)).status).toBe(200);
  });

  test('of a client ends all that it has, and it can start again', async () => {
    const own = async () => (await server.clientCredentials()).body.access_token;
    const user = await server.addUser();
    const [before, { body }, other] = [await own(), await server.password(user, {}, 'old-app'), await signIn(user)];
    const [, { grants }] = await Promise.all([revokeClient(server.db, 'job'), revokeClient(server.db, 'old-app')]);
    expect(grants).toBe(1);
    const tokens = [before, body.access_token, other.access_token, await own()];
    expect(await Promise.all(tokens.map((token) => server.isActive(token)))).toEqual([false, false, true, true]);
  });
});

describe('a change to the user', () => {
  test.each([
    ['a new password', (id) => setPassword(server.db, server.hasher, server.config, id, `${PASSWORD}!`)],
    ['disable', (id) => disableUser(server.db, id)],
    ['disable and enable', (id) => disableUser(server.db, id).then(() => enableUser(server.db, id))],
    ['delete', (id) => deleteUser(server.db, id)],
    ['sign-out', (id) => signOutUser(server.db, id)],
  ])('%s ends their codes and tokens at once', async (_name, change) => {
    const user = await server.addUser();
    const all = [await signIn(user), await server.codeFlow(user, { scope: 'openid offline_access' })];
    const [code, bystander] = [await server.code(user), await signIn()];
    await change(user.id);
    for (const { access_token, refresh_token } of all) {
      expect(await server.isActive(access_token)).toBe(false);
      expect((await server.userinfo(access_token)).status).toBe(401);
      expect((await server.refresh(refresh_token)).body.error).toBe('invalid_grant');
    }
    expect((await server.redeem(code)).body.error).toBe('invalid_grant');
    expect(await server.isActive(bystander.access_token)).toBe(true);
  });

  test('a new password also ends logins that were being checked against the old one', async () => {
    const user = await server.addUser();
    const changing = setPassword(server.db, server.hasher, server.config, user.id, `${PASSWORD}!`);
    const answers = await Promise.all(Array.from({ length: 8 }, () => server.password(user)));
    await changing;
    const tokens = answers.flatMap(({ body }) => body.access_token ?? []);
    expect(await Promise.all(tokens.map((token) => server.isActive(token)))).not.toContain(true);
  });

  test('losing the role that a client requires suspends their tokens for it', async () => {
    const user = await server.addUser({ roles: ['staff'] });
    const { body } = await server.password(user, {}, 'intranet');
    await takeRole(server.db, user.id, 'staff');
    expect(await server.reasonOf(await server.refresh(body.refresh_token, {}, 'intranet'))).toBe('role_required');
    for (const token of [body.access_token, body.refresh_token])
      expect(await server.isActive(token, 'intranet')).toBe(false);
  });
});

test('once everything has expired, the sweep leaves no row of it', async () => {
  const [user, agent] = [await server.addUser(), server.agent()];
  await Promise.all(Array.from({ length: 1000 }, () => agent.send(server.authorizeUrl({ client_id: 'web' }))));
  const tokens = await server.codeFlow(user);
  await revoke((await server.refresh(tokens.refresh_token)).body.access_token);
  const counts = () =>
    Promise.all(
      ['sessions', 'grants', 'codes', 'refresh_tokens', 'revoked_tokens', 'short_lived'].map(
        async (table) => (await server.db.query(`SELECT FROM ${table}`)).length,
      ),
    );
  expect(await counts()).not.toContain(0);
  travel(31, 'days');
  await sweepExpired(server.db);
  await expect.poll(counts).toEqual([0, 0, 0, 0, 0, 0]);
});
