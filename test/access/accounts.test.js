import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { linkIdentity, userForIdentity } from '../../src/core/upstreams/identities.ts';
import { deleteUser, giveRole, takeRole } from '../../src/core/users/changes.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { ADMIN_ROLE, DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { parseConfig } from '../../src/server/config.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { outcome, SIGN_IN } from '../login/pages.js';
import { formsOf } from '../support/agent.js';
import { Authenticator } from '../support/authenticator.js';
import { grantor } from '../support/cli.js';
import { confidential, NOTES, PASSWORD } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { enrolTotp } from '../support/totp.js';

const NEW_PASSWORD = 'a heron on the weir at dusk';
const work = {
  id: 'work',
  type: 'cas',
  url: 'http://127.0.0.1:1/cas',
  roles: { Writers: 'editor', Admins: ADMIN_ROLE },
};
const server = useServer((origin, base) => ({
  issuer: origin.replace('127.0.0.1', 'localhost'),
  upstreams: [{ ...work, sign_in_every: '7d' }],
  clients: [
    ...withAdminClients(origin, base).clients,
    confidential('tv', { grant_types: [DEVICE_CODE, 'refresh_token'], apis: [NOTES] }),
  ],
}));

const folder = mkdtempSync(join(tmpdir(), 'grantor-access-'));
beforeAll(() => writeFileSync(join(folder, 'grantor.yaml'), JSON.stringify(server.input)));
afterAll(() => rmSync(folder, { recursive: true }));
const users = (...args) => grantor(['users', ...args], { cwd: folder, input: NEW_PASSWORD });
const api = async (...args) => caller(server, await tokenOf(server, 'ops'))(...args);
const now = (user) => findUserById(server.db, user.id);

let subjects = 0;
const identity = (groups = ['Writers']) => ({ subject: `subject${++subjects}`, attributes: {}, groups });
const fromUpstream = (groups) => userForIdentity(server.db, server.config.upstreams[0], identity(groups));
async function linked(groups) {
  const user = await server.addUser({ roles: ['staff'] });
  await linkIdentity(server.db, user, server.config.upstreams[0], identity(groups));
  return user;
}
async function reloadWith(changes) {
  await server.server.reload(await parseConfig({ ...server.input, ...changes }));
  onTestFinished(() => server.server.reload(server.config));
}

