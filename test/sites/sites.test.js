import { describe, expect, test, vi } from 'vitest';
import { listSites } from '../../src/core/clients/sites.ts';
import { openUpstreams } from '../../src/core/warnings/open-upstreams.ts';
import { findExplanation } from '../../src/features/explain/table.ts';
import { parseConfig } from '../../src/server/config.ts';
import { explanationOf } from '../support/explain.js';
import { travel, useServer } from '../support/server.js';
import { ask, BOARD, forwarded, PAGE, SITES, SiteVisitor, send, WIKI } from './visitor.js';

const server = useServer({ sites: SITES });
const NAMES = ['subject', 'user', 'email', 'name', 'roles'];
const identityIn = ({ headers }) => NAMES.map((name) => headers.get(`x-auth-${name}`));
const causeOf = async (answer) => (await server.logOf(answer)).cause;
const staff = (details) => server.addUser({ roles: ['staff'], ...details });

async function signedIn(details) {
  const [user, visitor] = [await staff(details), new SiteVisitor(server)];
  await visitor.signIn(`${WIKI}/`, user);
  expect(await visitor.statusAt(`${WIKI}/`)).toBe(200);
  return { user, visitor };
}

describe('signing in', () => {
  test('names the site, and leads back to the URL that was asked for with one cookie', async () => {
    const [user, visitor] = [await staff(), new SiteVisitor(server)];
    await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
    const url = `${WIKI}/a%2Fb//c?x=1&x=%26&next=https://other.example/`;
    const first = await visitor.open(url);
    expect([first.status, first.cookies.length]).toEqual([302, 1]);
    const page = await visitor.agent.open(first.location);
    expect(page.text).toContain('The &lt;Wiki&gt;');
    const back = await visitor.open((await visitor.agent.signIn(page, user)).location);
    expect(back).toMatchObject({ status: 302, location: url });
    expect(back.cookies).toEqual([
      expect.stringMatching(/^__Host-grantor_site_wiki=[\w.-]+; Path=\/; HttpOnly; SameSite=Lax; Secure$/),
    ]);
    const answer = await visitor.open(url);
    expect([answer.status, answer.headers.get('cache-control')]).toEqual([200, 'no-store']);
    expect(identityIn(answer)).toEqual([user.id, user.username, '', user.username, 'staff']);
    expect(await server.logOf(answer)).toMatchObject({ path: '/forward-auth/site', user_id: user.id });
  });

  test('to a second site takes no page, and over http the cookie is not Secure', async () => {
    const { visitor } = await signedIn();
    expect(await visitor.statusAt(`${BOARD}/`)).toBe(401);
    const { location } = await visitor.agent.open((await visitor.open(`${BOARD}/`)).location);
    expect((await visitor.open(location)).cookies[0]).toMatch(/^grantor_site_board=.*SameSite=Lax$/);
    expect(await visitor.statusAt(`${BOARD}/`)).toBe(200);
  });

  test('tells a verified address, and any name safely', async () => {
    const attributes = { name: 'Zoë 100% 李' };
    const { visitor } = await signedIn({
      email: 'z+w@example.com',

      attributes,
      roles: ['staff', 'editor'],
    });
    expect(identityIn(await visitor.open(`${WIKI}/`)).slice(2)).toEqual([
      'z+w@example.com',
      'Zo%C3%AB 100%25 %E6%9D%8E',
      'editor,staff,viewer',
    ]);
  });

  test('works in each of several tabs that begin at once, and later ones add no cookie', async () => {
    const [user, visitor] = [await staff(), new SiteVisitor(server)];
    const urls = [1, 2, 3].map((tab) => `${WIKI}/${tab}`);
    const starts = await Promise.all(urls.map((url) => visitor.open(url)));
    await visitor.open(`${WIKI}/later`);
    expect(visitor.jar.size).toBe(3);
    for (const [tab, { location }] of starts.entries()) {
      const back = await visitor.open((await visitor.agent.authorize(location, user)).location);
      expect([back.location, back.cookies.length]).toEqual([urls[tab], 1]);
    }
  });

  test('works through auth_request alone, with 401 for each redirect', async () => {
    const [user, visitor] = [await staff(), new SiteVisitor(server)];
    const open = (url) => visitor.open(url, { ...PAGE, 'x-original-url': String(url) }, '?redirect=false');
    const first = await open(`${WIKI}/?redirect=false`);
    const back = await open((await visitor.agent.authorize(first.location, user)).location);
    expect([first.status, back.status, back.location]).toEqual([401, 401, `${WIKI}/?redirect=false`]);
    expect((await open(`${WIKI}/`)).status).toBe(200);
  });

  test("is not disturbed by the visitor's own query, which Caddy hands on", async () => {
    const query = '?redirect=false&role=x';
    expect((await new SiteVisitor(server).open(`${WIKI}/${query}`, PAGE, query)).status).toBe(302);
    expect((await new SiteVisitor(server).open(`${WIKI}/`, PAGE, '?redirect=false')).status).toBe(401);
  });

  test('asks for the second factor that a role needs', async () => {
    const { user, visitor } = await signedIn();
    await server.db.query('UPDATE users SET must_enrol = true WHERE id = $1', [user.id]);
    const answer = await visitor.open(`${WIKI}/`);
    expect(await causeOf(answer)).toBe('second_factor_missing');
    expect((await visitor.agent.open(answer.location)).url).toMatch(/\/enrol$/);
  });
});

