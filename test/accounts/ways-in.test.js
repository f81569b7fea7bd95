import { describe, expect, test } from 'vitest';
import { giveRole, takeRole } from '../../src/core/users/changes.ts';
import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../src/platform/config/built-ins.ts';
import { Authenticator } from '../support/authenticator.js';
import { BILLING, CALLBACK, confidential, NOTES } from '../support/fixture.js';
import { useServer } from '../support/server.js';

const grant_types = ['authorization_code', 'password', 'refresh_token', DEVICE_CODE, TOKEN_EXCHANGE];
const server = useServer((origin) => ({
  issuer: origin.replace('127.0.0.1', 'localhost'),
  // The tests read no mail, and port 1 on loopback takes none.
  mail: { smtp_url: 'smtp://127.0.0.1:1', from: 'id@example.com' },
  accounts: { require_verified_email: true, require_mfa_for_roles: ['editor'] },
  apis: [{ id: NOTES, served_by: ['web'] }, { id: BILLING }],
  clients: [
    confidential('web', { grant_types, redirect_uris: [CALLBACK], apis: [NOTES, BILLING], require_roles: ['staff'] }),
  ],
}));

const redeemed = async (page) => {
  const code = page.location?.searchParams.get('code');
  return code ? server.redeem(code) : page;
};

async function byDevice(agent, signIn) {
  const { body } = await server.postAs('web', '/device/authorize', { scope: 'openid' });
  const confirmation = await agent.submit(await agent.open(server.url('/device')), { user_code: body.user_code });
  await signIn(await agent.submit(confirmation));
  return server.postAs('web', '/token', { grant_type: DEVICE_CODE, device_code: body.device_code });
}

/** Each prepares while the user is in good standing, and gives the attempt to make afterwards. */
const WAYS = {
  'the form': async (user, agent) => async () =>
    redeemed(await agent.signIn(await agent.open(server.authorizeUrl()), user)),
  'the password grant': async (user) => () => server.password(user),
  'the device flow': async (user, agent) => () => byDevice(agent, (page) => agent.signIn(page, user)),
  async 'a session'(user, agent) {
    await server.code(user, {}, agent);
    return async () => redeemed(await agent.open(server.authorizeUrl()));
  },
  async 'the device flow with a session'(user, agent) {
    await server.code(user, {}, agent);
    return () => byDevice(agent, () => {});
  },
  async 'a code'(user) {
    const code = await server.code(user);
    return () => server.redeem(code);
  },
  async 'a refresh token'(user) {
    const { body } = await server.password(user);
    return () => server.refresh(body.refresh_token);
  },
  async 'an exchange'(user) {
    const subject_token = (await server.password(user)).body.access_token;
    const subject_token_type = 'urn:ietf:params:oauth:token-type:access_token';
    return () =>
      server.postAs('web', '/token', {
        grant_type: TOKEN_EXCHANGE,
        subject_token,
        subject_token_type,
        resource: BILLING,
      });
  },
  async 'a passkey'(user, agent) {
    const [key, first] = [new Authenticator(), server.agent()];
    await key.use(first, await first.authorize(server.url('/account/factors/passkey'), user));
    return async () => redeemed(await key.use(agent, await agent.open(server.authorizeUrl())));
  },
};
const WITH_PASSWORD = ['the form', 'the password grant', 'the device flow'];

const set = (user, change) => server.db.query(`UPDATE users SET ${change} WHERE id = $1`, [user.id]);

/** Each has the ways that it does not stop: a delay is only for passwords, and a passkey is two factors by itself. */
const REASONS = {
  nothing: [async () => {}, Object.keys(WAYS)],
  // By SQL, so that sessions and grants stay and the decision itself has to refuse them.
  disabled: [(user) => set(user, 'disabled = true'), []],
  unverified: [(user) => set(user, 'email_verified = false'), []],
  'second factor missing': [(user) => giveRole(server.db, user.id, 'editor'), ['a passkey']],
  'role required': [(user) => takeRole(server.db, user.id, 'staff'), []],
  throttled: [
    (user) => Promise.all(Array.from({ length: 10 }, () => server.password(user, { password: 'a guess' }))),
    Object.keys(WAYS).filter((way) => !WITH_PASSWORD.includes(way)),
  ],
};

describe.each(Object.entries(REASONS))('when the reason to refuse is: %s', (_reason, [bringAbout, spared]) => {
  const cases = Object.keys(WAYS).map((way) => [way, spared.includes(way) ? 'a token' : 'no token']);
  test.each(cases)('%s gives %s', async (way, expected) => {
    const user = await server.addUser({ roles: ['staff'] });
    const attempt = await WAYS[way](user, server.agent());
    await bringAbout(user);
    const answer = await attempt();
    expect(answer.status).toBeLessThan(500);
    expect(answer.body?.access_token ? 'a token' : 'no token').toBe(expected);
  });
});
