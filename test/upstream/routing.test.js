import { beforeAll, expect, test } from 'vitest';
import { outcome, SIGN_IN } from '../login/pages.js';
import { travel } from '../support/server.js';
import { claimsAfter, useFederation } from '../support/upstream.js';

const { work, server, connect, answerOf } = useFederation((oidc) => [
  { ...oidc, id: 'corp', name: 'Corp', domains: ['corp.example'], sign_in_every: '1h' },
]);
beforeAll(connect);

const isAtWork = (page) => page.location?.origin === work.origin;
const type = async (agent, fields) => agent.submit(await agent.open(server.authorizeUrl()), fields);

test("a name at an upstream's domain goes there, and needs no password here", async () => {
  const agent = server.agent();
  expect((await agent.open(server.authorizeUrl())).text).not.toMatch(/name="password"[^>]* required/);
  const left = await type(agent, { username: ' Noor@CORP.example', password: '' });
  expect(left.location.searchParams.get('redirect_uri')).toBe(server.url('/upstream/corp/callback'));
  expect(await claimsAfter(server, await agent.open(await answerOf(left, await work.addUser())))).toHaveProperty('sub');
});

test("a local user's name, and one at another domain, stay here", async () => {
  const local = await server.addUser({ email: 'local@corp.example' });
  expect(
    (await claimsAfter(server, await server.agent().authorize(server.authorizeUrl(), { username: local.email }))).sub,
  ).toBe(local.id);
  for (const username of ['noor@sub.corp.example', 'corp.example']) {
    expect(outcome(await type(server.agent(), { username, password: '' }))).toBe(SIGN_IN);
  }
});

test('upstream=ID goes straight there, and a cancelled sign-in leads back to the form', async () => {
  const agent = server.agent();
  const left = await agent.open(server.authorizeUrl({ upstream: 'corp' }));
  expect(isAtWork(left)).toBe(true);
  const state = left.location.searchParams.get('state');
  const failed = await agent.open(server.url('/upstream/corp/callback', { state, error: 'access_denied' }));
  expect(outcome(await agent.open(/href="([^"]*)"[^>]*>Back to sign in/.exec(failed.text)[1]))).toBe(SIGN_IN);
  expect(outcome(await agent.open(server.authorizeUrl({ upstream: 'unknown' })))).toBe(SIGN_IN);
});

test('after sign_in_every, the session and its refresh tokens are over, and the user can sign in again', async () => {
  const [agent, user] = [server.agent(), await work.addUser()];
  const begin = () => agent.open(server.authorizeUrl({ upstream: 'corp', scope: 'openid offline_access' }));
  const signIn = async () => {
    const page = await agent.open(await answerOf(await begin(), user));
    return (await server.redeem(page.location.searchParams.get('code'))).body;
  };
  const first = await signIn();
  travel(59, 'minutes');
  const { refresh_token } = (await server.refresh(first.refresh_token)).body;
  expect((await begin()).location.searchParams.has('code')).toBe(true);
  travel(2, 'minutes');
  expect(await server.reasonOf(await server.refresh(refresh_token))).toBe('sign_in_too_old');
  const second = await signIn();
  expect((await server.refresh(second.refresh_token)).status).toBe(200);
  expect((await server.refresh(refresh_token)).status).toBe(400);
});
