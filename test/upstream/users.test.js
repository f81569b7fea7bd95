import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { printUser } from '../../src/cli/user-output.ts';
import { linkIdentity } from '../../src/core/upstreams/identities.ts';
import { disableUser, enableUser, giveRole } from '../../src/core/users/changes.ts';
import { detailsOf } from '../../src/core/users/details.ts';
import { inviteUser } from '../../src/core/users/invite.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { ADMIN_ROLE } from '../../src/platform/config/built-ins.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { exportUsers } from '../../src/tools/import/export.ts';
import { userRoute } from '../../src/web/console/frame.ts';
import { caller, tokenOf, withAdminClients } from '../admin/api-caller.js';
import { formsOf } from '../support/agent.js';
import { PASSWORD } from '../support/fixture.js';
import { useServer } from '../support/server.js';
import { startSmtp } from '../support/smtp.js';
import { enrolTotp } from '../support/totp.js';

const NEW = 'seven herons cross the weir';

// A stand-in for an operator's own API. It knows every name, and each user is in the group of that name.
const old = createServer(async (req, res) => {
  const { username, password } = await json(req);
  const email = `${username}@old.example.com`;
  res.writeHead(password === PASSWORD ? 200 : 401);
  res.end(JSON.stringify({ id: `old-${username}`, username, email, email_verified: true, groups: [username] }));
}).listen(0, '127.0.0.1');
await once(old, 'listening');
const smtp = await startSmtp();
afterAll(() => {
  old.close().closeAllConnections();
  return smtp.close();
});

const url = `http://127.0.0.1:${old.address().port}`;
const server = useServer((origin, base) => ({
  ...withAdminClients(origin, base),
  upstreams: [{ id: 'old', type: 'http', url, token: 'shared', roles: { boss: 'staff' } }],
  accounts: { ...base.accounts, require_mfa_for_roles: ['staff'] },
  mail: { smtp_url: smtp.url, from: 'id@example.com' },
}));

async function arrive(username) {
  return findUserById(server.db, decodeJwt((await server.password({ username })).body.access_token).sub);
}

async function signedIn(user) {
  const agent = server.agent();
  await agent.authorize(server.url('/account'), user);
  return agent;
}

async function expectRefusal(answer, reason) {
  expect([answer.status, answer.body.access_token, await server.reasonOf(answer)]).toEqual([400, undefined, reason]);
}

describe('an upstream user', () => {
  test('who is disabled is refused by the grant and the form, until they are enabled', async () => {
    const user = await arrive('dora');
    await disableUser(server.db, user.id);
    await expectRefusal(await server.password(user), 'disabled');
    const agent = server.agent();
    const page = await agent.submit(await agent.open(server.url('/account')), { username: 'dora', password: PASSWORD });
    expect(await server.reasonOf(page)).toBe('disabled');
    expect((await agent.open(server.url('/account'))).text).toContain('name="password"');
    await enableUser(server.db, user.id);
    expect((await arrive('dora')).id).toBe(user.id);
  });

  test('with an authenticator app gets no token for a password', async () => {
    const user = await arrive('tom');
    await enrolTotp(server, user);
    await expectRefusal(await server.password(user), 'second_factor_missing');
  });

  test('with a role that needs a second factor, given or mapped, gets no token for a password', async () => {
    const user = await arrive('rita');
    await giveRole(server.db, user.id, 'staff');
    await expectRefusal(await server.password(user), 'second_factor_missing');
    await expectRefusal(await server.password({ username: 'boss' }), 'second_factor_missing');
  });

  test('gets no reset link, by name or by address', async () => {
    const user = await arrive('rex');
    for (const [username, reason] of [
      [user.username, 'upstream_user'],
      [user.email, 'unknown_user'],
    ]) {
      const agent = server.agent();
      const page = await agent.submit(await agent.open(server.url('/account/forgot')), { username });
      expect(await server.reasonOf(page)).toBe(reason);
    }
    expect(await server.db.query('SELECT FROM links WHERE user_id = $1', [user.id])).toEqual([]);
  });

  test('is not who gets an invitation to their address, or to one that is their username', async () => {
    const store = { db: server.db, sealer: new Sealer(server.config.master_key) };
    const invite = (email) => inviteUser(store, { ...server.config, mail: undefined }, email);
    const ivy = await arrive('ivy@example.com');
    expect((await invite(ivy.username)).user).toMatchObject({ username: ivy.username, upstream: null });
    expect((await findUserById(server.db, ivy.id)).username).toBe('old:ivy@example.com');
    const user = await arrive('ian');
    const invited = await invite(user.email);
    const agent = server.agent();
    await agent.submit(await agent.open(invited.link), { password: NEW });
    expect(await detailsOf(server.db, invited.user)).toMatchObject({ upstream: null, hasPassword: true });
    expect(await detailsOf(server.db, user)).toMatchObject({ upstream: 'old', hasPassword: false });
  });

  test('sets no password at /account/password', async () => {
    const user = await arrive('pam');
    const agent = await signedIn(user);
    const { csrf } = formsOf((await agent.open(server.url('/account/data'))).text)[0].fields;
    const form = { csrf, current_password: PASSWORD, new_password: NEW };
    expect((await agent.open(server.url('/account/password'), { form })).text).toContain('Change it there');
    expect((await detailsOf(server.db, user)).hasPassword).toBe(false);
    await expectRefusal(await server.password(user, { password: NEW }), 'wrong_password');
  });

  test.each(['jsonl', 'csv'])('is counted and left out of an export as %s', async (format) => {
    const [user, local] = [await arrive('eve'), await server.addUser()];
    let text = '';
    const summary = await exportUsers(server.db, format, async (part) => {
      text += part;
    });
    expect(text).toContain(local.id);
    for (const trace of [user.id, user.email]) expect(text).not.toContain(trace);
    const left = await server.db.query("SELECT FROM users WHERE upstream = 'old'");
    expect(summary.upstreamUsers).toBe(left.length);
  });
});