describe('a code', () => {
  const refused = { status: 403, cookies: [] };

  test('works once, also in a race, and going back to it loses nothing', async () => {
    const visitor = new SiteVisitor(server);
    const callback = await visitor.callbackFor(`${WIKI}/page`, await staff());
    const answers = await Promise.all([1, 2, 3, 4].map(() => visitor.open(callback)));
    expect(answers.map(({ status }) => status).sort()).toEqual([302, 403, 403, 403]);
    expect(await visitor.open(callback)).toMatchObject({ status: 302, location: `${WIKI}/page`, cookies: [] });
  });

  test('works only in the browser that began, at its site, and with its state', async () => {
    const [visitor, other] = [new SiteVisitor(server), new SiteVisitor(server)];
    const callback = await visitor.callbackFor(`${WIKI}/page`, await staff());
    await other.open(`${WIKI}/page`);
    const elsewhere = await other.open(callback);
    expect(elsewhere).toMatchObject(refused);
    expect(await server.reasonOf(elsewhere)).toBe('this browser did not begin this sign-in');
    expect(elsewhere.text).toContain(`href="${WIKI}/page"`);
    expect(elsewhere.text).toContain(`href="${server.url('/assets/style.css')}`);
    expect(await causeOf(await visitor.open(callback.href.replace(WIKI, BOARD)))).toBe('other_client');
    expect(await visitor.open(callback.href.replace('state=', 'state=Lw'))).toMatchObject(refused);
    const form = { grant_type: 'authorization_code', client_id: 'urn:grantor:site:wiki' };
    expect((await server.post('/token', { ...form, code: callback.searchParams.get('code') })).status).toBe(401);
    expect((await visitor.open(callback)).status).toBe(302);
  });

  test('in a fragment is not redirected, since a browser would take it along to a page that a stranger chose', async () => {
    const [{ visitor }, stranger] = [await signedIn(), new SiteVisitor(server)];
    const begun = await stranger.open(`${WIKI}/leave?to=https://other.example`);
    const callback = new URL((await visitor.agent.open(`${begun.location}&response_mode=fragment`)).location);
    expect(callback.hash).toContain('code=');
    expect(await visitor.open(callback.origin + callback.pathname)).toMatchObject({ ...refused, location: undefined });
  });

  test("expires, and an app's code is none", async () => {
    const [user, visitor] = [await staff(), new SiteVisitor(server)];
    const callback = await visitor.callbackFor(`${WIKI}/`, user);
    expect(await visitor.open(`${WIKI}/_grantor/callback?code=${await server.code(user)}`)).toMatchObject(refused);
    expect(await visitor.open(`${WIKI}/_grantor/callback`)).toMatchObject(refused);
    travel(60, 'seconds');
    expect(await visitor.open(callback)).toMatchObject(refused);
  });
});

