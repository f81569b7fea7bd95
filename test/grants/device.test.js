import fc from 'fast-check';
import { calculateJwkThumbprint, decodeJwt, exportJWK } from 'jose';
import * as oidc from 'openid-client';
import { describe, expect, test } from 'vitest';
import { countSeals } from '../../src/core/keys/reseal.ts';
import { DEVICE_CODE } from '../../src/platform/config/built-ins.ts';
import { Sealer } from '../../src/platform/store/sealing.ts';
import { sweepExpired } from '../../src/server/jobs.ts';
import { copyOf, EXPIRED, outcome, SIGN_IN } from '../login/pages.js';
import { formsOf, linkOf } from '../support/agent.js';
import { BILLING, confidential, NOTES } from '../support/fixture.js';
import { travel, useServer } from '../support/server.js';

const DONE = 'Your device is connected';
const DENIED = 'The device was not connected';
const ENTER = 'Connect a device';
const device = { grant_types: [DEVICE_CODE, 'refresh_token'], apis: [NOTES] };
const server = useServer((origin, { clients }) => ({
  issuer: `${origin}/id`,
  trusted_proxies: ['127.0.0.1'],
  clients: [
    ...clients,
    confidential('tv', { ...device, client_name: 'Notes <TV>' }),
    confidential('kiosk', { ...device, require_roles: ['staff'] }),
    confidential('gadget', { ...device, consent: true }),
    { client_id: 'cli', application_type: 'native', ...device, dpop_bound_access_tokens: true },
  ],
}));

async function start(client = 'tv', scope = 'openid notes:read notes:write') {
  const { body } = await server.postAs(client, '/device/authorize', { scope });
  const poll = (as = client) => server.postAs(as, '/token', { grant_type: DEVICE_CODE, device_code: body.device_code });
  return { ...body, poll, error: async () => (await poll()).body.error };
}

const enter = async (agent, user_code) => agent.submit(await agent.open(server.url('/device')), { user_code });
const confirm = async (agent, { user_code }) => agent.submit(await enter(agent, user_code));

async function approve(flow, user, agent = server.agent()) {
  const page = await agent.signIn(await confirm(agent, flow), user ?? (await server.addUser()));
  return page.text.includes('name="decision"') ? agent.submit(page) : page;
}

test('a device gets tokens by the rules of the code flow, and they outlive the browser session', async () => {
  const [flow, user, agent] = [await start(), await server.addUser(), server.agent()];
  expect(flow).toMatchObject({ verification_uri: server.url('/device'), expires_in: 600, interval: 5 });
  expect(outcome(await approve(flow, user, agent))).toBe(DONE);
  await agent.signOut();
  expect((await flow.poll('kiosk')).body.error).toBe('invalid_grant');
  const { body } = await flow.poll();
  expect(decodeJwt(body.access_token)).toMatchObject({ sub: user.id, aud: NOTES, scope: 'openid notes:read' });
  expect(decodeJwt(body.id_token)).toMatchObject({ sub: user.id, aud: 'tv' });
  const refresh = { grant_type: 'refresh_token', refresh_token: body.refresh_token };
  expect((await server.postAs('tv', '/token', refresh)).status).toBe(200);
  expect(outcome(await enter(agent, flow.user_code))).toBe(ENTER);
});

test('openid-client signs a public client in, with DPoP that binds its refresh token', async () => {
  const execute = [oidc.allowInsecureRequests];
  const client = await oidc.discovery(new URL(server.issuer), 'cli', {}, oidc.None(), { execute });
  const [pair, other] = [await oidc.randomDPoPKeyPair(), await oidc.randomDPoPKeyPair()];
  const proofBy = (key) => ({ DPoP: oidc.getDPoPHandle(client, key) });
  const flow = await oidc.initiateDeviceAuthorization(client, { scope: 'openid offline_access' });
  await approve(flow);
  const poll = (options) => oidc.pollDeviceAuthorizationGrant(client, { ...flow, interval: 0.01 }, {}, options);
  await expect(poll()).rejects.toMatchObject({ error: 'invalid_dpop_proof' });
  const tokens = await poll(proofBy(pair));
  expect(tokens.scope).toBe('openid offline_access');
  expect(decodeJwt(tokens.access_token).cnf.jkt).toBe(await calculateJwkThumbprint(await exportJWK(pair.publicKey)));
  const refresh = (key) => oidc.refreshTokenGrant(client, tokens.refresh_token, {}, proofBy(key));
  await expect(refresh(other)).rejects.toMatchObject({ status: 400 });
  expect((await refresh(pair)).token_type).toBe('dpop');
});

