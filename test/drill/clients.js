// The load. Each client gives a `step` to repeat, and a `settle` that checks its whole ledger at the end.
import { expect } from 'vitest';
import { caller, tokenOf } from '../admin/api-caller.js';
import { BOARD, forwarded, SiteVisitor } from '../sites/visitor.js';
import { register } from '../strangers/support.js';
import { CALLBACK, PASSWORD } from '../support/fixture.js';
import { basic } from '../support/remote.js';

/** With a new token, since a long drill outlasts one. */
async function adminOf(cluster) {
  return caller(cluster, await tokenOf(cluster, 'ops'));
}

async function addUser(cluster, username) {
  const admin = await adminOf(cluster);
  const { status } = await admin('POST', '/users', { username, password: PASSWORD });
  // A retry finds the user that its first try made.
  expect([201, 409], `creating ${username}`).toContain(status);
  const { users } = (await admin('GET', `/users?query=${username}`)).body;
  expect(users, `${username} was lost`).toHaveLength(1);
  return users[0];
}

async function signIn(cluster, user, password = PASSWORD) {
  const { status, body } = await cluster.password(user, { password });
  expect(status, `the password of ${user.username} was lost`).toBe(200);
  return body;
}

/** No acknowledged user or password is lost, and the webhook hears of each user. */
export async function administrator(cluster) {
  const ledger = [];
  return {
    async step() {
      const user = await addUser(cluster, `member-${ledger.length}-x`);
      const password = `${PASSWORD} ${ledger.length}`;
      const { status } = await (await adminOf(cluster))('PUT', `/users/${user.id}/password`, { password });
      expect(status, `${user.username} was lost`).toBeLessThan(300);
      ledger.push({ user, password });
    },
    async settle() {
      for (const { user, password } of ledger) await signIn(cluster, user, password);
      const untold = () => {
        const told = cluster.events.join();
        return ledger.filter(({ user }) => !told.includes(user.id)).map(({ user }) => user.username);
      };
      // An event that a killed replica had leased waits for the lease to end.
      await expect.poll(untold, { timeout: 150_000, interval: 500, message: 'an event was lost' }).toEqual([]);
    },
  };
}

/** No refresh token is lost. */
export async function app(cluster) {
  let tokens = await signIn(cluster, await addUser(cluster, 'refresher'));
  async function step() {
    const { status, body } = await cluster.refresh(tokens.refresh_token);
    expect(status, 'a refresh token was lost').toBe(200);
    tokens = body;
    expect(await cluster.isActive(tokens.access_token), 'a new access token was not active').toBe(true);
  }
  return { step, settle: step };
}

/** Nothing that was revoked comes back. */
export async function revoker(cluster) {
  const user = await addUser(cluster, 'revoker');
  const ledger = [];
  async function isGone({ access_token, refresh_token }) {
    expect(await cluster.isActive(access_token), 'a revoked access token came back').toBe(false);
    expect((await cluster.refresh(refresh_token)).status, 'a revoked refresh token came back').toBe(400);
  }
  return {
    async step() {
      const tokens = await signIn(cluster, user);
      expect((await cluster.postAs('web', '/revoke', { token: tokens.refresh_token })).status).toBe(200);
      ledger.push(tokens);
      await isGone(tokens);
    },
    async settle() {
      for (const tokens of ledger) await isGone(tokens);
    },
  };
}

/** Nobody is signed out, and no code works twice. */
export async function browser(cluster) {
  const agent = cluster.agent();
  await cluster.codeFlow(await addUser(cluster, 'visitor'), {}, agent);
  let previous;
  async function step() {
    const { location } = await agent.open(cluster.authorizeUrl({ prompt: 'none' }));
    if (location?.searchParams.get('error') === 'temporarily_unavailable') return;
    const code = location?.searchParams.get('code');
    expect(code, `the browser was signed out: ${location}`).toBeTruthy();
    const racers = await Promise.all([cluster.redeem(code), cluster.redeem(code)]);
    const winners = racers.filter(({ status }) => status === 200);
    expect(winners.length, 'a code worked twice').toBeLessThanOrEqual(1);
    if (previous) expect((await cluster.redeem(previous)).status, 'a used code worked again').toBe(400);
    previous = code;
  }
  return { step, settle: step };
}

/** No acknowledged client is lost, whether made by the admin API or by itself, and no deleted one comes back. */
export async function product(cluster) {
  const client_secret = 'a secret for the clients of the drill';
  const [made, registered] = [[], []];
  const statusOf = async (id) =>
    (await cluster.post('/token', { grant_type: 'client_credentials' }, { authorization: basic(id, client_secret) }))
      .status;
  return {
    async step() {
      const [admin, client_id] = [await adminOf(cluster), `customer-${made.length}`];
      const { status } = await admin('POST', '/clients', {
        client_id,
        client_secret,
        grant_types: ['client_credentials'],
      });
      expect([201, 409], `creating ${client_id}`).toContain(status);
      const isDeleted = made.length % 3 === 2;
      if (isDeleted) expect([204, 404]).toContain((await admin('DELETE', `/clients/${client_id}`)).status);
      expect(await statusOf(client_id), client_id).toBe(isDeleted ? 401 : 200);
      made.push({ client_id, isDeleted });
      if (made.length % 10 !== 1) return;
      const { body } = await register(cluster, { redirect_uris: [CALLBACK] });
      expect(body.client_id, JSON.stringify(body)).toBeTruthy();
      registered.push(body);
    },
    async settle() {
      for (const { client_id, isDeleted } of made)
        expect(await statusOf(client_id), client_id).toBe(isDeleted ? 401 : 200);
      for (const { client_id, client_secret: secret } of registered) {
        const { status } = await cluster.post(
          '/revoke',
          { token: 'none' },
          { authorization: basic(client_id, secret) },
        );
        expect(status, 'a registered client was lost').toBe(200);
      }
    },
  };
}

/** A site's cookie stays good, and one that was signed out stays dead. */
export async function site(cluster) {
  const user = await addUser(cluster, 'reader');
  const [staying, leaving] = [new SiteVisitor(cluster), new SiteVisitor(cluster)];
  for (const visitor of [staying, leaving]) await visitor.signIn(`${BOARD}/`, user);
  await leaving.agent.signOut();
  const statusOf = async ({ cookie }) =>
    (await cluster.request('/forward-auth/site', { headers: { ...forwarded(`${BOARD}/`), cookie } })).status;
  const step = async () => expect([await statusOf(staying), await statusOf(leaving)]).toEqual([200, 401]);
  return { step, settle: step };
}
