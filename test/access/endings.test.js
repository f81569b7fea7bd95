import Router from '@koa/router';
import { decodeJwt } from 'jose';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { linkIdentity, userForIdentity } from '../../src/core/upstreams/identities.ts';
import { giveRole } from '../../src/core/users/changes.ts';
import { createLink } from '../../src/core/users/links.ts';
import { findUserById } from '../../src/core/users/user.ts';
import { askDirectory } from '../../src/features/upstreams/connectors/ldap/ldap.ts';
import { ADMIN_ROLE, DEVICE_CODE, TOKEN_EXCHANGE } from '../../src/platform/config/built-ins.ts';
import { parseConfig } from '../../src/server/config.ts';
import { ADMIN, caller, tokenOf } from '../admin/api-caller.js';
import { providerOf, provisioning } from '../scim/provider.js';
import { BOARD } from '../sites/visitor.js';
import { Agent, formsOf } from '../support/agent.js';
import { BILLING, CALLBACK, confidential, NOTES, PASSWORD, secretOf } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';
import { DIRECTORY_PASSWORD, useSlapd } from '../support/slapd.js';
import { describeWithTool } from '../support/tools.js';
import { enrolTotp } from '../support/totp.js';
import { leaveFor } from '../support/upstream.js';
import { USES } from './uses.js';

const NEW_PASSWORD = 'a heron on the weir at dusk';