test.each([
  ['web', {}, 'unauthorized_client'],
  ['tv', { resource: BILLING }, 'invalid_target'],
  ['tv', { scope: 'billing:read' }, 'invalid_scope'],
])('%s with %o is refused with %s', async (client, params, error) => {
  expect((await server.postAs(client, '/device/authorize', params)).body.error).toBe(error);
});

describe('polling', () => {
  test('only a hasty poll is slowed down, and never an approved one', async () => {
    const flow = await start();
    travel(0, 'seconds');
    expect([await flow.error(), await flow.error()]).toEqual(['authorization_pending', 'slow_down']);
    travel(4, 'seconds');
    expect(await flow.error()).toBe('authorization_pending');
    await approve(flow);
    expect((await flow.poll()).status).toBe(200);
  });

  test('a code expires, approved or not, during a login and after a sweep too', async () => {
    const [waiting, approved, agent] = [await start(), await start(), server.agent()];
    await approve(approved);
    const login = await confirm(agent, waiting);
    travel(601, 'seconds');
    await sweepExpired(server.db);
    expect(outcome(await agent.signIn(login, await server.addUser()))).toBe(EXPIRED);
    expect([await waiting.error(), await approved.error()]).toEqual(['expired_token', 'expired_token']);
    expect(outcome(await enter(agent, waiting.user_code))).toBe(ENTER);
  });

  test('of racing redemptions one wins, and keeps its tokens', async () => {
    const flow = await start();
    await approve(flow);
    const answers = await Promise.all(Array.from({ length: 8 }, () => flow.poll()));
    expect(answers.map(({ body }) => body.error).filter(Boolean)).toEqual(Array(7).fill('invalid_grant'));
    const token = answers.find(({ status }) => status === 200).body.access_token;
    expect((await server.postAs('tv', '/introspect', { token })).body.active).toBe(true);
  });

  test('a 503 uses up neither the approval nor the redemption', async () => {
    const failing = async (table, run) => {
      await server.db.query(`CREATE OR REPLACE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'shutting down' USING ERRCODE = '57P01'; END $$`);
      await server.db.query(`CREATE TRIGGER fail BEFORE INSERT ON ${table} EXECUTE FUNCTION fail()`);
      return run().finally(() => server.db.query(`DROP TRIGGER fail ON ${table}`));
    };
    const flow = await start();
    expect((await failing('grants', () => approve(flow))).status).toBe(503);
    expect(outcome(await approve(flow))).toBe(DONE);
    expect((await failing('refresh_tokens', flow.poll)).status).toBe(503);
    expect((await flow.poll()).status).toBe(200);
  });

  test('a user who is disabled after approving gets no tokens', async () => {
    const [flow, user] = [await start(), await server.addUser()];
    await approve(flow, user);
    await server.db.query('UPDATE users SET disabled = true WHERE id = $1', [user.id]);
    const answer = await flow.poll();
    expect([answer.body.error, await server.reasonOf(answer)]).toEqual(['invalid_grant', 'the user is disabled']);
  });
});

