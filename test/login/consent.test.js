import { describe, expect, test } from 'vitest';
import { takeRole } from '../../src/core/users/changes.ts';
import { BILLING, NOTES } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { outcome, signedIn } from './pages.js';

const server = useServer();
const ASKS = 'Allow Partner access?';
const agreed = { client_id: 'partner', scope: 'openid notes:read', resource: NOTES };
const url = (params) => server.authorizeUrl({ ...agreed, ...params });
const permissionsOf = ({ text }) => [...text.matchAll(/<li>(.*?)<\/li>/g)].map(([, line]) => line);

describe('consent', () => {
  test('lists in words what this user can grant', async () => {
    const { agent } = await signedIn(server);
    const page = await agent.open(url({ scope: 'openid email notes:read notes:write' }));
    expect(permissionsOf(page).sort()).toEqual(['Know who you are', 'Read your notes', 'See your e-mail address']);
  });

  test('is remembered in another browser, for that user alone', async () => {
    const { user } = await signedIn(server, agreed);
    const afterPassword = async (who, agent = server.agent()) => agent.signIn(await agent.open(url()), who);
    expect(outcome(await afterPassword(user))).toBe('code');
    expect(outcome(await afterPassword(await server.addUser()))).toBe(ASKS);
  });

  test.each([
    ['a new scope', { scope: 'openid email' }, 'See your e-mail address'],
    ['another API', { scope: 'openid', resource: BILLING }, `Use ${BILLING} as you`],
    ['offline_access', { scope: 'openid offline_access' }, 'Keep this access after you sign out'],
    ['a claim asked by name', { claims: '{"id_token":{"phone_number":null}}' }, 'See your phone number'],
  ])('is asked again for %s, and adds to the earlier one', async (_what, params, line) => {
    const { agent } = await signedIn(server, agreed);
    const silently = async (more) => outcome(await agent.open(url({ ...more, prompt: 'none' })));
    expect(await silently(params)).toBe('consent_required');
    const page = await agent.open(url(params));
    expect(permissionsOf(page)).toContain(line);
    expect(outcome(await agent.submit(page))).toBe('code');
    expect([await silently(params), await silently()]).toEqual(['code', 'code']);
  });

  test('that is denied tells the app, and is asked again next time', async () => {
    const { agent } = await signedIn(server);
    const denied = await agent.submit(await agent.open(url({ state: 'no' })), {}, 1);
    expect([outcome(denied), denied.location.searchParams.get('state')]).toEqual(['access_denied', 'no']);
    expect(outcome(await agent.open(url()))).toBe(ASKS);
  });

  test('is not given by a form with no token', async () => {
    const { agent } = await signedIn(server);
    expect(await server.reasonOf(await agent.submit(await agent.open(url()), { csrf: '' }))).toBe('wrong csrf token');
    expect(outcome(await agent.open(url()))).toBe(ASKS);
  });

  test('follows prompt=login without a second password', async () => {
    const { user, agent } = await signedIn(server);
    expect(outcome(await agent.authorize(url({ prompt: 'login consent' }), user))).toBe('code');
  });

  test('is always asked for a native app', async () => {
    const [user, agent] = [await server.addUser(), server.agent()];
    const native = server.authorizeUrl({ client_id: 'mobile', redirect_uri: 'com.example:/cb' });
    expect(outcome(await agent.authorize(native, user))).toBe('code');
    expect(outcome(await agent.open(native))).toBe('Allow mobile access?');
  });
});

test('require_roles lets in a user with one of them, by an include too, for as long as they have it', async () => {
  const [user, agent] = [await server.addUser({ roles: ['editor'] }), server.agent()];
  const intranet = server.authorizeUrl({ client_id: 'intranet' });
  expect(outcome(await agent.authorize(intranet, user))).toBe('code');
  await takeRole(server.db, user.id, 'editor');
  for (const refused of [await agent.open(intranet), await server.agent().authorize(intranet, user)]) {
    expect([outcome(refused), await server.reasonOf(refused)]).toEqual(['access_denied', 'role_required']);
  }
});