describe('where a user comes from', () => {
  const linkOf = (name) => ({ upstream: 'old', subject: `old-${name}`, name, migrated: false });

  async function printed(user, format) {
    const details = await detailsOf(server.db, user);
    const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
    try {
      printUser(details, format);
      return write.mock.calls.map(([text]) => text).join('');
    } finally {
      write.mockRestore();
    }
  }

  test('is in `users show`, the admin API and their own download', async () => {
    const api = caller(server, await tokenOf(server, 'watcher'));
    const [remote, local] = [await arrive('uma'), await server.addUser()];
    await linkIdentity(server.db, local, server.config.upstreams[0], {
      subject: 'old-lin',
      username: 'lin',
      groups: [],
    });
    for (const [user, upstream, name] of [
      [remote, 'old', 'uma'],
      [local, null, 'lin'],
    ]) {
      const origin = { upstream, upstream_links: [linkOf(name)], must_enrol: false };
      expect(JSON.parse(await printed(user, { json: true }))).toMatchObject(origin);
      expect((await api('GET', `/users/${user.id}`)).body).toMatchObject(origin);
      const agent = await signedIn(user);
      expect(JSON.parse((await agent.submit(await agent.open(server.url('/account/data')))).text)).toMatchObject(
        origin,
      );
    }
    expect(await printed(remote, {})).toMatch(
      /upstream +old\nlinked to old +uma \(old-uma\)\nsecond factor +no\nmust enrol +no\n/,
    );
  });

  test('is in the console, where a reset lifts must_enrol', async () => {
    const agent = await signedIn(await server.addUser({ roles: [ADMIN_ROLE] }));
    const open = (user, step) => agent.open(server.url(userRoute(user.id, step)));
    const { text } = await open(await arrive('<i>cy'));
    expect(text).toMatch(/Upstream<.*?>old<.*Linked to old.*\(old-&lt;i&gt;cy\)/s);
    expect(text).not.toMatch(/Set a password|Reset second factors/);

    const user = await server.addUser();
    await server.db.query('UPDATE users SET must_enrol = true WHERE id = $1', [user.id]);
    const api = caller(server, await tokenOf(server, 'watcher'));
    expect((await api('GET', `/users/${user.id}`)).body.must_enrol).toBe(true);
    expect(await printed(user, {})).toMatch(/must enrol +yes/);
    expect((await open(user)).text).toMatch(/Must enrol.*Reset second factors/s);
    await agent.submit(await open(user, 'factors'));
    expect((await open(user)).text).not.toContain('Must enrol');
    expect((await server.password(user)).status).toBe(200);
  });
});