describe('the pages', () => {
  test('the complete URI only fills the code in, and a signed-in user still confirms, once or twice', async () => {
    const [flow, agent] = [await start(), server.agent()];
    await server.codeFlow(await server.addUser(), {}, agent);
    const page = await agent.open(`${flow.verification_uri_complete}&decision=allow`);
    expect(page.text).toContain(`value="${flow.user_code}"`);
    expect(page.headers.get('x-frame-options')).toBe('DENY');
    const confirmation = await agent.submit(page, { user_code: flow.user_code });
    expect(outcome(confirmation)).toBe('Connect Notes &lt;TV&gt;?');
    expect(await flow.error()).toBe('authorization_pending');
    const clicks = await Promise.all([agent.submit(confirmation), copyOf(agent).submit(confirmation)]);
    expect(clicks.map(outcome)).toEqual([DONE, DONE]);
    expect((await flow.poll()).status).toBe(200);
  });

  test('a code is read in any case, with any spaces and dashes', async () => {
    const [{ user_code }, agent] = [await start(), server.agent()];
    const letter = fc.tuple(fc.boolean(), fc.constantFrom('', ' ', '-', '–', '\u00a0'));
    const property = fc.asyncProperty(fc.array(letter, { minLength: 8, maxLength: 8 }), async (styles) => {
      const letters = user_code.replace('-', '');
      const typed = styles.map(([lower, gap], at) => gap + (lower ? letters.toLowerCase() : letters)[at]).join('');
      expect((await enter(agent, typed)).text).toContain(`>${user_code}<`);
    });
    await fc.assert(property, { seed: 8628, numRuns: 10 });
  });

  test("a form without this browser's token, or from another site, is refused", async () => {
    const [flow, agent, other] = [await start(), server.agent(), server.agent()];
    const { action, fields: form } = formsOf((await enter(agent, flow.user_code)).text)[1];
    expect((await other.send(action, { form })).status).toBe(403);
    await other.open(action);
    expect((await other.send(action, { form })).status).toBe(403);
    expect((await agent.send(action, { form, headers: { origin: 'https://other.example' } })).status).toBe(403);
    expect(await flow.error()).toBe('authorization_pending');
  });

  test('denying at the confirmation or at the consent, or lacking a role, gives access_denied', async () => {
    const [first, second, third] = [await start(), await start('gadget'), await start('kiosk')];
    const [user, agent] = [await server.addUser(), server.agent()];
    expect(outcome(await agent.submit(await enter(agent, first.user_code), {}, 1))).toBe(DENIED);
    const consent = await agent.signIn(await confirm(agent, second), user);
    expect(consent.text).toContain('Read your notes');
    expect(outcome(await agent.submit(consent, {}, 1))).toBe(DENIED);
    for (const page of [await confirm(agent, third), await approve(await start('kiosk'), user)]) {
      expect([page.status, page.text]).toEqual([403, expect.stringContaining('has no access')]);
    }
    for (const flow of [first, second, third]) expect(await flow.error()).toBe('access_denied');
    expect(await server.db.query('SELECT FROM grants WHERE user_id = $1', [user.id])).toEqual([]);
  });

  test('an abandoned login leaves the code usable, and cannot take the device over later', async () => {
    const [flow, user, slow] = [await start(), await server.addUser(), server.agent()];
    const login = await confirm(slow, flow);
    expect(outcome(login)).toBe(SIGN_IN);
    expect(outcome(await approve(flow, user))).toBe(DONE);
    expect(outcome(await slow.signIn(login, await server.addUser()))).toBe(EXPIRED);
    expect(decodeJwt((await flow.poll()).body.access_token).sub).toBe(user.id);
  });

  test('the end of a login that this browser does not have is an expired page, which leads back', async () => {
    const page = await server.agent().open(server.url('/device/unknown'));
    expect([page.status, outcome(page), linkOf(page.text)]).toEqual([400, EXPIRED, server.url('/device')]);
  });

  test('wrong codes are limited by network, in parallel too, and a right one resets nothing', async () => {
    const [flow, agent] = [await start(), server.agent()];
    const [{ action, fields }] = formsOf((await agent.open(server.url('/device'))).text);
    const guess = (user_code, from) =>
      agent.send(action, { form: { ...fields, user_code }, headers: { 'x-forwarded-for': from } });
    const passed = async (length) => {
      const pages = await Promise.all(Array.from({ length }, (_, at) => guess('AAAA\0', `2001:db8::${at + 1}`)));
      return pages.filter(({ status }) => status === 200).length;
    };
    travel(0, 'seconds');
    expect(await passed(4)).toBe(4);
    expect((await guess(flow.user_code, '2001:db8::1')).text).toContain('Confirm');
    expect(await passed(20)).toBe(6);
    travel(2, 'minutes');
    const refused = await guess(flow.user_code, '2001:db8::1');
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '480']);
    expect(refused.text).toContain('in 8 minutes');
    expect((await guess(flow.user_code, '2001:db8:0:1::1')).text).toContain('Confirm');
    travel(8, 'minutes');
    expect(await passed(1)).toBe(1);
  });
});

test('neither code is in the database or the log, and the master key opens what is sealed', async () => {
  const flow = await start();
  await flow.poll();
  await approve(flow);
  const rows = await server.db.query('SELECT d::text FROM devices d UNION ALL SELECT s::text FROM short_lived s');
  const stored = JSON.stringify([rows, server.log]);
  for (const code of [flow.device_code, flow.user_code, flow.user_code.replace('-', '')]) {
    expect(stored).not.toContain(code);
    expect(stored).not.toContain(Buffer.from(code).toString('hex'));
  }
  const sealer = new Sealer([server.input.master_key]);
  expect(await countSeals({ db: server.db, sealer })).toMatchObject({ old: 0, unopenable: 0 });
});