describe('a cookie', () => {
  test('is worth nothing at another site, or altered', async () => {
    const { visitor } = await signedIn();
    const value = visitor.jar.get('__Host-grantor_site_wiki');
    const statusWith = async (url, cookie) => (await ask(server, { ...forwarded(`${url}/`), cookie })).status;
    expect(await statusWith(BOARD, `grantor_site_board=${value}`)).toBe(401);
    for (const wrong of [value.slice(0, 36), `${value.slice(0, 37)}${'A'.repeat(43)}`, `${value}A`, '']) {
      expect(await statusWith(WIKI, `__Host-grantor_site_wiki=${wrong}`)).toBe(401);
    }
    expect(await statusWith(WIKI, `grantor_site_wiki=${value}`)).toBe(401);
    expect(await statusWith(WIKI, `a; b="=; __Host-grantor_site_wiki=x;__Host-grantor_site_wiki=${value}`)).toBe(200);
  });

  test('ends at once with a sign-out, and with its user', async () => {
    const [leaving, disabled, staying] = [await signedIn(), await signedIn(), await signedIn()];
    await leaving.visitor.agent.signOut();
    await server.db.query('UPDATE users SET disabled = true WHERE id = $1', [disabled.user.id]);
    const answers = await Promise.all([leaving, disabled, staying].map(({ visitor }) => visitor.open(`${WIKI}/`)));
    expect(answers.map(({ status }) => status)).toEqual([302, 302, 200]);
    expect(await Promise.all(answers.map(causeOf))).toEqual(['grant_ended', 'user_disabled', undefined]);
    expect(answers[2].headers.get('x-auth-subject')).toBe(staying.user.id);
  });

  test('ends at /_grantor/sign-out, copies included, and the session is offered next', async () => {
    const { visitor } = await signedIn();
    await visitor.signIn(`${BOARD}/`);
    const { cookie } = visitor;
    const answer = await visitor.open(`${WIKI}/_grantor/sign-out`);
    expect(answer.cookies).toEqual([expect.stringMatching(/^__Host-grantor_site_wiki=; Max-Age=0;/)]);
    expect((await ask(server, { ...forwarded(`${WIKI}/`), cookie })).status).toBe(401);
    expect(await visitor.statusAt(`${BOARD}/`)).toBe(200);
    const page = await visitor.agent.open(answer.location);
    expect(page.text).toContain(`href="${WIKI}/"`);
    expect((await visitor.agent.submit(page)).text).toContain('You are signed out');
    expect(await visitor.statusAt(`${BOARD}/`)).toBe(401);
  });

  test('keeps its session from idling out, up to sessions.max', async () => {
    const [busy, idle] = [await signedIn(), await signedIn()];
    for (let hours = 11; hours < 7 * 24; hours += 11) {
      travel(11, 'hours');
      expect(await busy.visitor.statusAt(`${WIKI}/`)).toBe(200);
      if (hours === 22) expect(await idle.visitor.statusAt(`${WIKI}/`)).toBe(401);
    }
    travel(4, 'hours');
    expect(await busy.visitor.statusAt(`${WIKI}/`)).toBe(401);
  });

  test('is no connected app', async () => {
    const { visitor } = await signedIn();
    expect((await visitor.agent.open(server.url('/account/apps'))).text).toContain('No app is connected.');
  });

  test("follows the file: a new master key keeps it, and a site's removal or new URL ends it", async () => {
    const { visitor } = await signedIn();
    const reload = async (changes) => server.server.reload(await parseConfig({ ...server.input, ...changes }));
    await reload({ master_key: ['a new master key of 32 characters or more', server.input.master_key] });
    expect(await visitor.statusAt(`${WIKI}/`)).toBe(200);
    await reload({ sites: [{ id: 'wiki', url: 'https://new.example.com' }] });
    expect([await visitor.statusAt(`${WIKI}/`), await visitor.statusAt('https://new.example.com/')]).toEqual([
      403, 401,
    ]);
    await reload({ sites: [{ id: 'other', url: WIKI }] });
    expect(await visitor.statusAt(`${WIKI}/`)).toBe(401);
    await reload({});
  });
});

