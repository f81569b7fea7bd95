import { decodeJwt } from 'jose';
import { describe, expect, test } from 'vitest';
import { giveRole } from '../../src/core/users/changes.ts';
import { resetFactors } from '../../src/core/users/factors/factors.ts';
import { setPassword } from '../../src/core/users/set-password.ts';
import { formsOf } from '../support/agent.js';
import { PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { enrolTotp, nextTotp, totp, totpKeyOf } from '../support/totp.js';

const MFA = 'urn:grantor:acr:mfa';
const server = useServer({ accounts: { require_mfa_for_roles: ['viewer'] } });
const codeOf = (page) => page.location?.searchParams.get('code');
const claimsOf = async (page) => decodeJwt((await server.redeem(codeOf(page))).body.id_token);

async function enrolled(details) {
  const user = await server.addUser(details);
  return { user, ...(await enrolTotp(server, user)) };
}

async function afterPassword(user, params) {
  const agent = server.agent();
  return { agent, page: await agent.signIn(await agent.open(server.authorizeUrl(params)), user) };
}

describe('a user who has one', () => {
  test('has no session until they give a code, and then tokens that say so', async () => {
    const { user, key } = await enrolled();
    const { agent, page } = await afterPassword(user);
    expect((await agent.open(server.authorizeUrl({ prompt: 'none' }))).location.href).toContain('login_required');
    const refused = await agent.submit(page, { code: '000000' });
    expect(await server.reasonOf(refused)).toBe('wrong_code');
    const done = await agent.submit(refused, { code: nextTotp(key).replace(/.../, '$& ') });
    expect(await claimsOf(done)).toMatchObject({ acr: MFA, amr: ['pwd', 'otp', 'mfa'] });
    expect(codeOf(await agent.submit(refused, { code: totp(key) })), 'a double click').toBeTruthy();
  });

  test.each(['an app', 'a recovery'])('can use %s code once, however many race', async (kind) => {
    const { user, key, recoveryCodes } = await enrolled();
    const logins = await Promise.all([1, 2, 3].map(() => afterPassword(user)));
    const code = kind === 'an app' ? nextTotp(key) : recoveryCodes[4].toUpperCase();
    const pages = await Promise.all(logins.map(({ agent, page }) => agent.submit(page, { code })));
    expect(pages.filter(codeOf)).toHaveLength(1);
  });

  test.each(['/enrol', '/continue', '/verify'])('cannot get round it by %s', async (path) => {
    const { agent, page } = await afterPassword((await enrolled()).user);
    const [{ action, fields }] = formsOf(page.text);
    const answer = await agent.open(action.replace('/factor', path), { form: fields });
    expect(codeOf(answer)).toBeUndefined();
    expect(answer.text).not.toContain('totp-key');
    expect((await agent.open(action.replace('/interaction/', '/authorize/').replace('/factor', ''))).text).toContain(
      'name="password"',
    );
  });

  test('starts again if the password changes between the two', async () => {
    const { user, key } = await enrolled();
    const { agent, page } = await afterPassword(user);
    await setPassword(server.db, server.hasher, server.config, user.id, `${PASSWORD}!`);
    expect((await agent.submit(page, { code: nextTotp(key) })).text).toContain('name="password"');
  });

  test('is told why the password grant fails only once the password is right', async () => {
    const { user } = await enrolled();
    expect((await server.password(user)).body).toEqual({
      error: 'invalid_grant',
      error_description: expect.stringMatching(/second factor/),
    });
    expect((await server.password(user, { password: 'a wrong one' })).body).toEqual(
      (await server.password({ username: 'x' })).body,
    );
  });

  test('is signed out by a reset, and signs in with the password alone', async () => {
    const { user, key } = await enrolled();
    const { agent, page } = await afterPassword(user);
    const { body } = await server.redeem(codeOf(await agent.submit(page, { code: nextTotp(key) })));
    await resetFactors(server.db, user.id);
    expect(await server.isActive(body.access_token)).toBe(false);
    expect(decodeJwt((await server.codeFlow(user)).access_token)).toMatchObject({
      acr: 'urn:grantor:acr:1fa',
      amr: ['pwd'],
    });
  });
});

describe('require_mfa_for_roles', () => {
  test('leads a user with an included role through enrolment, and shows the recovery codes', async () => {
    const { agent, page } = await afterPassword(await server.addUser({ roles: ['editor'] }));
    const retry = await agent.submit(page, { code: 'wrong' });
    expect(totpKeyOf(retry.text)).toBe(totpKeyOf(page.text));
    const codes = await agent.submit(retry, { code: totp(totpKeyOf(page.text)) });
    expect(codes.text.match(/<code>(\w{4}-){3}\w{4}</g)).toHaveLength(10);
    expect((await claimsOf(await agent.submit(codes))).acr).toBe(MFA);
  });

  test('lets only one of two people who know the password enrol', async () => {
    const user = await server.addUser({ roles: ['viewer'] });
    const enrol = ({ agent, page }) => agent.submit(page, { code: totp(totpKeyOf(page.text)) });
    const answers = await Promise.all([await afterPassword(user), await afterPassword(user)].map(enrol));
    expect(answers.filter(({ text }) => text.includes('Save your recovery codes'))).toHaveLength(1);
  });

  test('catches a session and a refresh token from before the role', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    const tokens = await server.codeFlow(user, { scope: 'openid offline_access' }, agent);
    await giveRole(server.db, user.id, 'viewer');
    expect(await server.reasonOf(await server.refresh(tokens.refresh_token))).toBe('second_factor_missing');
    expect(await server.isActive(tokens.access_token)).toBe(false);
    expect((await agent.open(server.authorizeUrl())).text).toContain('totp-key');
    travel(6, 'minutes');
    expect((await agent.open(server.authorizeUrl())).text, 'an old session cannot enrol').toContain('name="password"');
  });
});

describe('an app that demands one', () => {
  test.each([{ acr_values: MFA }, { claims: JSON.stringify({ id_token: { acr: { essential: true, value: MFA } } }) }])(
    'by %j has a user enrol',
    async (params) => {
      const { agent, page } = await afterPassword(await server.addUser(), params);
      const codes = await agent.submit(page, { code: totp(totpKeyOf(page.text)) });
      expect((await claimsOf(await agent.submit(codes))).acr).toBe(MFA);
    },
  );

  test('steps a session up by the code alone, but not past prompt=login or prompt=none', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    const { refresh_token } = await server.codeFlow(user, {}, agent);
    const { key } = await enrolTotp(server, user);
    travel(1, 'hours');
    const ask = (params) => agent.open(server.authorizeUrl({ acr_values: MFA, ...params }));
    expect((await ask({ prompt: 'none' })).location.href).toContain('login_required');
    const again = await ask({ prompt: 'login' });
    expect((await agent.open(`${again.url}/factor`)).text).toContain('name="password"');
    expect((await claimsOf(await agent.submit(await ask(), { code: nextTotp(key) }))).acr).toBe(MFA);
    expect(decodeJwt((await server.refresh(refresh_token)).body.access_token).amr).toEqual(['pwd']);
  });
});
