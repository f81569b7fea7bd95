import { decodeJwt } from 'jose';
import { describe, expect, test } from 'vitest';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { confidential } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const server = useServer((_origin, { clients }) => ({
  clients: [...clients, confidential('tv', { grant_types: [DEVICE_CODE], consent: true })],
}));
const linkNamed = (page, name) => new RegExp(`href="([^"]*)">${name}`).exec(page.text)?.[1];
async function subjectOf({ location }, client) {
  const { body } = await server.redeem(location.searchParams.get('code'), {}, client);
  return decodeJwt(body.id_token).sub;
}
async function signedIn() {
  const [agent, user] = [server.agent(), await server.addUser()];
  await server.code(user, {}, agent);
  return { agent, user };
}

describe('prompt=select_account', () => {
  const url = (prompt = 'select_account') => server.authorizeUrl({ prompt });

  test('lets the person go on as they are, with no password', async () => {
    const { agent, user } = await signedIn();
    const page = await agent.open(url());
    expect(await subjectOf(await agent.open(linkNamed(page, `Continue as ${user.username}`)))).toBe(user.id);
  });

  test('lets them use another account', async () => {
    const [{ agent }, other] = [await signedIn(), await server.addUser()];
    expect(await subjectOf(await agent.signIn(await agent.open(url()), other))).toBe(other.id);
  });

  test.each([
    ['nobody is signed in', async () => server.agent(), 'select_account'],
    ['the app also wants a new sign-in', async () => (await signedIn()).agent, 'select_account login'],
    ['the app wants only that', async () => (await signedIn()).agent, 'login'],
  ])('offers no way on if %s', async (_name, agentOf, prompt) => {
    const agent = await agentOf();
    const page = await agent.open(url(prompt));
    expect(page.text).not.toContain('Continue as');
    expect((await agent.open(`${page.url}/stay`)).text).toContain('name="password"');
  });
});

test('"Not you?" on the consent page leads to the sign-in form, and the code is for whoever signs in', async () => {
  const [{ agent }, other] = [await signedIn(), await server.addUser()];
  const consent = await agent.open(server.authorizeUrl({ client_id: 'partner' }));
  const again = await agent.signIn(await agent.open(linkNamed(consent, 'Not you')), other);
  expect(again.text).toContain(`<strong>${other.username}</strong>`);
  expect(await subjectOf(await agent.submit(again), 'partner')).toBe(other.id);
});

test('Cancel at sign-out keeps the session', async () => {
  const { agent, user } = await signedIn();
  const cancel = linkNamed(await agent.open(server.url('/logout')), 'Cancel');
  expect((await agent.open(cancel)).text).toContain(`You are signed in as ${user.username}`);
});

async function pushed(url) {
  const params = Object.fromEntries(new URL(url).searchParams);
  const { request_uri } = (await server.postAs(params.client_id, '/par', params)).body;
  return server.url('/authorize', { client_id: params.client_id, request_uri });
}
const anothersIdToken = async () => (await server.codeFlow(await server.addUser())).id_token;

describe.each([
  ['in the URL', (url) => url],
  ['pushed', pushed],
])("with the app's request %s", (_name, send) => {
  test.each([
    ['max_age', () => ({ max_age: '60' })],
    ['max_age=0', () => ({ max_age: '0' })],
    ['id_token_hint', async () => ({ id_token_hint: await anothersIdToken() })],
    ['acr_values', () => ({ acr_values: 'urn:grantor:acr:mfa' })],
  ])('neither link gets round %s', async (_demand, paramsOf) => {
    const { agent } = await signedIn();
    await travel(120, 'seconds');
    let page = await agent.open(await send(server.authorizeUrl({ prompt: 'select_account', ...(await paramsOf()) })));
    for (const link of ['stay', 'switch', 'stay']) {
      page = await agent.open(`${/^.*\/interaction\/[\w-]+/.exec(page.url)[0]}/${link}`);
      expect([page.status, page.location]).toEqual([200, null]);
    }
  });

  test('"Not you?" gives no code for another user than the hinted one', async () => {
    const { agent, user } = await signedIn();
    const { id_token: id_token_hint } = await server.codeFlow(user, {}, agent);
    const consent = await agent.open(await send(server.authorizeUrl({ prompt: 'consent', id_token_hint })));
    const { location } = await agent.signIn(await agent.open(linkNamed(consent, 'Not you')), await server.addUser());
    expect(location.searchParams.get('error')).toBe('login_required');
  });
});

test('after "Not you?", a device gets the tokens of whoever signs in and agrees', async () => {
  const [{ agent }, other] = [await signedIn(), await server.addUser()];
  const { user_code, device_code } = (await server.postAs('tv', '/device/authorize', { scope: 'openid' })).body;
  const consent = await agent.submit(await agent.submit(await agent.open(server.url('/device')), { user_code }));
  const form = await agent.open(linkNamed(consent, 'Not you'));
  expect(form.text).toContain('name="password"');
  const again = await agent.signIn(form, other);
  expect(again.text).toContain(`<strong>${other.username}</strong>`);
  await agent.submit(again);
  const { body } = await server.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code });
  expect(decodeJwt(body.id_token).sub).toBe(other.id);
});

test("a device's max_age=0 asks for a new sign-in, once", async () => {
  const { agent, user } = await signedIn();
  const { user_code } = (await server.postAs('tv', '/device/authorize', { scope: 'openid', max_age: '0' })).body;
  const form = await agent.submit(await agent.submit(await agent.open(server.url('/device')), { user_code }));
  expect(form.text).toContain('name="password"');
  expect((await agent.submit(await agent.signIn(form, user))).text).toContain('Your device is connected');
});