describe('without the role', () => {
  test('a sign-in ends in 403', async () => {
    const answer = await new SiteVisitor(server).signIn(`${WIKI}/`, await server.addUser());
    expect(answer).toMatchObject({ status: 403, cookies: [], text: expect.stringContaining('The &lt;Wiki&gt;') });
    expect(await causeOf(answer)).toBe('role_required');
  });

  test('the refused sign-in is explained, and in the audit trail', async () => {
    const [user, visitor] = [await server.addUser(), new SiteVisitor(server)];
    const last = await visitor.agent.authorize((await visitor.open(`${WIKI}/`)).location, user);
    const explained = await vi.waitUntil(() => findExplanation(server.db, last.headers.get('x-request-id')), 5000);
    expect(explained.fix).toContain(`grantor users add-role ${user.id} staff`);
    const sql = "SELECT client_id FROM audit_events WHERE user_id = $1 AND event = 'login.failed'";
    const event = await vi.waitUntil(async () => (await server.db.query(sql, [user.id]))[0], 5000);
    expect(event.client_id).toBe('urn:grantor:site:wiki');
  });

  test('a cookie gets 403 at once', async () => {
    const { user, visitor } = await signedIn();
    await server.db.query('DELETE FROM user_roles WHERE user_id = $1', [user.id]);
    const answer = await visitor.open(`${WIKI}/`);
    expect([answer.status, await visitor.statusAt(`${WIKI}/`)]).toEqual([403, 403]);
    expect(await server.logOf(answer)).toMatchObject({ cause: 'role_required', user_id: user.id });
  });
});

