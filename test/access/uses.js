import { DEVICE_CODE, TOKEN_EXCHANGE } from '../../src/platform/config/built-ins.ts';
import { ADMIN, caller } from '../admin/api-caller.js';
import { BOARD, SiteVisitor } from '../sites/visitor.js';
import { formsOf } from '../support/agent.js';
import { NOTES } from '../support/fixture.js';

const ok = async (answer) => (await answer).status === 200;
const hasCode = async (page) => (await page).location?.searchParams.has('code') ?? false;

async function approveDevice({ server, browser }) {
  const { body } = await server.postAs('tv', '/device/authorize', { scope: 'openid' });
  const confirm = await browser.submit(await browser.open(server.url('/device')), { user_code: body.user_code });
  await browser.submit(confirm);
  return () => server.postAs('tv', '/token', { grant_type: DEVICE_CODE, device_code: body.device_code });
}

const withToken = (use) => async (person) => () => use(person.server, person.tokens.access_token);
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

/**
 * Every way to use a sign-in. `hold` gets it ready for a person who is signed in, and gives the function that tells
 * whether it still works. `grant` and `routes` say which of the server's grants and routes it stands for.
 */
export const USES = {
  "a site's cookie": {
    routes: /^\/forward-auth\/site$/,
    async hold({ server, browser }) {
      const visitor = Object.assign(new SiteVisitor(server), { agent: browser });
      await visitor.signIn(`${BOARD}/`);
      return async () => (await visitor.statusAt(`${BOARD}/`)) === 200;
    },
  },
  'a refresh': {
    grant: 'refresh_token',
    routes: /^\/token$/,
    hold:
      async ({ server, tokens }) =>
      () =>
        ok(server.refresh(tokens.refresh_token)),
  },
  'an offline refresh': {
    async hold({ server, browser }) {
      const { refresh_token } = await server.codeFlow(undefined, { scope: 'openid offline_access' }, browser);
      return () => ok(server.refresh(refresh_token));
    },
  },
  "a password grant's refresh": {
    grant: 'password',
    needsPassword: true,
    hold:
      async ({ server, oldApp }) =>
      () =>
        ok(server.refresh(oldApp.refresh_token, {}, 'old-app')),
  },
  'a code': {
    grant: 'authorization_code',
    async hold({ server, browser }) {
      const code = await server.code(undefined, {}, browser);
      return () => ok(server.redeem(code));
    },
  },
  'an exchange': {
    grant: TOKEN_EXCHANGE,
    hold: withToken((server, subject_token) => {
      const subject_token_type = 'urn:ietf:params:oauth:token-type:access_token';
      return ok(
        server.postAs('notes-api', '/token', { grant_type: TOKEN_EXCHANGE, subject_token, subject_token_type }),
      );
    }),
  },
  introspection: { routes: /^\/introspect$/, hold: withToken((server, token) => server.isActive(token)) },
  "a refresh token's introspection": {
    async hold({ server, browser }) {
      const { refresh_token } = await server.codeFlow(undefined, {}, browser);
      return () => server.isActive(refresh_token, 'web');
    },
  },
  userinfo: { routes: /^\/userinfo$/, hold: withToken((server, token) => ok(server.userinfo(token))) },
  'forward auth': {
    routes: /^\/forward-auth$/,
    hold: withToken((server, token) => ok(server.request(`/forward-auth?api=${NOTES}`, bearer(token)))),
  },
  "ASP.NET's account API": {
    routes: /^\/(Token$|api\/Account\/)/,
    needsPassword: true,
    hold:
      async ({ server, oldApp }) =>
      () =>
        ok(server.request('/api/Account/UserInfo', bearer(oldApp.access_token))),
  },
  'a browser session': {
    routes: /^\/authorize$/,
    hold:
      async ({ server, browser }) =>
      () =>
        hasCode(browser.open(server.authorizeUrl({ prompt: 'none' }))),
  },
  'the account page': {
    routes: /^\/account(\/|$)/,
    hold:
      async ({ server, browser }) =>
      () =>
        ok(browser.send(server.url('/account'))),
  },
  'the admin API': {
    routes: /^\/admin\/api/,
    async hold({ server, browser }) {
      const asked = { client_id: 'ops', resource: ADMIN, scope: 'admin:read' };
      const { access_token } = await server.codeFlow(undefined, asked, browser);
      return () => ok(caller(server, access_token)('GET', '/roles'));
    },
  },
  'the console': {
    routes: /^\/admin(\/|$)/,
    hold:
      async ({ server, browser }) =>
      () =>
        ok(browser.send(server.url('/admin/roles'))),
  },
  'an approved device': {
    grant: DEVICE_CODE,
    routes: /^\/device(\/|$)/,
    async hold(person) {
      const poll = await approveDevice(person);
      return () => ok(poll());
    },
  },
  "a device's refresh": {
    async hold(person) {
      const { body } = await (await approveDevice(person))();
      return () => ok(person.server.refresh(body.refresh_token, {}, 'tv'));
    },
  },
  'an open consent page': {
    async hold({ server, browser }) {
      const page = await browser.open(server.authorizeUrl({ client_id: 'partner' }));
      return () => hasCode(browser.submit(page));
    },
  },
  'a half-finished second factor': {
    routes: /^\/interaction\//,
    async hold({ server, givePassword, nextCode }) {
      const agent = server.agent();
      const page = await givePassword(agent);
      return () => hasCode(agent.submit(page, { code: nextCode() }));
    },
  },
  'a login before its last redirect': {
    routes: /^\/authorize\/:id$/,
    async hold({ server, givePassword, nextCode }) {
      const agent = server.agent();
      const [{ action, fields }] = formsOf((await givePassword(agent)).text);
      const { location } = await agent.send(action, { form: { ...fields, code: nextCode() } });
      return () => hasCode(agent.open(location));
    },
  },
};
