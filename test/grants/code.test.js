import { decodeJwt, decodeProtectedHeader } from 'jose';
import { describe, expect, test } from 'vitest';
import { CALLBACK } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const server = useServer();
const answerOf = (page) => Object.fromEntries(page.location.searchParams);
const noPkce = { code_challenge: undefined, code_challenge_method: undefined };

describe('a code', () => {
  test('comes back with state and iss, and gives three tokens', async () => {
    const user = await server.addUser();
    const page = await server.agent().authorize(server.authorizeUrl({ state: 'a b&c', nonce: 'n-1' }), user);
    const { code, ...rest } = answerOf(page);
    expect(page.status).toBe(303);
    expect(rest).toEqual({ state: 'a b&c', iss: server.issuer });

    const { body, headers } = await server.redeem(code);
    expect(headers.get('cache-control')).toBe('no-store');
    expect(body).toMatchObject({ token_type: 'Bearer', expires_in: 600, scope: 'openid' });
    expect(decodeProtectedHeader(body.id_token)).toMatchObject({ alg: 'RS256', kid: expect.any(String) });
    expect(decodeJwt(body.id_token)).toMatchObject({ sub: user.id, aud: 'web', nonce: 'n-1', amr: ['pwd'] });
    expect((await server.refresh(body.refresh_token)).status).toBe(200);
  });

  test.each([0, 30])('redeemed again after %i seconds revokes its tokens, and no others', async (seconds) => {
    const user = await server.addUser();
    const agent = server.agent();
    const otherTab = await server.codeFlow(user, {}, agent);
    const code = await server.code(user, {}, agent);
    const { body } = await server.redeem(code);
    travel(seconds, 'seconds');

    const again = await server.redeem(code);
    expect(again.body.error).toBe('invalid_grant');
    expect(await server.reasonOf(again)).toBe('authorization code already consumed');
    expect(await server.isActive(body.access_token)).toBe(false);
    expect((await server.refresh(body.refresh_token)).body.error).toBe('invalid_grant');
    expect(await server.isActive(otherTab.access_token)).toBe(true);
  });

  test('has one winner among 20 racing redemptions', async () => {
    const user = await server.addUser();
    const agent = server.agent();
    for (let round = 0; round < 5; round++) {
      const code = await server.code(user, {}, agent);
      const answers = await Promise.all(Array.from({ length: 20 }, () => server.redeem(code)));
      expect(answers.map(({ body }) => body.error ?? 'won').sort()).toEqual([
        ...Array(19).fill('invalid_grant'),
        'won',
      ]);
    }
  });

  test('expires after a minute', async () => {
    const code = await server.code(await server.addUser());
    // Or a sweep could be due, and take the code first.
    await server.restart();
    travel(61, 'seconds');
    expect(await server.reasonOf(await server.redeem(code))).toBe('authorization code is expired');
  });

  test.each([
    ['another client', {}, 'partner', /client mismatch/],
    ['a wrong verifier', { code_verifier: 'x'.repeat(43) }, 'web', /PKCE|verifier/i],
    ['no verifier', { code_verifier: undefined }, 'web', /PKCE|verifier/i],
    ['another redirect URI', { redirect_uri: `${CALLBACK}/` }, 'web', /redirect_uri mismatch/],
  ])('is refused with %s, and still works for its owner', async (_name, params, clientId, reason) => {
    const code = await server.code(await server.addUser());
    const refused = await server.redeem(code, params, clientId);
    expect(refused.body.error).toBe('invalid_grant');
    expect(await server.reasonOf(refused)).toMatch(reason);
    expect((await server.redeem(code)).status).toBe(200);
  });
});

describe('PKCE', () => {
  test('is optional for a confidential client, but a verifier with no challenge is refused', async () => {
    const code = await server.code(await server.addUser(), noPkce);
    expect(await server.reasonOf(await server.redeem(code))).toMatch(/without a code_challenge/);
    expect((await server.redeem(code, { code_verifier: undefined })).status).toBe(200);
  });

  test.each([
    ['is required of a public client', { client_id: 'spa', ...noPkce }],
    ['takes only S256', { code_challenge_method: 'plain' }],
  ])('%s', async (_name, params) => {
    expect(answerOf(await server.agent().open(server.authorizeUrl(params))).error).toBe('invalid_request');
  });
});

describe('/authorize', () => {
  test.each([
    [{ response_type: 'none' }, 'unsupported_response_type'],
    [{ resource: 'https://other.example.com' }, 'invalid_target'],
    [{ scope: 'nothing-known' }, 'invalid_scope'],
  ])('sends %j back to the app as %s', async (params, error) => {
    const answer = answerOf(await server.agent().open(server.authorizeUrl({ state: 's'.repeat(128), ...params })));
    expect(answer).toMatchObject({ error, state: 's'.repeat(128), iss: server.issuer });
    expect(answer.code).toBeUndefined();
  });

  test.each([{ client_id: 'nobody' }, { client_id: undefined }])(
    'shows a page for %j, and redirects nowhere',
    async (params) => {
      const page = await server.agent().open(server.authorizeUrl(params));
      expect([page.status, page.location]).toEqual([400, null]);
      expect(page.text).toContain(page.headers.get('x-request-id'));
    },
  );

  test('lets a native client choose its loopback port, but not its path', async () => {
    const user = await server.addUser();
    const ask = (uri) =>
      server.agent().authorize(server.authorizeUrl({ client_id: 'mobile', redirect_uri: uri }), user);
    expect((await ask('http://127.0.0.1:53817/cb')).location.href).toMatch(/^http:\/\/127.0.0.1:53817\/cb\?code=/);
    expect((await ask('com.example:/cb')).location.href).toMatch(/^com.example:\/cb\?code=/);
    expect((await ask('http://127.0.0.1:53817/other')).status).toBe(400);
  });
});

describe('with a session', () => {
  async function signedIn() {
    const [user, agent] = [await server.addUser(), server.agent()];
    const { id_token } = await server.codeFlow(user, {}, agent);
    travel(5, 'seconds');
    expect(answerOf(await agent.open(server.authorizeUrl()))).toHaveProperty('code');
    return { user, agent, id_token, authTime: decodeJwt(id_token).auth_time };
  }

  test.each([{ prompt: 'select_account' }, { max_age: 0 }])('%j asks for the password again', async (params) => {
    const { user, agent, authTime } = await signedIn();
    const page = await agent.signIn(await agent.open(server.authorizeUrl(params)), user);
    const { body } = await server.redeem(answerOf(page).code);
    expect(decodeJwt(body.id_token).auth_time).toBeGreaterThan(authTime);
  });

  test("another user's id_token_hint does not pass silently", async () => {
    const [{ agent }, other] = [await signedIn(), await signedIn()];
    const page = await agent.open(server.authorizeUrl({ prompt: 'none', id_token_hint: other.id_token }));
    expect(answerOf(page).error).toBe('login_required');
  });

  test('after the sign-in page, only the user of the id_token_hint gets a code', async () => {
    const [hinted, other] = [await signedIn(), await signedIn()];
    const answerAfter = async ({ user }) =>
      answerOf(await server.agent().authorize(server.authorizeUrl({ id_token_hint: hinted.id_token }), user));
    const refused = await answerAfter(other);
    expect([refused.error, refused.code]).toEqual(['login_required', undefined]);
    expect(await answerAfter(hinted)).toHaveProperty('code');
  });
});