describe("the proxy's request", () => {
  test.each([
    [{}],
    [{ accept: 'application/json' }],
    [{ accept: 'text/html', 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty' }],
    [{ accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' }],
    [{ accept: 'image/*', 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'image' }],
  ])('for a script with %j gets 401 and no redirect', async (headers) => {
    for (const query of ['', '?redirect=false']) {
      const answer = await new SiteVisitor(server).open(`${WIKI}/`, headers, query);
      expect(answer).toMatchObject({ status: 401, location: undefined, cookies: [] });
    }
  });

  test('for a browser that sends only Accept gets a redirect', async () => {
    expect((await new SiteVisitor(server).open(`${BOARD}/`, { accept: 'text/html,*/*;q=0.8' })).status).toBe(302);
  });

  test('for a public path gets five empty headers, whoever asks', async () => {
    const { visitor } = await signedIn();
    for (const one of [visitor, new SiteVisitor(server)]) {
      const answer = await one.open(`${WIKI}/health/db?x=../%2e`);
      expect([answer.status, ...identityIn(answer)]).toEqual([200, '', '', '', '', '']);
    }
    for (const url of [`${WIKI}/healthy`, `${WIKI}/health/../a`, `${WIKI}/a?/health`, `${BOARD}/health`]) {
      expect(await new SiteVisitor(server).statusAt(url)).toBe(401);
    }
  });

  const health = `${WIKI}/health`;
  test.each([
    [200, { 'x-original-url': health }],
    [200, { 'x-original-url': health, 'x-forwarded-proto': 'https' }],
    [200, { 'x-original-url': health, ...forwarded('wss://WIKI.example.com:443/health') }],
    [401, { 'x-original-url': WIKI }],
    [400, {}],
    [400, { 'x-original-url': '/health' }],
    [400, { 'x-original-url': health, ...forwarded(`${WIKI}/secret`) }],
    [400, { 'x-original-url': `${WIKI}/secret`, 'x-forwarded-uri': '/health' }],
    [400, { 'x-original-url': `${WIKI}/a/../health`, ...forwarded(health) }],
    [400, { 'x-original-url': `${BOARD}/health`, ...forwarded(health) }],
    [400, { 'x-original-url': [`${health}?`, `${WIKI}/secret`] }],
    [400, { ...forwarded(health), 'x-forwarded-host': 'wiki.example.com/health?' }],
    [400, forwarded('https://a@wiki.example.com/health')],
    [403, forwarded('http://wiki.example.com/health')],
    [403, forwarded('https://wiki.example.com:8443/health')],
    [403, { ...PAGE, ...forwarded('https://other.example/') }],
  ])('gets %i for %j', async (status, headers) => {
    expect(await ask(server, headers)).toMatchObject({ status, location: undefined });
  });

  test.each(['site', 'site/'])("at /forward-auth/%s gets the app's own cookies back only if it asks", async (end) => {
    const headers = {
      ...forwarded(health),
      cookie: 'a=1;grantor_site_board=x; b; __Host-grantor_start_c=y; c=\xc3\xa0',
    };
    const cookieFor = async (query) => (await send(server.url(`/forward-auth/${end}${query}`), { headers })).headers;
    expect((await cookieFor('')).get('cookie')).toBe(null);
    expect((await cookieFor('?redirect=false&cookies=app')).get('cookie')).toBe('a=1; b; c=\xc3\xa0');
  });

  test.each(['site', 'site/'])('at /forward-auth/%s may announce a body that never comes', async (end) => {
    const headers = { ...forwarded(health), 'content-length': 5_000_000 };
    const answer = await send(server.url(`/forward-auth/${end}`), { method: 'POST', headers });
    expect([answer.status, answer.headers.get('connection')]).toEqual([200, 'close']);
  });
});

describe('the config', () => {
  const load = (keys) => parseConfig({ issuer: 'https://id.example.com', ...keys });

  test.each([
    [{ url: `${WIKI}/docs` }, 'must have no path'],
    [{ url: 'wiki.example.com' }, 'must be a URL'],
    [{ url: 'https://*.example.com' }, 'no wildcard'],
    [{ url: 'https://a@wiki.example.com' }, 'no user name'],
    [{ url: `${BOARD.toUpperCase()}/` }, 'is already used by sites[0]'],
    [{ id: 'board' }, 'is already used by sites[0]'],
    [{ id: 'a;b' }, 'letters, digits'],
    [{ public_paths: ['/'] }, 'the whole site'],
    [{ public_paths: ['/assets/*'] }, 'no wildcard'],
    [{ public_paths: ['health'] }, 'must be a path'],
    [{ public_paths: ['/a/../b'] }, 'must be a path'],
  ])('refuses %j', async (keys, words) => {
    await expect(load({ sites: [SITES[1], { ...SITES[0], ...keys }] })).rejects.toThrow(words);
  });

  test('says which sites a user, or an open upstream, opens', async () => {
    const upstreams = [{ id: 'google', type: 'google', client_id: 'a', client_secret: 'b' }];
    const config = await load({ sites: SITES, upstreams });
    expect(listSites(config, { roles: ['staff'] }).map(({ name }) => name)).toEqual(['The <Wiki>', 'board']);
    expect(openUpstreams(config)[0].message).toContain('That opens the site board.');
  });
});

describe('the operator is told', () => {
  test.each([
    ['http://wiki.example.com', PAGE],
    ['http://127.0.0.1:8000', {}],
    [`https://${'a'.repeat(3000)}`, {}],
  ])("an origin that is no site's, and the sites, which the visitor is not (%#)", async (origin, headers) => {
    const answer = await ask(server, { ...forwarded(`${origin}/`), ...headers });
    expect(answer.status).toBe(403);
    expect(answer.text).not.toContain(BOARD);
    for (const { reason } of [await server.logOf(answer), await explanationOf(server, answer)]) {
      for (const part of [`named ${origin.slice(0, 200)},`, WIKI, BOARD]) expect(reason).toContain(part);
    }
  });

  test('of other host names when the callback has no cookie', async () => {
    const callback = await new SiteVisitor(server).callbackFor(`${WIKI}/`, await staff());
    const answer = await new SiteVisitor(server).open(callback);
    expect((await explanationOf(server, answer)).fix).toContain('another host name');
  });
});