describeWithTool(['slapd', 'openssl'], 'every way of ending access, against every way of using it', () => {
  const slapd = useSlapd();
  const work = useServer();
  const server = useServer((_origin, { clients }) => ({
    aspnet_compat: { client_id: 'old-app' },
    sites: [{ id: 'board', url: BOARD }],
    upstreams: [
      { ...slapd.upstream, recheck: '10s' },
      provisioning('work', { issuer: work.issuer, client_secret: secretOf('grantor') }),
    ],
    clients: [
      ...clients.filter(({ client_id }) => client_id !== 'notes-api'),
      confidential('notes-api', { grant_types: [TOKEN_EXCHANGE], apis: [BILLING] }),
      confidential('tv', { grant_types: [DEVICE_CODE, 'refresh_token'], apis: [NOTES] }),
      confidential('ops', {
        grant_types: ['client_credentials', 'authorization_code'],
        ...{ redirect_uris: [CALLBACK], apis: [ADMIN], scope: ['admin:read', 'admin:write'] },
      }),
    ],
  }));
  beforeAll(() => server.addUser({ roles: [ADMIN_ROLE] }));

  beforeAll(() =>
    work.restart({
      apis: [],
      clients: [confidential('grantor', { redirect_uris: [server.url('/upstream/work/callback')] })],
    }),
  );
  const scim = providerOf(server, 'work');

  /** An admin with a second factor, whom `work` has provisioned. A `linked` one is local, and signs in through their link. */
  async function provisioned(kind) {
    const there = await work.addUser();
    const resource = await scim.addUser(there.username, { externalId: there.id });
    const identity = { subject: there.id, attributes: {}, groups: [] };
    const [, upstream] = server.config.upstreams;
    if (kind === 'provisioned linked') await linkIdentity(server.db, await server.addUser(), upstream, identity);
    const user = await userForIdentity(server.db, upstream, identity);
    const givePassword = async (agent) =>
      agent.open((await new Agent(work).authorize((await leaveFor('work', agent)).location, there)).location);
    return { ...(await asAdmin(user, givePassword)), resource };
  }

  let people = 0;
  /** An admin with a second factor. A `linked` one is local, and signs in through their link. */
  async function signedIn(kind) {
    if (kind.startsWith('provisioned')) return provisioned(kind);
    const uid = `person${++people}`;
    const local = kind === 'directory' ? undefined : await server.addUser();
    if (kind !== 'local') await slapd.addPerson(uid);
    if (kind === 'linked') {
      const [upstream] = server.config.upstreams;
      const identity = await askDirectory(upstream, uid, DIRECTORY_PASSWORD, AbortSignal.timeout(5000));
      await linkIdentity(server.db, local, upstream, identity);
    }
    const typed =
      kind === 'local'
        ? { username: local.username, password: PASSWORD }
        : { username: uid, password: DIRECTORY_PASSWORD };
    const oldApp = (await server.password(typed, typed, 'old-app')).body;
    const user = await findUserById(server.db, decodeJwt(oldApp.access_token).sub);
    const givePassword = async (agent) => agent.submit(await agent.open(server.authorizeUrl()), typed);
    return { ...(await asAdmin(user, givePassword)), dn: slapd.dnOf(uid), oldApp };
  }

  async function asAdmin(user, givePassword) {
    await giveRole(server.db, user.id, ADMIN_ROLE);
    const { recoveryCodes } = await enrolTotp(server, user);
    const nextCode = () => recoveryCodes.pop();
    const newBrowser = async () => {
      const agent = server.agent();
      await agent.submit(await givePassword(agent), { code: nextCode() });
      return agent;
    };
    const browser = await newBrowser();
    const tokens = await server.codeFlow(undefined, { scope: 'openid notes:read' }, browser);
    return { server, user, browser, tokens, givePassword, nextCode, newBrowser };
  }

  const byApi =
    (method, path, body) =>
    async ({ user }) => {
      const answer = await caller(server, await tokenOf(server, 'ops'))(method, `/users/${user.id}${path}`, body);
      expect(answer.status).toBeLessThan(300);
    };
  const inDirectory = (change) => async (person) => {
    await change(person);
    travel(11, 'seconds');
  };
  const withUpstreams = async (upstreams) => {
    await server.server.reload(await parseConfig({ ...server.input, upstreams }));
    onTestFinished(() => server.server.reload(server.config));
  };
  const deleteEntry = inDirectory(({ dn }) => slapd.admin.del(dn));
  const disableEntry = inDirectory(({ dn }) => slapd.change(dn, 'add', 'userAccountControl', '514'));
  const signInEvery = async () => {
    await withUpstreams([{ ...slapd.upstream, sign_in_every: '20s' }]);
    travel(21, 'seconds');
  };
  const submitAt = async (agent, route, action, fields) => {
    const page = await agent.open(server.url(route));
    const index = formsOf(page.text).findIndex((form) => form.action === server.url(action));
    return agent.submit(page, fields, index);
  };

  const ENDINGS = [
    ['a local user is disabled', 'local', byApi('POST', '/disable')],
    ['a local user is deleted', 'local', byApi('DELETE', '')],
    ["a directory's user is signed out", 'directory', byApi('DELETE', '/sessions')],
    ['an admin sets a password', 'linked', byApi('PUT', '/password', { password: NEW_PASSWORD })],
    ['an admin resets the factors', 'linked', byApi('DELETE', '/factors')],
    ['an admin unlinks', 'linked', byApi('DELETE', '/links/directory')],
    [
      'a reset link is used',
      'local',
      async ({ user }) => {
        const token = await createLink(server.db, {
          purpose: 'reset',
          userId: user.id,
          email: user.email,
          seconds: 60,
        });
        await server.agent().send(server.url('/account/reset'), { form: { token, password: NEW_PASSWORD } });
      },
    ],
    [
      'the user changes their password elsewhere',
      'local',
      async ({ newBrowser }) => {
        const fields = { current_password: PASSWORD, new_password: NEW_PASSWORD };
        await submitAt(await newBrowser(), '/account/password', '/account/password', fields);
      },
    ],
    [
      'the user signs out all other devices',
      'local',
      async ({ newBrowser }) => submitAt(await newBrowser(), '/account/devices', '/account/devices/end-others'),
    ],
    ['the entry is deleted', 'directory', deleteEntry],
    ['the entry is disabled', 'directory', disableEntry],
    ["a linked user's entry is deleted", 'linked', deleteEntry],
    ['SCIM sets a user inactive', 'provisioned', ({ resource }) => scim.setActive(resource, false)],
    ['SCIM deletes a user', 'provisioned', ({ resource }) => scim.send('DELETE', `/Users/${resource.id}`)],
    ['SCIM sets a linked user inactive', 'provisioned linked', ({ resource }) => scim.setActive(resource, false)],
    [
      'SCIM deletes a linked user',
      'provisioned linked',
      ({ resource }) => scim.send('DELETE', `/Users/${resource.id}`),
    ],
    ['sign_in_every passes', 'directory', signInEvery],
    ["a linked user's sign_in_every passes", 'linked', signInEvery],
    ['the upstream leaves the config', 'directory', () => withUpstreams([])],
    ["a linked user's upstream leaves the config", 'linked', () => withUpstreams([])],
  ];

  /** An OIDC upstream's people have no password to give to an app. */
  const usesOf = (kind) =>
    Object.entries(USES).filter(([, use]) => !(use.needsPassword && kind.startsWith('provisioned')));

  /** The names of the uses that work after `end`. */
  async function workingAfter(kind, end, uses = usesOf(kind)) {
    const person = await signedIn(kind);
    const held = [];
    for (const [name, { hold }] of uses) held.push([name, await hold(person)]);
    await end(person);
    const working = [];
    for (const [name, works] of held) if (await works()) working.push(name);
    // A fault of ours also keeps people out, and must not pass for a refusal.
    expect(server.log.filter(({ status }) => status >= 500)).toEqual([]);
    return working;
  }

  test.each(['local', 'directory', 'linked', 'provisioned', 'provisioned linked'])(
    'all work for a %s user whose access goes on',
    async (kind) => {
      expect(await workingAfter(kind, () => travel(21, 'seconds'))).toEqual(usesOf(kind).map(([name]) => name));
    },
  );

  test.each(ENDINGS)('none works after %s', async (_name, kind, end) => {
    expect(await workingAfter(kind, end)).toEqual([]);
  });

  test.each(Object.entries(USES))('%s finds out by itself that the entry is deleted', async (name, use) => {
    expect(await workingAfter('directory', deleteEntry, [[name, use]])).toEqual([]);
  });

  async function routes() {
    const mounting = vi.spyOn(Router.prototype, 'routes');
    await server.server.reload(server.config);
    const [router] = mounting.mock.contexts;
    mounting.mockRestore();
    return router.stack.map(({ path, methods }) => ({ path: String(path), methods }));
  }

  /** These act for no signed-in person, or only ever end something. */
  const OPEN =
    /^\/($|\.well-known\/|jwks$|par$|revoke$|logout|healthz$|readyz$|assets\/|language\/|upstream\/|verify$|register\/confirm$|account\/(signed-in|reset|invite|forgot|deleted|password\/changed)$)/;

  test('every grant and every route is among the uses', async () => {
    const uses = Object.values(USES);
    const { body } = await server.request('/.well-known/openid-configuration');
    const grants = ['client_credentials', ...uses.flatMap(({ grant }) => grant ?? [])];
    expect(body.grant_types_supported.toSorted()).toEqual(grants.toSorted());
    const paths = (await routes()).map(({ path }) => path);
    expect(paths).toContain('/userinfo');
    expect(paths.filter((path) => !OPEN.test(path) && !uses.some(({ routes }) => routes?.test(path)))).toEqual([]);
  });

  test('every page of the account and the console sends someone who has left to sign in', async () => {
    const person = await signedIn('directory');
    await deleteEntry(person);
    const pages = (await routes()).filter(({ path }) => /^\/(account|admin(?!\/api))/.test(path) && !OPEN.test(path));
    expect(pages.length).toBeGreaterThan(30);
    const served = [];
    for (const { path, methods } of pages) {
      const form = methods.includes('GET') ? undefined : {};
      const page = await person.browser.send(server.url(path.replace(/:\w+/g, person.user.id)), { form });
      if (page.location?.pathname !== '/authorize') served.push(`${path} ${page.status}`);
    }
    expect(served).toEqual([]);
  });
});