describe('taking an account back', () => {
  test.each([['set-password', '--password-stdin'], ['reset-mfa'], ['unlink', 'work']])(
    'users %s removes a link with its roles, and says so',
    async (command, ...rest) => {
      const user = await linked();
      const { status, stdout } = await users(command, user.username, ...rest);
      expect([status, stdout]).toEqual([0, expect.stringContaining('"work"')]);
      expect(await now(user)).toMatchObject({ links: [], roles: ['staff'] });
    },
  );

  test('the upstream that a user comes from stays', async () => {
    const user = await fromUpstream();
    expect((await api('DELETE', `/users/${user.id}/factors`)).status).toBe(204);
    expect((await api('DELETE', `/users/${user.id}/links/work`)).status).toBe(409);
    expect((await api('DELETE', `/users/${user.id}/links/other`)).status).toBe(404);
    expect(await now(user)).toMatchObject({ links: [{ upstream: 'work' }], roles: ['editor', 'viewer'] });
  });

  test('unlinking leaves the sign-ins that did not come through the link', async () => {
    const user = await linked();
    const { refresh_token } = (await server.password(user)).body;
    expect((await api('DELETE', `/users/${user.id}/links/work`)).status).toBe(204);
    expect(decodeJwt((await server.refresh(refresh_token)).body.access_token).roles).toEqual(['staff']);
  });

  test('unlinking ends a federated sign-in whose upstream the release did not record', async () => {
    const [user, agent] = [await linked(), server.agent()];
    const { refresh_token } = await server.codeFlow(user, { scope: 'openid offline_access' }, agent);
    await server.db.query("UPDATE grants SET amr = '{fed}' WHERE user_id = $1", [user.id]);
    await server.db.query(`UPDATE sessions SET payload = replace(payload, '"pwd"', '"fed"') WHERE user_id = $1`, [
      user.id,
    ]);
    expect((await users('unlink', user.id, 'work', '--by', 'name')).stderr).toContain('There is no user');
    expect((await users('unlink', user.id, 'work', '--by', 'id')).status).toBe(0);
    expect((await server.refresh(refresh_token)).status).toBe(400);
    expect(outcome(await agent.open(server.authorizeUrl()))).toBe(SIGN_IN);
  });

  test('the console asks, and then unlinks', async () => {
    const [admin, user, agent] = [await server.addUser({ roles: [ADMIN_ROLE] }), await linked(), server.agent()];
    onTestFinished(() => deleteUser(server.db, admin.id));
    const page = await agent.signIn(await agent.open(server.url(`/admin/users/${user.id}`)), admin);
    const asking = await agent.open(/href="([^"]*\/unlink)"/.exec(page.text)[1]);
    expect((await now(user)).links).toHaveLength(1);
    const index = formsOf(asking.text).findIndex(({ action }) => action.endsWith('/unlink'));
    expect((await agent.submit(asking, {}, index)).text).toContain('The account is unlinked.');
    expect((await now(user)).links).toEqual([]);
  });

  test('a passkey signs in alone again only once it has been used after the new password', async () => {
    const [user, key] = [await server.addUser(), new Authenticator()];
    const begin = async (password, params) => {
      const agent = server.agent();
      const page = await agent.open(server.authorizeUrl(params));
      return key.use(agent, password ? await agent.signIn(page, user, { password }) : page);
    };
    const getsIn = async (password) => (await begin(password)).location?.searchParams.has('code') ?? false;
    await begin(PASSWORD, { acr_values: 'urn:grantor:acr:mfa' });
    expect(await getsIn()).toBe(true);
    await api('PUT', `/users/${user.id}/password`, { password: NEW_PASSWORD });
    expect([await getsIn(), await getsIn()]).toEqual([false, false]);
    expect((await server.password(user, { password: NEW_PASSWORD })).status).toBe(400);
    expect([await getsIn(NEW_PASSWORD), await getsIn()]).toEqual([true, true]);
  });
});

describe('the last admin', () => {
  async function admins(other) {
    const both = [await server.addUser({ roles: [ADMIN_ROLE] }), await other];
    await giveRole(server.db, both[1].id, ADMIN_ROLE);
    for (const { id } of both) onTestFinished(() => deleteUser(server.db, id));
    return both;
  }

  test('is not one of two, unless the other came from an upstream that has left the config', async () => {
    const [local] = await admins(fromUpstream());
    await reloadWith({ upstreams: [] });
    expect((await api('POST', `/users/${local.id}/disable`)).status).toBe(409);
    await server.server.reload(server.config);
    expect((await api('POST', `/users/${local.id}/disable`)).status).toBe(200);
  });

  test('has no stand-in in someone with a second factor and no first', async () => {
    const [local, other] = await admins(server.addUser());
    await enrolTotp(server, other);
    await server.db.query('UPDATE users SET password_hash = NULL WHERE id = $1', [other.id]);
    expect((await api('DELETE', `/users/${local.id}`)).status).toBe(409);
  });

  test('keeps the link that gives them the role', async () => {
    const user = await linked(['Admins']);
    onTestFinished(() => deleteUser(server.db, user.id));
    expect((await api('DELETE', `/users/${user.id}/links/work`)).status).toBe(409);
    expect((await now(user)).roles).toContain(ADMIN_ROLE);
  });
});

describe('a role that was taken away', () => {
  const ask = (token, query) =>
    server.request(`/forward-auth?api=${NOTES}${query}`, { headers: { authorization: `Bearer ${token}` } });

  test('stops counting at once, with the roles that it included and the scopes that it opened', async () => {
    const user = await server.addUser({ roles: ['editor', 'staff'] });
    const token = (await server.password(user, { scope: 'notes:read notes:write' })).body.access_token;
    const statuses = () =>
      Promise.all(
        ['&role=editor', '&role=viewer', '&scope=notes:write'].map(async (q) => (await ask(token, q)).status),
      );
    expect(await statuses()).toEqual([200, 200, 200]);
    await takeRole(server.db, user.id, 'editor');
    expect(await statuses()).toEqual([403, 403, 403]);
    expect((await ask(token, '')).headers.get('x-auth-roles')).toBe('staff');
    expect((await server.introspect(token)).body).toMatchObject({
      active: true,
      roles: ['staff'],
      scope: 'notes:read',
    });
  });

  test('from a client stops counting at the reload', async () => {
    const token = (await server.clientCredentials({ resource: NOTES })).body.access_token;
    expect((await ask(token, '&role=viewer')).status).toBe(200);
    await reloadWith({ clients: server.input.clients.map((client) => ({ ...client, roles: undefined })) });
    expect((await ask(token, '&role=viewer')).status).toBe(403);
  });

  test('by sign_in_every is not kept by a linked user who only uses their local password', async () => {
    const user = await linked();
    const roles = async () => decodeJwt((await server.password(user)).body.access_token).roles;
    travel(6, 'days');
    expect(await roles()).toContain('editor');
    travel(2, 'days');
    expect(await roles()).toEqual(['staff']);
  });
});

describe('a tab that waits at the second factor', () => {
  async function waiting() {
    const [user, agent] = [await server.addUser(), server.agent()];
    const { recoveryCodes } = await enrolTotp(server, user);
    const begin = async (browser) => browser.signIn(await browser.open(server.authorizeUrl()), user);
    const finish = (browser, page) => browser.submit(page, { code: recoveryCodes.pop() });
    return { agent, tab: await begin(agent), begin, finish };
  }

  test('asks for the password again after a sign-out in that browser', async () => {
    const { agent, tab, begin, finish } = await waiting();
    await finish(agent, await begin(agent));
    await agent.signOut();
    expect(outcome(await finish(agent, tab))).toBe(SIGN_IN);
  });

  test('does so even if the browser had no session to end', async () => {
    const { agent, tab, begin, finish } = await waiting();
    await agent.open(server.url('/logout'));
    expect(outcome(await finish(agent, tab))).toBe(SIGN_IN);
    expect((await finish(agent, await begin(agent))).location.searchParams.has('code')).toBe(true);
  });

  test('goes on when another browser signs itself out', async () => {
    const { agent, tab, begin, finish } = await waiting();
    const other = server.agent();
    await finish(other, await begin(other));
    await other.signOut();
    expect((await finish(agent, tab)).location.searchParams.has('code')).toBe(true);
  });
});

describe('a TV', () => {
  async function connected() {
    const [user, agent] = [await server.addUser(), server.agent()];
    const own = await server.codeFlow(user, { scope: 'openid offline_access' }, agent);
    const { body } = await server.postAs('tv', '/device/authorize', { scope: 'openid' });
    await agent.submit(await agent.submit(await agent.open(server.url('/device')), { user_code: body.user_code }));
    const tv = (await server.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code: body.device_code })).body;
    return { user, agent, own, works: async () => (await server.refresh(tv.refresh_token, {}, 'tv')).status === 200 };
  }

  test('is signed out with all other devices by the browser that approved it, whose own apps go on', async () => {
    const { agent, own, works } = await connected();
    await agent.submit(await agent.open(server.url('/account/devices')));
    expect(await works()).toBe(false);
    expect((await server.refresh(own.refresh_token)).status).toBe(200);
  });

  test('ends when the session that approved it is ended from elsewhere', async () => {
    const { user, works } = await connected();
    const [{ id }] = (await api('GET', `/users/${user.id}/sessions`)).body.sessions;
    await api('DELETE', `/users/${user.id}/sessions/${id}`);
    expect(await works()).toBe(false);
  });
});
